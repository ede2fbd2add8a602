"""The fast route: dense transforms of the short axes, FFTs of rows, tridiagonal solves of slabs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from colorot._kernels import compiled
from colorot._machine import Floats, Precision, aligned_zeros
from colorot._solver.fft_lengths import plan_length
from colorot._solver.layout import CHANNEL, COLUMN, MIDDLE, SLAB, TIME, Layout
from colorot._solver.poisson import plans, tables

if TYPE_CHECKING:
    from colorot import _core

DENSE_ROLES = (TIME, CHANNEL, MIDDLE)

# A batch of rows and its transform stay in the first-level cache.
_BATCH_BYTES = 8192
_LARGEST_EIGENVALUE = 1e30


class FastPoisson:
    def __init__(
        self, layout: Layout, mesh: "_core.Mesh", dtype: Precision, n_threads: int
    ) -> None:
        self._layout, self._dtype, self._core = layout, dtype, compiled("core", dtype)
        self._spectra = {
            COLUMN: tables.eigenvalues(layout.lengths[COLUMN], layout.periodic[COLUMN])
        }
        self._n_pairs = (int(np.prod([layout.lengths[role] for role in DENSE_ROLES])) + 1) // 2
        self._kernel: _core.SlabPoisson = self._core.SlabPoisson(
            mesh,
            [self._dense_transform(role, n_threads) for role in DENSE_ROLES],
            self._row_transforms(n_threads),
            periodic=layout.periodic[SLAB],
        )

    def _aligned(self, table: tables.Table) -> Floats:
        result = aligned_zeros(table.shape, self._dtype)
        result[...] = table
        return result

    def _dense_transform(self, role: int, n_threads: int) -> "_core.DenseTransform | None":
        layout = self._layout
        length, stride = layout.lengths[role], layout.strides[role]
        if self._core.has_unrolled_cosine(length) and not layout.periodic[role]:
            matrices, self._spectra[role] = None, tables.eigenvalues(length, periodic=False)
        else:
            basis, self._spectra[role] = tables.folded_basis(length, layout.periodic[role])
            matrices = self._aligned(basis)
        if length == 1:
            return None
        n_lines = layout.lengths[TIME] * layout.strides[TIME] // (length * stride)
        transform: _core.DenseTransform = self._core.DenseTransform(
            matrices,
            length=length,
            stride=stride,
            n_lines=n_lines,
            n_threads=n_threads,
        )
        return transform

    def _row_transforms(self, n_threads: int) -> "list[_core.RowTransform]":
        n, periodic = self._layout.lengths[COLUMN], self._layout.periodic[COLUMN]
        lanes, length = self._core.N_LANES, plan_length(n)
        width = -(-length // lanes) * lanes
        twiddles = self._aligned(tables.twiddles(n, periodic, self._layout.strides[MIDDLE]))
        chirps = self._aligned(tables.chirps(n, length, width)) if length != n else None
        most = max(1, _BATCH_BYTES // (2 * width * self._dtype.itemsize))
        batch = max(size for size in range(1, most + 1) if self._n_pairs % size == 0)
        transforms = []
        for _ in range(n_threads):
            buffers = aligned_zeros((2, batch, 2 * (lanes + width + lanes)), self._dtype)
            source, target = buffers.view(np.result_type(self._dtype, 1j))[..., lanes:][
                ..., :length
            ]
            plan = plans.plan(source, target, [1], "FFTW_FORWARD")
            execute = plans.nogil_execute_address()
            transforms.append(
                self._core.RowTransform(
                    plan, execute, *buffers, twiddles, chirps, length=n, periodic=periodic
                )
            )
        return transforms

    def configure(self, couplings: Sequence[float], shift: float) -> None:
        layout = self._layout
        coupling = dict(zip(layout.roles, couplings, strict=True))
        unit = coupling.get(SLAB, coupling[TIME])
        time, channel, middle, column = (
            self._spectra[role] * (coupling.get(role, 0) / unit) for role in (*DENSE_ROLES, COLUMN)
        )
        rows = np.zeros(2 * self._n_pairs)
        modes = (time[:, None, None] + channel[:, None] + middle).ravel()
        rows[: modes.size] = modes + shift / unit
        # Two rows' spectra are interleaved. Padding holds zeros, which any eigenvalue keeps.
        table = np.ones((self._n_pairs, layout.strides[MIDDLE], 2))
        table[:, : column.size] = rows.reshape(-1, 1, 2) + column[:, None]
        if modes.size % 2:  # The odd row's partner holds only rounding, which must not grow.
            table[-1, :, 1] = _LARGEST_EIGENVALUE
        self._kernel.configure(
            self._aligned(np.minimum(table.ravel(), _LARGEST_EIGENVALUE)), 1 / unit
        )

    def solve(self) -> None:
        self._kernel.solve()
