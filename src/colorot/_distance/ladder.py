"""The distance from flows on ever finer grids, with an estimate of each source of error.

Each level is solved with two numbers of steps, one of them the last of the level before. So every
change in the cost is due to space alone or to time alone.
"""

import contextlib
import functools
import math

import numpy as np

from colorot._distance.beckmann import SteadyFlow
from colorot._distance.density import Density
from colorot._distance.dynamic import DynamicFlow
from colorot._distance.estimate import Estimate
from colorot._distance.flow import Aim, Budget, Flow, Task
from colorot._distance.levels import coarse, first_level, level_space
from colorot._distance.resampling import interpolated
from colorot._distance.space import Array

_FIRST_STEPS = 4
_MAX_STEPS = 512
_MAX_WORK = 1.5e9
_LEAST_ITERATIONS = 40  # A grid that cannot have these is not begun.
_ITERATION_SHARE = 0.12  # of the tolerance
_EARLY_RTOL = 3e-3  # will do for grids that are far from the last
_LEAST_RTOL = 3e-5  # that float32 can serve
_TIME_SHARE = 0.3
_REACH = 4  # cells


class Ladder:
    """All costs are distances to the power p. ``offset`` is a cost that is known to come on top."""

    def __init__(
        self, start: Density, end: Density, p: float, offset: float, n_threads: int | None
    ) -> None:
        self._images, self._space = (start, end), start.space
        self._p, self._offset, self._n_threads = p, offset, n_threads
        self._level = first_level(self._space) + 1
        self._flow: Flow | None = None
        self._cost = 0.0
        self._by_level: list[float] = []  # the changes that each finer level made
        self._by_steps: list[float] = []  # and that each doubling made, at this level
        self._doubt = self._hidden = self._unseen = 0.0
        self._reach, self._budget = math.inf, Budget(_MAX_WORK)
        self._estimate = Estimate(0, 0, math.inf)

    def tighten(self, rtol: float, known: Estimate, max_cells: int) -> Estimate:
        """Refine until within rtol, given the certain bounds of ``known``, or as far as allowed."""
        self._rtol, self._floor, self._max_cells = rtol, known.low**self._p, max_cells
        # A grid that does not fit in memory is one more that is not allowed.
        with contextlib.suppress(MemoryError):
            while self._estimate.within(known.low, known.high).error > rtol and self._refine():
                self._estimate = self._summary()
        return self._estimate.within(known.low, known.high)

    def _tolerance(self) -> float:
        return self._p * self._rtol * max(self._cost + self._offset, self._floor)

    def _refine(self) -> bool:
        """Take the next step up, if that is affordable."""
        if self._flow is None:
            return self._next_level(1 if self._p == 1 else _FIRST_STEPS, doubled=False)
        steps, tolerance = self._flow.task.steps, self._tolerance()
        in_time, in_space = self._time_error(), self._space_error() + self._unseen
        if not self._space.shape or (in_time > in_space and in_space < tolerance * 0.7):
            return self._more_steps()
        return self._next_level(steps, doubled=in_time > _TIME_SHARE * max(tolerance, self._unseen))

    def _more_steps(self) -> bool:
        assert self._flow is not None
        steps, before = 2 * self._flow.task.steps, self._cost
        if self._p == 1 or steps > _MAX_STEPS or not self._affords(self._level, steps):
            return False
        self._solve(steps)
        self._by_steps.append(self._cost - before)
        return True

    def _next_level(self, steps: int, *, doubled: bool) -> bool:
        doubled = doubled and 2 * steps <= _MAX_STEPS and self._affords(self._level - 1, 2 * steps)
        if not self._affords(self._level - 1, steps):
            return False
        self._level -= 1
        is_first, before = self._flow is None, self._cost
        if self._p == 1:
            same = self._solve(steps)
        else:
            fewer = self._solve(steps if doubled else steps // 2)
            more = self._solve(2 * steps if doubled else steps)
            same, self._by_steps = fewer if doubled else more, [more - fewer]
        if not is_first:
            self._by_level.append(same - before)
        return True

    def _affords(self, level: int, steps: int) -> bool:
        n_cells = steps * math.prod(level_space(self._space, level).shape) * self._space.channels
        work = _LEAST_ITERATIONS * n_cells * (1 if self._p == 2 else 4)
        return self._flow is None or (n_cells <= self._max_cells and self._budget.affords(work))

    def _solve(self, steps: int) -> float:
        space = level_space(self._space, self._level)
        start, end = (coarse(image, self._level, self._n_threads) for image in self._images)
        task = Task(space, start.density, end.density, self._p, steps, self._n_threads)
        flow: Flow = (SteadyFlow if self._p == 1 else DynamicFlow)(task, self._flow)  # type: ignore[arg-type]
        # There is no use in solving a grid much better than it shows the images.
        variance = 2 * (start.detail + end.detail)
        floor = max(self._floor, self._offset, variance ** (self._p / 2))
        rtol = max(self._rtol, min(self._estimate.error / 12, _EARLY_RTOL), _LEAST_RTOL)
        rtol *= self._p * _ITERATION_SHARE
        flow.settle(Aim(rtol, floor, self._reach), self._budget)
        self._flow, self._doubt = flow, flow.doubt
        self._hidden = max(flow.ceiling - flow.cost, 0)
        self._unseen = flow.jitter_cost(variance)
        # Averaging moved each cell's mass to its middle, which the slopes can undo.
        self._cost = flow.cost
        for axis, n in enumerate(space.shape):
            if n > 1:
                for image, slopes in zip((start, end), flow.slopes(axis), strict=True):
                    self._cost += float(np.mean(image.moments[axis] * slopes))
        if self._hidden <= self._tolerance() / 2 and space.shape and not flow.has_stragglers:
            self._reach = _REACH * max(space.spacing)
        return self._cost

    def _time_error(self) -> float:
        return _remainder(self._by_steps) if self._by_steps else 0.0

    def _space_error(self) -> float:
        if not self._space.shape:
            return 0.0
        return _remainder(self._by_level) if len(self._by_level) > 1 else math.inf

    def _summary(self) -> Estimate:
        assert self._flow is not None
        # Both errors are of second order once the grid resolves the motion.
        cost = self._cost + sum(self._by_level[-1:] + self._by_steps[-1:]) / 3 + self._offset
        error = self._space_error() + self._time_error() + self._doubt
        costs = cost, cost - error - self._unseen / 2, cost + error + self._unseen + self._hidden
        value, low, high = (max(each, 0) ** (1 / self._p) for each in costs)
        return Estimate(value, low, high, functools.partial(self._potentials, self._flow))

    def _potentials(self, flow: Flow) -> tuple[Array, Array]:
        shape, periodic = self._space.shape, self._space.periodic
        start, end = (interpolated(f, shape, periodic, self._n_threads) for f in flow.potentials())
        return start, end


def _remainder(changes: list[float]) -> float:
    """What extrapolation may leave of an error, given how it changed with each halving.

    It allows for an error of only first order, and for a last change that is small by chance.
    """
    last = abs(changes[-1])
    before = abs(changes[-2]) if len(changes) > 1 else 2 * last
    return max(0.7 * last, 0.2 * before)
