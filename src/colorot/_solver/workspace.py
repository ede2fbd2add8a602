"""The fields of a run, with the kernels that are bound to them."""

from typing import TYPE_CHECKING

from colorot._kernels import compiled
from colorot._machine import Precision
from colorot._model import Problem, Tuning
from colorot._results import Scales, mass_unit
from colorot._solver.fields import Fields
from colorot._solver.layout import Layout
from colorot._solver.poisson import make_solver
from colorot._solver.steps import choose_steps

if TYPE_CHECKING:
    from colorot import _core


class Workspace:
    def __init__(
        self, problem: Problem, layout: Layout, dtype: Precision, tuning: Tuning, n_threads: int
    ) -> None:
        self.problem, self.layout, self.tuning, self.n_threads = problem, layout, tuning, n_threads
        self.fields = fields = Fields(problem, layout, dtype, mass_unit(problem.rms))
        self.core = core = compiled("core", dtype)
        self.mesh: _core.Mesh = core.Mesh(
            layout, fields.primal, fields.dual, fields.potential, fields.force, n_threads
        )
        self.sweep: _core.Sweep = core.Sweep(self.mesh)
        self.poisson = make_solver(
            tuning.linear_solver, layout, self.mesh, fields.potential, n_threads
        )
        self._system: tuple[tuple[float, ...], float] | None = None
        self.regularizers: _core.Regularizers | None = None
        if fields.force is not None:
            model = problem.model
            self.regularizers = core.Regularizers(
                self.mesh,
                tv_axes=layout.spatial_fields if model.tv else (),
                isotropic=model.tv_norm == "isotropic",
                bounded=model.bounds is not None,
            )

    def configure(self, scales: Scales) -> None:
        """Set the step sizes. The duals are taken to be in the units of ``scales`` already."""
        self.steps = steps = choose_steps(
            self.problem, self.layout, self.tuning, scales, self.fields.unit
        )
        self.mesh.configure(steps, self.fields.bias)
        if (system := (steps.couplings, steps.shift)) != self._system:
            self._system = system
            self.poisson.configure(*system)
        if self.regularizers is not None:
            self.regularizers.configure(steps)

    def rescale(self, scales: Scales) -> None:
        """Change the step sizes, and the duals' units with them."""
        ratio, p = scales.length / self.steps.scales.length, self.problem.model.p
        if ratio != 1:
            for k, dual in enumerate(self.fields.dual):
                factor = ratio ** (p - 1 if 0 < k < len(self.fields.primal) else p)
                self.core.combine_fields(factor, dual, 0, dual, self.n_threads)
        self.configure(scales)
