"""One Chambolle-Pock iteration, and what can be measured of it.

With x = (f, m) the faces, K their averaging onto the cells and y the dual, a step is

    new = project onto K_p (y + sigma K x)
    x  += relaxation * (prox of continuity (x - tau K^T (new + theta (new - y))) - x)
    y  += relaxation * (new - y)

on the problem with every spacing multiplied by ``scales.length``. The prox of continuity is affine,
so it is applied after relaxing, as x += gradient(potential); the next sweep does that on its way.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from colorot._dispatch import kernels
from colorot._fields import Fields
from colorot._layout import CHANNEL, TIME, Layout
from colorot._poisson.routes import make_solver
from colorot._problem import Problem
from colorot._state import Scales, State, mass_unit
from colorot._tuning import Tuning

if TYPE_CHECKING:
    from colorot import _core

_STEP_PRODUCT = 0.99
# How much of the frames' step size each regularizer takes, relative to the transport's.
_TV_SHARE = 2.0
_BOUNDS_SHARE = 0.5
# Calibrated so that one tolerance suits each part of the stopping test; see docs/model.md.
_DUAL_WEIGHT = 600.0
_PRICED_GAP_WEIGHT = 0.1


@dataclass(frozen=True)
class Measurement:
    objective: float
    distance: float
    primal_residual: float
    dual_residual: float


class Iteration:
    def __init__(
        self, problem: Problem, layout: Layout, dtype: np.dtype[Any], tuning: Tuning, n_threads: int
    ) -> None:
        self.problem, self._layout, self._tuning = problem, layout, tuning
        self._n_threads = n_threads
        self.rms = problem.rms()
        self.fields = fields = Fields(problem, layout, dtype, mass_unit(self.rms))
        self.age = self.anchor_age = 0
        self._system: tuple[list[float], float] | None = None
        self.takes_bias = dtype == np.float32
        # Steps too small to change the frames in this precision must not pass for convergence.
        moves = not np.array_equal(*fields.arrays["frames"][:: problem.grid.steps])
        self._least_drift = moves * float(np.finfo(dtype).eps) / 8 * self.rms / fields.unit
        self._pending = False
        self._relaxation = 1.0
        self._core = core = kernels(dtype)
        self._mesh: _core.Mesh = core.Mesh(
            layout, fields.primal, fields.dual, fields.potential, fields.force, n_threads
        )
        self._sweep: _core.Sweep = core.Sweep(self._mesh)
        self._poisson = make_solver(
            tuning.linear_solver, layout, self._mesh, fields.potential, n_threads
        )
        model = problem.model
        self._tv_axes = [
            k for k, role in enumerate(layout.roles) if model.tv and role not in (TIME, CHANNEL)
        ]
        self._regularizers: _core.Regularizers | None = None
        if fields.force is not None:
            self._regularizers = core.Regularizers(
                self._mesh,
                tv_axes=self._tv_axes,
                isotropic=model.tv_norm == "isotropic",
                bounded=model.bounds is not None,
            )

    def _step_sizes(self) -> tuple[float, float]:
        """Sigma and tau for the stored, not the given, magnitude of the images."""
        sigma, tau, unit = self._tuning.sigma, self._tuning.tau, self.fields.unit
        if sigma is None:
            sigma = _STEP_PRODUCT / tau if tau else self.scales.sigma / self.rms
        return sigma * unit, (tau or _STEP_PRODUCT / sigma) / unit

    def configure(self, scales: Scales) -> None:
        """Set the step sizes. The duals are taken to be in the units of ``scales`` already."""
        self.scales = scales
        grid, model, unit = self.problem.grid, self.problem.model, self.fields.unit
        self._sigma, tau = self._step_sizes()
        self._tau = tau
        tv_share = _TV_SHARE * bool(self._tv_axes)
        bounds_share = _BOUNDS_SHARE * (model.bounds is not None)
        # Momentum is stored unscaled, so the length scale enters through these two.
        axes = self._layout.moving_axes
        stretch = np.array([1.0] + [scales.length] * len(axes))
        weight = stretch**-2
        weight[0] /= 1 + tv_share + bounds_share
        gain = np.array([grid.steps] + [1 / grid.spacing[axis] for axis in axes])
        self._mesh.configure(
            gain=gain,
            pull=gain * weight,
            push=tau * weight * stretch / 2,
            lift=self._sigma * stretch / 2,
            q=model.p / (model.p - 1),
            theta=self._tuning.theta,
        )
        cost_scale = scales.length**model.p
        shift = 0.0 if model.penalty is None else 1 / (2 * model.penalty * unit * cost_scale * tau)
        system = (gain**2 * weight).tolist(), shift
        if system != self._system:
            self._system = system
            self._poisson.configure(*system)
        if self.fields.bias is not None:
            self._mesh.set_bias(self.fields.bias, weight=tau, shift=shift)
        if self._regularizers is not None:
            low, high = model.bounds or (0, 0)
            self._regularizers.configure(
                tv=max(model.tv * cost_scale, 1e-30),
                tv_sigma=self._sigma * tv_share / (4 * len(self._tv_axes) or 1),
                bounds_sigma=self._sigma * bounds_share,
                low=max(low / unit, -1e30),
                high=min(high / unit, 1e30),
            )

    def rescale(self, scales: Scales) -> None:
        """Change the step sizes, and the duals' units with them. Call after ``measure``."""
        ratio, p = scales.length / self.scales.length, self.problem.model.p
        if ratio != 1:
            for k, dual in enumerate(self.fields.dual):
                factor = ratio ** (p - 1 if 0 < k < len(self.fields.primal) else p)
                self._core.combine_fields(factor, dual, 0, dual, self._n_threads)
        self.configure(scales)

    def step(self, relaxation: float) -> None:
        if self.age == 0:
            # The first step is its linear solve alone, which makes the start feasible.
            self._core.write_residual(self._mesh)
        else:
            if self._regularizers is not None:
                self._settle()
                self._regularizers.step(relaxation)
            penalised = self.problem.model.penalty is not None
            self._sweep.run(pending=self._pending, relaxation=relaxation, penalised=penalised)
        self._poisson.solve()
        self._pending, self._relaxation = True, relaxation
        self.age += 1

    def _settle(self) -> None:
        if self._pending:
            self._core.apply_potential(self._mesh)
            self._pending = False

    def measure(self) -> Measurement:
        """Finish the step, and evaluate the next prox without taking it."""
        model, unit, length = self.problem.model, self.fields.unit, self.scales.length
        mass, energy, gap, priced_gap, size, continuity = self._core.measure(
            self._mesh, pending=self._pending, continuity=model.penalty is not None
        )
        self._pending = False
        variation, extra_gap = self._regularizers.measure() if self._regularizers else (0.0, 0.0)
        action = max(energy, 0) / (model.p - 1) / length**model.p
        distance = (model.p * action / mass) ** (1 / model.p) if mass > 0 else 0.0
        objective = action / self._sigma + model.tv * variation
        objective += (model.penalty or 0) * unit * continuity

        # In the scaled units, the dual is of this size wherever there is mass.
        dual_size = (length * self.problem.typical_speed(distance)) ** model.p
        gap += self._sigma**2 * extra_gap
        primal_residual = math.sqrt(gap / size) if size else 0.0
        if mass > 0:
            # Nearly empty cells hardly count in the norm, but are fast and so count in the cost.
            cost_error = model.p * abs(priced_gap) / (mass * dual_size)
            primal_residual = max(primal_residual, _PRICED_GAP_WEIGHT * cost_error)
        # The primal step moves x by tau times the dual residual. Averaging it since the anchor
        # keeps the drift, which tells how far the frames have yet to go, and drops the jitter.
        # The slowest detail needs longer on a finer grid, so there the same drift counts for more.
        weight = _DUAL_WEIGHT * min(max(max(self.problem.grid.shape) / 64, 1), 3)
        time = (self.age - self.anchor_age) * self._tuning.relaxation * self._tau
        drift = max(self.fields.drift(), self._least_drift)
        return Measurement(
            objective=objective * unit / self.problem.grid.n_cells,
            distance=distance,
            primal_residual=primal_residual,
            dual_residual=weight * drift / time / dual_size,
        )

    def drop_anchor(self) -> None:
        """Begin a new stretch for the dual residual's average. Call after ``measure``."""
        self.fields.drop_anchor()
        self.anchor_age = self.age

    def update_bias(self) -> None:
        """Fold the latest potential into the bias. Call after ``measure``.

        The potential settles on a large field whose gradient cancels the dual's force. Solving
        for it anew rounds it anew, and in float32 that noise, times the grid's size, would keep
        the residuals above the tolerance. So the sweep applies this stored field's gradient, and
        the linear solve finds only what is left. In exact arithmetic nothing changes.
        """
        fields = self.fields
        bias = fields.add_bias() if fields.bias is None else fields.bias
        weight = 1 / (self._relaxation * self._tau)
        self._core.combine_fields(1, bias, weight, fields.potential, self._n_threads)
        self.configure(self.scales)

    def state(self) -> State:
        """The iterate, as views. Call after ``measure``."""
        fields = self.fields
        return State(
            self.problem, fields.arrays, fields.unit, self.scales, self.age, self.anchor_age
        )
