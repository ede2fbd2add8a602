"""The least cost on one grid for p > 1: `solve`'s iteration, steered and stopped by the cost.

The cost settles fastest under step sizes that suit the bulk of the mass. But under those, faint
mass that travels far goes unpriced for thousands of iterations, as a flux through cells with no
density. The *ceiling* shows it: that is the iterate's own cost, with such flux priced at the
greatest speed that could occur. Step sizes for faint and fast mass either bring the ceiling down
to the cost, or find such *stragglers*. They also freeze the bulk, and going back to its steps
would magnify the dual's ripples in empty cells. So the bulk comes first, and a copy climbs from it.
"""

import copy
import math
from typing import Self

import numpy as np

from colorot._distance.flow import Aim, Budget, Task
from colorot._distance.iterate import Iterate
from colorot._distance.space import Array
from colorot._distance.staggered import Staggered

_SIGMAS = 2.0, 150.0  # for the bulk and for stragglers
_STAGE_RATIO = 6  # of the dual step between stages
_SLOW = 0.04  # of the diameter
_LEAST_SPEED = 1e-12

_STRIDE = 10  # iterations between the solver's checkpoints
_TRIAL = 120  # iterations for the bulk before the ceiling is seen to
_PATIENCE = 800  # and before stragglers are blamed
_MAX_ITERATIONS = 4000
_DEAR, _MOST_LENIENCE = 150, 2.5
_DRIFT_WEIGHT = 1.5  # The cost's error falls about as 1 / n, so it is about the change since n / 2.
_CEILING_SLACK = 3.0  # tolerances; the ceiling is certain, and so is rarely near the truth

_SATURATED_SHARE = 0.05  # of the mass

_POWER_WORK = 3  # of a cell for p < 2
_CALL_WORK = 4000  # of an iteration, however small


