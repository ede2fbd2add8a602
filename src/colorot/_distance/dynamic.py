"""The least cost on one grid for p > 1: `solve`'s iteration, steered and stopped by the cost.

The cost settles fastest under a small sigma. But there, faint mass that travels far goes unpriced
for thousands of iterations, as a flux through cells with no density. The *ceiling* shows it: that
is the iterate's own cost, with such flux priced at the greatest speed that could occur. *Probing*,
under a large sigma, either brings the ceiling down to the cost, or finds such *stragglers*.
"""

import math
from typing import Self

import numpy as np

from colorot._distance.flow import Aim, Budget, Task
from colorot._distance.resampling import between_centres, between_faces, combined, overlaps
from colorot._distance.space import Array
from colorot._distance.staggered import Staggered
from colorot._machine import Floats, Precision
from colorot._model import Grid, GridOptions, Model, Problem, Tuning
from colorot._results import Outcome, Scales, State, Transport, state_of
from colorot._solver import Options, Run, RunOptions

_SCALED_SPEED = 0.8
_SIGMA = 2.0
_PROBING_SIGMA = 150.0
_STRIDE = 10  # iterations between the solver's checkpoints
_TRIAL = 120  # iterations under one sigma before the other is given a say
_MAX_ITERATIONS = 4000
_RELAXATION = 1.6  # More makes the cost swing.
_SLOW = 0.04  # of the diameter
# The error falls about as 1 / n, so it is about the change since n / 2; more slowly when probing.
_DRIFT_WEIGHTS = (1.5, 2.5)
_CEILING_SLACK = 3.0  # tolerances; the ceiling is certain, and so is rarely near the truth
_FLOAT32_CHANGE = 1e-3  # Images that differ by less than this need float64.
_POWER_WORK = 3  # of a cell for p < 2
_CALL_WORK = 4000  # of an iteration, however small
_CELLS_PER_THREAD = 2**15


