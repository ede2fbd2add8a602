"""Pick and build the linear solver of a run."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from colorot._machine import Floats, Precision
from colorot._model import LinearSolver, Model
from colorot._solver.layout import SLAB, Layout
from colorot._solver.poisson.fast import DENSE_ROLES, FastPoisson
from colorot._solver.poisson.schur import SchurPoisson
from colorot._solver.poisson.spectral import SpectralPoisson

if TYPE_CHECKING:
    from colorot import _core

# Dense transforms cost in proportion to their length; past this, FFTW's are faster.
_LONGEST_DENSE = 1024


class PoissonSolver(Protocol):
    def configure(self, couplings: Sequence[float], shift: float) -> None:
        """Set the system; ``couplings`` follows ``Layout.roles``."""

    def solve(self) -> None:
        """Replace the residual by the potential."""


def choose_route(requested: LinearSolver, layout: Layout, model: Model) -> LinearSolver:
    if requested in ("schur", "cg") and model.penalty is None:
        raise ValueError(
            f"linear_solver={requested!r} solves the penalised model's step only; "
            "set penalty, or use 'auto' or 'spectral'"
        )
    if requested == "auto" and sum(layout.lengths[role] for role in DENSE_ROLES) > _LONGEST_DENSE:
        return "spectral"
    return requested


def work_bytes(route: LinearSolver, layout: Layout, dtype: Precision, n_threads: int) -> int:
    """An upper estimate of the memory that a solver takes beside the fields."""
    if route == "auto":
        return 24 * layout.strides[SLAB] + n_threads * 768 * layout.lengths[SLAB]
    per_cell = {"spectral": 4 * dtype.itemsize + 16, "schur": 56, "cg": 88}[route]
    return per_cell * layout.grid.n_cells


def make_solver(
    route: LinearSolver, layout: Layout, mesh: "_core.Mesh", potential: Floats, n_threads: int
) -> PoissonSolver:
    if route == "auto":
        return FastPoisson(layout, mesh, potential.dtype, n_threads)
    cells = np.moveaxis(
        layout.view(potential),
        [axis + 1 for axis in layout.moving_axes],
        range(1, len(layout.roles)),
    )
    cells = cells.squeeze(tuple(range(len(layout.roles), cells.ndim)))
    periodic = [layout.periodic[role] for role in layout.roles]
    if route == "cg":
        from colorot._solver.poisson.cg import ConjugateGradientPoisson  # SciPy is slow to import.

        return ConjugateGradientPoisson(cells, periodic)
    return (SchurPoisson if route == "schur" else SpectralPoisson)(cells, periodic)
