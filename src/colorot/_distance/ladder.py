"""The distance from flows on ever finer grids, with an estimate of each source of error.

Each level is solved with two numbers of steps, one of them the last of the level before. So every
change in the cost is due to space alone or to time alone.
"""

import functools
import math
from typing import cast

from colorot._distance.beckmann import SteadyFlow
from colorot._distance.density import Density
from colorot._distance.dynamic import DynamicFlow
from colorot._distance.estimate import Estimate
from colorot._distance.flow import Aim, Budget, Flow, Task
from colorot._distance.levels import coarse, first_level, level_space
from colorot._distance.resampling import interpolated
from colorot._distance.rung import Rung, jitter
from colorot._distance.space import Array

_FIRST_STEPS = 4
_MAX_STEPS = 512
_MAX_CELLS = 2**24
_SMALL_GRID = 4000  # cells, below which the calls are most of the work
# A grid that has been begun may overrun the work, as it cannot be taken up again.
_OVERRUN, _LEAST_LIMIT = 1.3, 4e8

# Shares of the tolerance.
_ITERATION_SHARE, _TIME_SHARE = 0.12, 0.3
_EARLY_RTOL = 3e-3  # will do for grids that are far from the last
_LEAST_RTOL = 3e-5  # that float32 can serve
_LEAST_DISTANCE = 5e-9  # that float64 can serve, relative to the diameter

_SLOWEST_RATIO = 0.7  # of one change to the one before
_SPARSE_CAUTION = 1.4  # Beside empty cells the errors fall less regularly.
_REACH = 4  # cells; further travel would have shown on the level before