class DynamicFlow:
    def __init__(self, task: Task, earlier: Self | None) -> None:
        self.task, self._cells = task, Staggered(task.space)
        self.cost, self.doubt, self.ceiling = 0.0, math.inf, math.inf
        self._speed = max(self._cells.mean_flux(task.end - task.start), 1e-12)
        if earlier is not None:
            self._speed = max(self._speed, earlier.cost ** (1 / task.p))
        cells = self._cells
        grid = Grid(task.steps, cells.shape, task.space.n_axes, cells.periodic, cells.spacing)
        problem = Problem(grid, Model(p=task.p), task.start, task.end)
        is_subtle = np.abs(task.end - task.start).mean() < _FLOAT32_CHANGE
        self._dtype: Precision = np.dtype("float64" if is_subtle else "float32")
        arrays = {} if earlier is None else _regridded(earlier._state, grid, self._dtype)
        arrays["frames"] = np.add(arrays.get("frames", 0), _crossfade(problem, self._dtype))
        length = _SCALED_SPEED / self._speed if earlier is None else earlier._state.scales.length
        self._state: State = State(problem, arrays, 1.0, Scales(length, _SIGMA), 0, 0)
        self._work = task.n_cells * (1 if task.p == 2 else _POWER_WORK) + _CALL_WORK
        self._count = 0
        self.has_stragglers: bool = earlier is not None and earlier.has_stragglers

    def settle(self, aim: Aim, budget: Budget) -> None:
        self._aim, self._budget = aim, budget
        self._top = min(max(aim.reach, 3 * self._speed), self.task.space.diameter)
        if self.has_stragglers:
            self._converge()
        elif aim.reach < 2 * self._speed:
            self._converge()
            self.ceiling = self.cost
        else:
            self._converge(_TRIAL)
            if not self._is_covered() and self._affords(_STRIDE):
                self.has_stragglers = not self._probe()
            if self.has_stragglers or self.doubt > aim.tolerance(self.cost):
                self._converge()

    def _is_covered(self) -> bool:
        return self.ceiling - self.cost <= _CEILING_SLACK * self._aim.tolerance(self.cost)

    def _affords(self, n: int) -> bool:
        return self._count + n <= _MAX_ITERATIONS and self._budget.affords(n * self._work)

    def _converge(self, limit: int = _MAX_ITERATIONS) -> None:
        """Iterate until the cost stays put."""
        self._restart(probing=self.has_stragglers)
        costs = [self._advance(_STRIDE)]
        while True:
            costs += [self._advance(_STRIDE) for _ in range(max(1, len(costs) // 4))]
            latest, recent = costs[-1], costs[len(costs) // 2 - 1 :]
            drift = _DRIFT_WEIGHTS[self.has_stragglers] * (max(recent) - min(recent))
            tolerance = self._aim.tolerance(latest)
            is_last = self._count >= limit or not self._affords(_STRIDE * max(1, len(costs) // 4))
            if drift <= tolerance or is_last:
                self.cost = max(self._look(), 0)
                self.doubt = max(drift, abs(self.cost - latest))
                if is_last or (
                    self.doubt <= tolerance and (not self.has_stragglers or self._is_covered())
                ):
                    return
            speed = latest ** (1 / self.task.p)
            if not 0.4 < speed / self._speed < 2.5 and latest > self._aim.floor:
                self._speed = speed
                self._restart(probing=self.has_stragglers)
                costs = [self._advance(_STRIDE)]

    def _probe(self) -> bool:
        """Iterate until the ceiling comes down to the cost, and return True; or to a higher one."""
        self._restart(probing=True)
        done = 0
        while self._affords(n := _STRIDE * max(1, done // (3 * _STRIDE))):
            latest, done = self._advance(n), done + n
            self._look()
            if self._is_covered():
                return True
            if done >= _TRIAL and self.ceiling - latest <= (latest - self.cost) / 4:
                return False
        return True

    def _restart(self, *, probing: bool) -> None:
        # A small mean speed is usually that of a few things that move faster.
        speed = min(max(_SLOW * self.task.space.diameter, self._speed), 3 * self._speed)
        sigma, speed = (_PROBING_SIGMA, max(speed, self._top / 2)) if probing else (_SIGMA, speed)
        task, old = self.task, self._state
        length = _SCALED_SPEED / speed
        ratio = length / old.scales.length
        arrays = {}
        for name, array in old.arrays.items():
            if name.startswith("dual") and ratio != 1:
                array = array * ratio ** (task.p - (name != "dual_time"))
            if name not in ("anchor", "bias"):
                arrays[name] = array
        state = State(old.problem, arrays, 1.0, Scales(length, sigma), 0, 0)
        steering = RunOptions(
            tol=0,
            max_iter=2**62,
            dtype=self._dtype,
            n_threads=task.n_threads and min(task.n_threads, 1 + task.n_cells // _CELLS_PER_THREAD),
            init=Transport(state, Outcome("stopped", 0.0, ())),
            tuning=Tuning(rescale=False, relaxation=_RELAXATION),
        )
        options = Options(GridOptions.of(old.problem.grid), old.problem.model, steering)
        self._run = Run(task.start, task.end, options)
        self._iterations = self._run.iterate()

    def _advance(self, n: int) -> float:
        """Return the cost after n more iterations."""
        for _ in range(n):
            next(self._iterations)
        self._count += n
        self._budget.spend(n * self._work)
        result = self._run.result()
        self._state = state_of(result)
        return float(result.distance**self.task.p)

    def _look(self) -> float:
        """Lower the ceiling. Return the cost of the iterate at the dual's prices."""
        p, arrays, top = self.task.p, self._state.arrays, self._top
        density = (arrays["frames"][1:] + arrays["frames"][:-1]) / 2
        priced, squares = _mean(density * arrays["dual_time"]) * self._price_unit(0), 0 * density
        for axis in self._cells.axes:
            faces = np.moveaxis(arrays[f"momentum_{axis}"], axis + 1, 0)
            after = np.roll(faces, -1, 0) if self._cells.periodic[axis] else faces[1:]
            flux = np.moveaxis(faces[: len(after)] + after, 0, axis + 1)
            priced += _mean(flux * arrays[f"dual_{axis}"]) / 2 * self._price_unit(1)
            squares += flux * flux
        flux = np.sqrt(squares) / 2
        speed = flux / np.maximum(density, flux / top + 1e-30)
        speed[density < 0] = top
        own = _mean(speed ** (p - 1) * (p * flux - (p - 1) * density * speed))
        self.ceiling = min(self.ceiling, own)
        return p * priced

    def _price_unit(self, order: int) -> float:
        """That of the dual of time (0), or of another axis (1)."""
        return float(self._state.scales.length ** (order - self.task.p))

    def _prices(self, axis: int, step: int | slice) -> Array:
        dual = self._state.arrays[f"dual_{axis}"][step]
        return dual * np.float64(self.task.p * self._price_unit(1))

    def slopes(self, axis: int) -> tuple[Array, Array]:
        return -self._prices(axis, 0), self._prices(axis, -1)

    def jitter_cost(self, variance: float) -> float:
        p, arrays = self.task.p, self._state.arrays
        if p == 2 or variance == 0:
            return variance
        step = self.task.steps // 2
        density = (arrays["frames"][step] + arrays["frames"][step + 1]).clip(0) / 2
        costs = arrays["dual_time"][step].clip(max=0) * np.float64(
            self._price_unit(0) * p / (1 - p)
        )
        return _mean(density * ((costs ** (2 / p) + variance) ** (p / 2) - costs))

    def potentials(self) -> tuple[Array, Array]:
        slopes = [self._prices(axis, slice(None)).mean(0) for axis in self._cells.axes]
        rates = self._state.arrays["dual_time"] * np.float64(self.task.p * self._price_unit(0))
        steps = self.task.steps
        lateness = (np.arange(steps) + 0.5) / steps
        mean = self._cells.integral(slopes)
        before, after = (np.einsum("t,t...", w / steps, rates) for w in (1 - lateness, lateness))
        return before - mean, after + mean


def _mean(array: Floats) -> float:
    return float(array.mean(dtype=np.float64))


def _crossfade(problem: Problem, dtype: Precision) -> Floats:
    times = np.linspace(0, 1, problem.grid.steps + 1, dtype=dtype)
    change = (problem.end - problem.start).astype(dtype)
    frames: Floats = problem.start.astype(dtype) + np.multiply.outer(times, change)
    return frames


def _regridded(state: State, grid: Grid, dtype: Precision) -> dict[str, Floats]:
    """An iterate on another grid, with its frames as their difference from the cross-fade."""
    old = state.problem.grid
    arrays = {}
    for name, array in state.arrays.items():
        if name in ("anchor", "bias"):
            continue
        if name == "frames":
            array = array - _crossfade(state.problem, array.dtype)
        sizes = zip((old.steps, *old.shape), (grid.steps, *grid.shape), strict=True)
        for axis, (before, after) in reversed(list(enumerate(sizes))):
            periodic = axis > 0 and grid.periodic[axis - 1]
            if before == after:
                continue
            if name == ("frames" if axis == 0 else f"momentum_{axis - 1}"):
                array = combined(array, axis, between_faces(before, after, periodic))
            elif after > before:
                array = combined(array, axis, between_centres(before, after, periodic))
            else:
                array = combined(array, axis, overlaps(before, after))
        arrays[name] = array.astype(dtype)
    return arrays
