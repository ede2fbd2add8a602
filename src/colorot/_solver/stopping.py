"""The stopping test: two relative residuals, weighted so that one tolerance suits both.

docs/model.md explains the weights.
"""

import math
from dataclasses import dataclass

import numpy as np

from colorot._model import Problem
from colorot._solver.iteration import Iteration
from colorot._solver.measuring import Measurement

_DUAL_WEIGHT = 600.0
_LARGEST_DUAL_WEIGHT = 1800.0
_PRICED_GAP_WEIGHT = 0.1
_GAP_WEIGHT_WITH_TOLLS = 3.0  # The gap gathers where the price is high, and spoils more.
_LEAST_SPEED = 1e-5  # of the extent; a smaller distance may be rounding


@dataclass(frozen=True)
class Residuals:
    primal: float
    dual: float


def _has_tolls(problem: Problem) -> bool:
    """Whether mass pays for more than the length of its way: for dear cells, or for growing."""
    return problem.cost is not None or problem.model.reach is not None


def travel_speed(problem: Problem, distance: float) -> float:
    """The speed to scale by. Tolls can lift the distance far above any speed of travel."""
    speed = problem.typical_speed(distance)
    return min(speed, math.sqrt(speed * problem.grid.extent)) if _has_tolls(problem) else speed


class StoppingTest:
    def __init__(self, iteration: Iteration) -> None:
        self._iteration, self._work = iteration, iteration.work
        self.anchor_age = 0
        problem, fields = self._work.problem, self._work.fields
        # Steps too small to change the frames in this precision must not pass for convergence.
        differ = not np.array_equal(*fields.arrays["frames"][:: problem.grid.steps])
        moves = bool(self._work.team.total(differ))
        rounding = float(np.finfo(fields.dtype).eps) / 8
        self._least_drift = moves * rounding * problem.rms / fields.unit

    def drop_anchor(self) -> None:
        """Begin a new stretch for the dual residual's average. Call after measuring."""
        self._work.fields.drop_anchor()
        self.anchor_age = self._iteration.age

    def residuals(self, measured: Measurement, stretch: float) -> Residuals:
        """A ``stretch`` of the length scale enlarges the dual more than it speeds the frames."""
        problem, length = self._work.problem, self._work.steps.scales.length
        # In the scaled units, the dual is of this size wherever there is mass.
        dual_size = (length * travel_speed(problem, measured.distance)) ** problem.model.p
        # The slowest detail needs longer on a finer grid, so there the same drift counts for more.
        fineness = max(max(problem.grid.shape) / 64, 1)
        weight = min(_DUAL_WEIGHT * fineness * stretch, _LARGEST_DUAL_WEIGHT)
        return Residuals(self._primal(measured), weight * self._drift_rate() / dual_size)

    def _primal(self, measured: Measurement) -> float:
        residual = math.sqrt(measured.gap / measured.size) if measured.size else 0.0
        if _has_tolls(self._work.problem):
            residual *= _GAP_WEIGHT_WITH_TOLLS
        if measured.mass <= 0:
            return residual
        # Nearly empty cells hardly count in the norm, but are fast and so count in the cost.
        # It is relative to the cost itself: if little moves, a faint traveller may be most of that.
        problem, length = self._work.problem, self._work.steps.scales.length
        speed, p = problem.typical_speed(measured.distance, least=_LEAST_SPEED), problem.model.p
        cost_error = p * abs(measured.priced_gap) / (measured.mass * (length * speed) ** p)
        return max(residual, _PRICED_GAP_WEIGHT * cost_error, measured.leak / measured.mass)

    def _drift_rate(self) -> float:
        """The primal step moves x by tau times the dual residual.

        Averaging that since the anchor keeps the drift, which tells how far the frames have yet to
        go, and drops the jitter.
        """
        work = self._work
        time = (self._iteration.age - self.anchor_age) * work.tuning.relaxation * work.steps.tau
        return max(work.fields.drift(), self._least_drift) / time
