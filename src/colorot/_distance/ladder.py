"""The distance from flows on ever finer grids, with an estimate of each source of error.

Each level begins with a number of steps that the level before has had, and then doubles them. So
every change in the cost is due to space alone or to time alone. Until that doubling, which the last
level can often do without, the effect of steps is taken from the level before.
"""

import functools
import itertools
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

_FIRST_STEPS = 2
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

_DOUBLING_GAIN = 3  # what twice the steps can be expected to divide their error by
_SLOWEST_RATIO = 0.7  # of one change to the one before
_SPARSE_CAUTION = 1.4  # Beside empty cells the errors fall less regularly.
_SPARSE_GROWTH = 2  # And there the error of a step grows by up to this with each level.
_RISING_SHARE = 0.4  # of a detour, which comes only with many steps
_REGULAR_RATIOS = 0.15, 0.4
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
        self._costs: list[dict[int, float]] = []  # for each level, by the number of steps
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
                is_settled = rung.flow.doubt + rung.hidden <= self._tolerance(rung)
                if is_settled or latest.error <= self._estimate.error:
                    self._estimate = latest
        except (MemoryError, OverflowError):
            self._budget.spend(math.inf)
        return self._estimate.within(known.low, known.high)

    def _refine(self) -> Rung | None:
        """Take the next step up, if that is affordable."""
        if (rung := self._rung) is None:
            return self._next_level(1 if self._p == 1 else _FIRST_STEPS)
        if self._p == 1:
            return self._next_level(1)
        if self._is_below_rounding(rung):
            return None
        steps, tolerance = rung.flow.task.steps, self._tolerance(rung)
        in_time, in_space = self._in_time(rung)[1], self._in_space(rung)[1] + rung.unseen
        room = tolerance - in_space - rung.flow.doubt - rung.hidden
        could_do = in_time / _DOUBLING_GAIN <= room < in_time
        is_in_time = in_space <= min(in_time, tolerance * (1 - _TIME_SHARE))
        if len(self._costs[-1]) == 1 or could_do or is_in_time:
            return self._more_steps(2 * steps)
        needs_more = in_time > _TIME_SHARE * max(tolerance, rung.unseen)
        return self._next_level(steps if needs_more else steps // 2)

    def _next_level(self, steps: int) -> Rung | None:
        if not self._affords(self._level - 1, steps):
            return None
        self._level -= 1
        rung = self._solve(steps)
        self._costs.append({steps: rung.cost})
        return rung

    def _more_steps(self, steps: int) -> Rung | None:
        if not self._affords(self._level, steps):
            return None
        rung = self._solve(steps)
        self._costs[-1][steps] = rung.cost
        return rung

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

    def _in_time(self, rung: Rung) -> tuple[float, float]:
        """What endless steps would add to the cost, and the doubt in that."""
        if self._p == 1:
            return 0.0, 0.0
        steps, is_borrowed = rung.flow.task.steps, len(self._costs[-1]) == 1
        if is_borrowed and len(self._costs) == 1:
            return 0.0, math.inf
        by_steps = self._costs[-2 if is_borrowed else -1]
        changes = [more - fewer for fewer, more in itertools.pairwise(by_steps.values())]
        rest, doubt = _extrapolated(changes, rung)
        rest += by_steps[max(by_steps)] - by_steps[steps]
        if is_borrowed:
            doubt = max(doubt + abs(rest), self._foretold_change(steps, rung))
        return rest, doubt + rung.onset_doubt

    def _foretold_change(self, steps: int, rung: Rung) -> float:
        """The most that doubling these steps may do, by what it did on the two levels before."""
        growth, most = _SPARSE_GROWTH if rung.is_sparse else 1, 0.0
        for age, by_steps in enumerate(reversed(self._costs[-3:-1]), 1):
            last = max(by_steps)
            change = abs(by_steps[last] - by_steps[last // 2])
            most = max(most, change * (last / 2 / steps) ** 2 * growth**age)
        return most

    def _in_space(self, rung: Rung) -> tuple[float, float]:
        """The same for endless levels."""
        if not self._space.shape:
            return 0.0, 0.0
        changes = []
        for coarser, finer in itertools.pairwise(self._costs):
            steps = max(coarser.keys() & finer.keys())
            changes.append(finer[steps] - coarser[steps])
        if not changes:
            return 0.0, math.inf
        rest, doubt = _extrapolated(changes, rung)
        # The detour and the blur of coarse cells are both of first order, and their changes cancel.
        # Few steps also hide the detour, which then shows as a rise with each further doubling.
        _, *later = self._costs[-1].values()
        detour = max(rung.detour, (rung.cost - min(later, default=rung.cost)) / _RISING_SHARE)
        return rest, max(doubt, detour) if len(changes) > 1 else math.inf

    def _summary(self, rung: Rung) -> Estimate:
        rests, doubts = zip(self._in_space(rung), self._in_time(rung), strict=True)
        cost, error = rung.cost + sum(rests) + self._offset, sum(doubts) + rung.flow.doubt
        costs = cost, cost - error - rung.unseen / 2, cost + error + rung.unseen + rung.hidden
        value, low, high = (max(each, 0) ** (1 / self._p) for each in costs)
        if self._is_below_rounding(rung):
            low, high = 0, 2 * _LEAST_DISTANCE * self._space.diameter
        return Estimate(value, low, high, functools.partial(self._potentials, rung.flow))

    def _potentials(self, flow: Flow) -> tuple[Array, Array]:
        shape, periodic = self._space.shape, self._space.periodic
        start, end = (interpolated(f, shape, periodic, self._n_threads) for f in flow.potentials())
        return start, end


def _extrapolated(changes: list[float], rung: Rung) -> tuple[float, float]:
    """The sum of all further changes, given those of each halving so far, and the doubt in that.

    The error is of second order once the grid resolves the motion. The doubt allows for first
    order, or less if the changes say so, and for a last change that is small by chance. After two
    ratios that are near a quarter, it allows only for the first-order part that the last one shows.
    """
    last = abs(changes[-1])
    before = abs(changes[-2]) if len(changes) > 1 else 2 * last
    ratio = min(max(last / (before or math.inf), 0.5), _SLOWEST_RATIO)
    doubt = max(last * (ratio / (1 - ratio) - 0.3), 0.2 * before)
    ratios = [b / (a or math.inf) for a, b in itertools.pairwise(changes[-3:])]
    if len(ratios) == 2 and _REGULAR_RATIOS[0] < min(ratios) <= max(ratios) < _REGULAR_RATIOS[1]:
        first_order = abs(4 - 1 / ratios[-1]) / 2
        doubt = min(doubt, last * (0.3 + first_order * 2 / 3))
    return changes[-1] / 3, doubt * (_SPARSE_CAUTION if rung.is_sparse else 1)