class DynamicFlow:
    def __init__(self, task: Task, earlier: Self | None) -> None:
        cells = Staggered(task.space)
        self.task = task
        self.cost, self.doubt, self.ceiling = 0.0, math.inf, math.inf
        self.has_stragglers: bool = earlier is not None and earlier.has_stragglers
        self._bulk: Iterate = Iterate(task, cells, earlier._bulk if earlier else None)
        self._iterate = self._bulk
        known_speed = 0 if earlier is None else earlier.cost ** (1 / task.p)
        self._speed: float = max(cells.mean_flux(task.end - task.start), known_speed, _LEAST_SPEED)
        self._work = task.n_cells * (1 if task.p == 2 else _POWER_WORK) + _CALL_WORK
        self._count = 0
        # A warm start inherits an error that is as slow to shrink as the earlier flow's was.
        self._effort: int = 0 if earlier is None else earlier._effort // 2

    def settle(self, aim: Aim, budget: Budget) -> None:
        self._aim, self._budget = aim, budget
        self._reach = max(min(aim.reach, self.task.space.diameter), _onset_speed(self.task))
        self._top = max(self._reach, min(3 * self._speed, self.task.space.diameter), _LEAST_SPEED)
        if aim.reach == math.inf or self._reach > 2 * self._speed:
            self._converge(_TRIAL)
            self.has_stragglers = self.has_stragglers or self._finds_stragglers()
            if not self.has_stragglers and self.doubt > self._tolerance():
                self._converge(_PATIENCE)
        else:
            self._converge(_PATIENCE)
            self.ceiling = self.cost if self.doubt <= self._tolerance() else self.ceiling
        if self.has_stragglers or (self.doubt > self._tolerance() and self._affords(_PATIENCE)):
            self._serve_stragglers()

    def _finds_stragglers(self) -> bool:
        bulk = self.cost
        if self._is_covered(bulk) or not self._affords(_TRIAL):
            return False
        self._climb(_STRIDE, until=bulk)
        if self._is_covered(self.cost) and not self._is_covered(bulk):
            return True
        self._iterate, self.cost = self._bulk, bulk
        return False

    def _serve_stragglers(self) -> None:
        """Climb from the bulk's iterate, ever more slowly, until that makes no difference."""
        n = _STRIDE
        if self._iterate is self._bulk and self._affords(_TRIAL):
            self._climb(n)
        self.doubt = math.inf
        while self.doubt > self._tolerance() and self._affords(2 * n * (self._n_stages() + 8)):
            before, n, self._iterate = self.cost, 2 * n, self._bulk
            self._restart(0)
            self._advance(2 * n)
            self._climb(n)
            self.doubt = _DRIFT_WEIGHT * abs(self.cost - before)

    def _converge(self, limit: int) -> None:
        """Iterate for the bulk until the cost stays put, or for about so many iterations."""
        began = self._count
        self._restart(0)
        costs = [self._advance(_STRIDE)]
        while True:
            costs += [self._advance(_STRIDE) for _ in range(max(1, len(costs) // 4))]
            self.cost = latest = costs[-1]
            recent, done = costs[len(costs) // 2 - 1 :], self._count - began
            drift = _DRIFT_WEIGHT * (max(recent) - min(recent))
            is_last = done >= limit or not self._affords(_STRIDE * max(1, len(costs) // 4))
            if is_last or (drift <= self._tolerance() and done >= self._effort):
                self._look()
                self.doubt = max(drift, abs(self.cost - latest))
                if is_last or self.doubt <= self._tolerance():
                    self._effort = max(self._effort, done)
                    return
            speed = latest ** (1 / self.task.p)
            if not 0.4 < speed / self._speed < 2.5 and latest > self._aim.floor:
                self._speed = speed
                self._restart(0)
                costs = [self._advance(_STRIDE)]

    def _climb(self, n: int, until: float = -math.inf) -> None:
        """Take a copy of the bulk's iterate up to the stragglers' steps, with n iterations a stage.

        There, iterate until the ceiling has come down to the cost, or to ``until``.
        """
        self._iterate, n_stages = copy.copy(self._bulk), self._n_stages()
        for stage in range(1, n_stages + 1):
            self._restart(stage / n_stages)
            self._advance(n)
        began = self._count
        while True:
            self._look()
            # Short of `until`, the cost must be clearly above it, not only by the way.
            is_clear = self.ceiling - self.cost <= (self.cost - until) / 2
            n = _STRIDE * max(1, (self._count - began) // (3 * _STRIDE))
            is_done = self._is_covered(until) or (is_clear and self._is_covered(self.cost))
            if is_done or not self._affords(n):
                return
            self._advance(n)

    def _n_stages(self) -> int:
        bulk, fast = self._speeds()
        return math.ceil(math.log(_SIGMAS[1] / _SIGMAS[0] * (fast / bulk) ** 2, _STAGE_RATIO))

    def _speeds(self) -> tuple[float, float]:
        # A small mean speed is usually that of a few things that move faster.
        bulk = min(max(_SLOW * self.task.space.diameter, self._speed), 3 * self._speed)
        return bulk, max(self._top / 2, bulk)

    def _restart(self, haste: float) -> None:
        sigma, speed = (low * (high / low) ** haste for low, high in (_SIGMAS, self._speeds()))
        self._iterate.restart(sigma, speed)

    def _advance(self, n: int) -> float:
        self._count += n
        self._budget.spend(n * self._work)
        return self._iterate.advance(n)

    def _look(self) -> None:
        self.cost, own = self._iterate.costs(self._top)
        self.ceiling = min(self.ceiling, own)

    def _affords(self, n: int) -> bool:
        return self._count + n <= _MAX_ITERATIONS and self._budget.affords(n * self._work)

    def _tolerance(self) -> float:
        """Once iterating has become dear, it leaves more of the error."""
        return self._aim.tolerance(self.cost) * min(max(self._count / _DEAR, 1), _MOST_LENIENCE)

    def _is_covered(self, cost: float) -> bool:
        return self.ceiling - cost <= _CEILING_SLACK * self._aim.tolerance(cost)

    def slopes(self, axis: int) -> tuple[Array, Array]:
        return self._iterate.slopes(axis)

    def onset_cost(self) -> float:
        return self._iterate.onset_cost()

    def jitter_cost(self, variance: float) -> float:
        return self._iterate.jitter_cost(variance)

    def potentials(self) -> tuple[Array, Array]:
        return self._iterate.potentials()


def _onset_speed(task: Task) -> float:
    """That of mass which fills an empty channel in one step, if much of an image has one."""
    for image in (task.start, task.end) * (task.space.channels > 1):
        pixels = image.reshape(-1, task.space.channels)
        masses = pixels.mean(1)
        if np.mean(masses * (pixels.min(1) * task.steps**2 < masses)) > _SATURATED_SHARE:
            return task.space.color_spacing * task.steps
    return 0.0
