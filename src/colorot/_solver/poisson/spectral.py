"""The paper's route: one multi-axis DCT-II and FFT diagonalises the whole system."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import DTypeLike, NDArray

from colorot._machine import Floats, aligned_zeros
from colorot._solver.poisson import plans, tables


class Diagonalizer:
    """Takes ``values`` to ``spectrum`` and back along some axes. That scales by ``norm``."""

    def __init__(
        self, shape: tuple[int, ...], periodic: Sequence[bool], axes: range, dtype: DTypeLike
    ) -> None:
        self._shape, self._periodic, self._axes = shape, periodic, axes
        mirrored = [axis for axis in axes if not periodic[axis]]
        wrapped = [axis for axis in axes if periodic[axis]]
        self.norm = math.prod(shape[axis] for axis in axes) * 2 ** len(mirrored)
        self.values = values = aligned_zeros(shape, dtype)
        self.spectrum: NDArray[np.inexact] = values
        self._forward, self._backward = [], []
        if mirrored:
            self._forward += [
                plans.plan(values, values, mirrored, ["FFTW_REDFT10"] * len(mirrored))
            ]
            self._backward += [
                plans.plan(values, values, mirrored, ["FFTW_REDFT01"] * len(mirrored))
            ]
        if wrapped:
            half = tuple(n // 2 + 1 if axis == wrapped[-1] else n for axis, n in enumerate(shape))
            self.spectrum = aligned_zeros(half, np.result_type(values.dtype, 1j))
            self._forward.append(plans.plan(values, self.spectrum, wrapped, "FFTW_FORWARD"))
            self._backward.insert(0, plans.plan(self.spectrum, values, wrapped, "FFTW_BACKWARD"))

    def eigenvalues(self, couplings: Sequence[float]) -> tables.Table:
        """Those of the transformed axes' second differences, broadcasting against ``spectrum``."""
        total = np.zeros([1] * len(self._shape))
        for axis in self._axes:
            own = tables.eigenvalues(self._shape[axis], self._periodic[axis])
            own = own[: self.spectrum.shape[axis]].reshape(-1, *[1] * (total.ndim - axis - 1))
            total = total + couplings[axis] * own
        return total

    def forward(self) -> None:
        for plan in self._forward:
            plan.execute()

    def backward(self) -> None:
        for plan in self._backward:
            plan.execute()


class SpectralPoisson:
    def __init__(self, potential: Floats, periodic: Sequence[bool]) -> None:
        self._potential = potential
        self._basis = Diagonalizer(
            potential.shape, periodic, range(potential.ndim), potential.dtype
        )

    def configure(self, couplings: Sequence[float], shift: float) -> None:
        eigenvalues = self._basis.eigenvalues(couplings)
        eigenvalues += shift
        eigenvalues *= self._basis.norm
        eigenvalues.flat[0] = np.inf
        self._inverse = np.reciprocal(eigenvalues, out=eigenvalues).astype(self._potential.dtype)

    def solve(self) -> None:
        basis = self._basis
        basis.values[...] = self._potential
        basis.forward()
        basis.spectrum *= self._inverse
        basis.backward()
        self._potential[...] = basis.values