class Ladder:
    """All costs are distances to the power p. ``offset`` is a cost that is known to come on top."""

    def __init__(
        self, start: Density, end: Density, p: float, offset: float, n_threads: int | None
    ) -> None:
        self._images, self._space = (start, end), start.space
        self._p, self._offset, self._n_threads = p, offset, n_threads
        self._level = first_level(self._space) + 1
        self._rung: Rung | None = None
        self._by_level: list[float] = []  # the changes that each finer level made
        self._by_steps: list[float] = []  # and that each doubling made, at this level
        self._budget, self._work_per_cell, self._reach = Budget(), 0.0, math.inf
        self._estimate = Estimate(0, 0, math.inf)

    def tighten(self, rtol: float, known: Estimate, max_work: float) -> Estimate:
        """Refine until within rtol, given certain bounds, or until about so much work is spent."""
        self._rtol, self._floor, self._max_work = rtol, known.low**self._p, max_work
        self._budget.limit = max(_OVERRUN * max_work, _LEAST_LIMIT)
        try:
            while self._estimate.within(known.low, known.high).error > rtol and (
                rung := self._refine()
            ):
                latest = self._summary(rung)
                # A grid that was cut short may say less than the one before.
                if rung.flow.doubt <= self._tolerance(rung) or latest.error <= self._estimate.error:
                    self._estimate = latest
        except (MemoryError, OverflowError):
            self._budget.spend(math.inf)
        return self._estimate.within(known.low, known.high)

    def _refine(self) -> Rung | None:
        """Take the next step up, if that is affordable."""
        if (rung := self._rung) is None:
            return self._next_level(1 if self._p == 1 else _FIRST_STEPS, doubled=False)
        if self._is_below_rounding(rung):
            return None
        in_time, in_space = self._time_error(rung), self._space_error(rung) + rung.unseen
        tolerance = self._tolerance(rung)
        if in_space <= in_time and in_space <= tolerance * (1 - _TIME_SHARE):
            return self._more_steps(rung)
        doubled = in_time > _TIME_SHARE * max(tolerance, rung.unseen)
        return self._next_level(rung.flow.task.steps, doubled=doubled)

    def _more_steps(self, earlier: Rung) -> Rung | None:
        steps = 2 * earlier.flow.task.steps
        if self._p == 1 or not self._affords(self._level, steps):
            return None
        rung = self._solve(steps)
        self._by_steps.append(rung.cost - earlier.cost)
        return rung

    def _next_level(self, steps: int, *, doubled: bool) -> Rung | None:
        if not self._affords(self._level - 1, steps):
            return None
        self._level -= 1
        before = self._rung.cost if self._rung else None
        if self._p == 1:
            same = self._solve(steps).cost
        else:
            doubled = doubled and self._affords(self._level, 2 * steps)
            fewer = self._solve(steps if doubled else steps // 2).cost
            more = self._solve(2 * steps if doubled else steps).cost
            same, self._by_steps = fewer if doubled else more, [more - fewer]
        if before is not None:
            self._by_level.append(same - before)
        return self._rung

    def _affords(self, level: int, steps: int) -> bool:
        n_cells = steps * math.prod(level_space(self._space, level).shape) * self._space.channels
        work = self._budget.spent + n_cells * self._work_per_cell
        return steps <= _MAX_STEPS and n_cells <= _MAX_CELLS and work <= self._max_work

    def _solve(self, steps: int) -> Rung:
        space = level_space(self._space, self._level)
        start, end = (coarse(image, self._level, self._n_threads) for image in self._images)
        task = Task(space, start.density, end.density, self._p, steps, self._n_threads)
        earlier = self._rung.flow if self._rung else None
        flow: Flow
        if self._p == 1:
            flow = SteadyFlow(task, cast(SteadyFlow | None, earlier))
        else:
            flow = DynamicFlow(task, cast(DynamicFlow | None, earlier))
        # There is no use in solving a grid much better than it shows the images.
        floor = max(self._floor, self._offset, jitter(start, end) ** (self._p / 2))
        rtol = max(self._rtol, min(self._estimate.error / 12, _EARLY_RTOL), _LEAST_RTOL)
        spent = self._budget.spent
        flow.settle(Aim(self._p * _ITERATION_SHARE * rtol, floor, self._reach), self._budget)
        self._work_per_cell = (self._budget.spent - spent) / (task.n_cells + _SMALL_GRID)
        self._rung = rung = Rung.of(flow, start, end)
        if rung.hidden <= self._tolerance(rung) / 2 and space.shape and not flow.has_stragglers:
            self._reach = _REACH * max(space.spacing)
        return rung

    def _tolerance(self, rung: Rung) -> float:
        return self._p * self._rtol * max(rung.cost + self._offset, self._floor)

    def _is_below_rounding(self, rung: Rung) -> bool:
        cost = rung.cost + self._offset + rung.unseen
        return self._p > 1 and cost < (_LEAST_DISTANCE * self._space.diameter) ** self._p

    def _time_error(self, rung: Rung) -> float:
        return _remainder(self._by_steps, rung) + rung.onset_doubt if self._by_steps else 0.0

    def _space_error(self, rung: Rung) -> float:
        if not self._space.shape:
            return 0.0
        if len(self._by_level) < 2:
            return math.inf
        # The detour and the blur of coarse cells are both of first order, and their changes cancel.
        return max(_remainder(self._by_level, rung), rung.detour)

    def _summary(self, rung: Rung) -> Estimate:
        # Both errors are of second order once the grid resolves the motion.
        cost = rung.cost + sum(self._by_level[-1:] + self._by_steps[-1:]) / 3 + self._offset
        error = self._space_error(rung) + self._time_error(rung) + rung.flow.doubt
        costs = cost, cost - error - rung.unseen / 2, cost + error + rung.unseen + rung.hidden
        value, low, high = (max(each, 0) ** (1 / self._p) for each in costs)
        if self._is_below_rounding(rung):
            low, high = 0, 2 * _LEAST_DISTANCE * self._space.diameter
        return Estimate(value, low, high, functools.partial(self._potentials, rung.flow))

    def _potentials(self, flow: Flow) -> tuple[Array, Array]:
        shape, periodic = self._space.shape, self._space.periodic
        start, end = (interpolated(f, shape, periodic, self._n_threads) for f in flow.potentials())
        return start, end


def _remainder(changes: list[float], rung: Rung) -> float:
    """What extrapolation may leave of an error, given how it changed with each halving.

    It allows for an error of first order, or less if the changes say so, and for a last change that
    is small by chance.
    """
    last = abs(changes[-1])
    before = abs(changes[-2]) if len(changes) > 1 else 2 * last
    ratio = min(max(last / (before or math.inf), 0.5), _SLOWEST_RATIO)
    caution = _SPARSE_CAUTION if rung.is_sparse else 1
    return caution * max(last * (ratio / (1 - ratio) - 0.3), 0.2 * before)
