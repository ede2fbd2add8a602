"""An iterate of `solve`'s iteration, with step sizes of the caller's choosing."""

from collections.abc import Iterator

import numpy as np

from colorot._distance.flow import Task
from colorot._distance.resampling import between_centres, between_faces, combined, overlaps
from colorot._distance.space import Array
from colorot._distance.staggered import Staggered
from colorot._machine import Floats, Precision
from colorot._model import Grid, GridOptions, Model, Problem, Tuning
from colorot._results import Outcome, Scales, State, Transport, state_of
from colorot._solver import Options, Run, RunOptions

_SCALED_SPEED = 0.8
_RELAXATION = 1.6  # More makes the cost swing.
# The linear system's condition is about the square of diameter * steps / speed. Beyond these values
# of that ratio, rounding makes the iteration diverge.
_FLOAT32_RATIO, _FLOAT64_RATIO = 2e3, 1e8
_FLOAT32_CHANGE = 1e-3  # Images that differ by less than this need float64 too.
# The optimum leans on what is missed, so repricing overstates the loss. Measured on closed forms.
_ONSET_SHARE = 0.76
_CELLS_PER_THREAD = 2**15
_OWN_STATE = ("anchor", "bias")  # of a run, and of no use to the next


class Iterate:
    """Costs are distances to the power p. Call ``restart`` before ``advance``."""

    def __init__(self, task: Task, cells: Staggered, earlier: "Iterate | None") -> None:
        self.task, self._cells = task, cells
        grid = Grid(task.steps, cells.shape, task.space.n_axes, cells.periodic, cells.spacing)
        problem = Problem(grid, Model(p=task.p), task.start, task.end)
        is_subtle = np.abs(task.end - task.start).mean() < _FLOAT32_CHANGE
        self._dtype: Precision = np.dtype("float64" if is_subtle else "float32")
        arrays = {} if earlier is None else _regridded(earlier._state, grid, self._dtype)
        arrays["frames"] = np.add(arrays.get("frames", 0), _crossfade(problem, self._dtype))
        scales = Scales(1, 1) if earlier is None else earlier._state.scales
        self._state: State = State(problem, arrays, 1.0, scales, 0, 0)

    def restart(self, sigma: float, speed: float) -> None:
        """Go on with step sizes that suit mass of this speed."""
        task, old = self.task, self._state
        crossing = task.space.diameter * task.steps
        if crossing / speed > _FLOAT32_RATIO:
            self._dtype = np.dtype(np.float64)
        length = _SCALED_SPEED / max(speed, crossing / _FLOAT64_RATIO)
        ratio = length / old.scales.length
        arrays = {}
        for name, array in old.arrays.items():
            if name.startswith("dual") and ratio != 1:
                array = array * ratio ** (task.p - (name != "dual_time"))
            if name not in _OWN_STATE:
                arrays[name] = array
        state = State(old.problem, arrays, 1.0, Scales(length, sigma), 0, 0)
        useful = 1 + task.n_cells // _CELLS_PER_THREAD
        steering = RunOptions(
            tol=0,
            max_iter=2**62,
            dtype=self._dtype,
            n_threads=1 if useful == 1 else task.n_threads and min(task.n_threads, useful),
            init=Transport(state, Outcome("stopped", 0.0, ())),
            tuning=Tuning(rescale=False, relaxation=_RELAXATION),
        )
        options = Options(GridOptions.of(old.problem.grid), old.problem.model, steering)
        self._run = Run(task.start, task.end, options)
        self._iterations: Iterator[None] = self._run.iterate()

    def advance(self, n: int) -> float:
        """Return the cost at the proximal point after n more iterations."""
        try:
            for _ in range(n):
                next(self._iterations)
        except ValueError as error:  # Every option was checked, so this is an overflow.
            raise OverflowError(*error.args) from error
        result = self._run.result()
        self._state = state_of(result)
        return float(result.distance**self.task.p)

    def costs(self, top: float) -> tuple[float, float]:
        """The cost at the dual's prices, and the true one but for a speed limit of ``top``.

        The first is off by the product of the primal and the dual error. The second is at least
        the least cost, unless that needs greater speeds.
        """
        p, arrays = self.task.p, self._state.arrays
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
        return max(p * priced, 0), own

    def _price_unit(self, order: int) -> float:
        """That of the dual of time (0), or of another axis (1)."""
        return float(self._state.scales.length ** (order - self.task.p))

    def _prices(self, axis: int, step: int | slice) -> Array:
        dual = self._state.arrays[f"dual_{axis}"][step]
        return dual * np.float64(self.task.p * self._price_unit(1))

    def slopes(self, axis: int) -> tuple[Array, Array]:
        return -self._prices(axis, 0), self._prices(axis, -1)

    def onset_cost(self) -> float:
        """What the first and the last step miss of the cost of filling an empty channel.

        Such a channel grows as t ** p, and no number of steps follows that to second order. This
        prices those two steps along their true curve instead.
        """
        p, color, arrays = self.task.p, self.task.space.n_axes, self._state.arrays
        if self.task.space.channels == 1:
            return 0.0
        total = 0.0
        for step, inner in ((0, 1), (-1, -2)):
            given, later = (arrays["frames"][k].clip(0).astype(np.float64) for k in (step, inner))
            masses = [each.sum(-1, keepdims=True) + 1e-30 for each in (given, later)]
            before, after = (given / masses[0]) ** (1 / p), (later / masses[1]) ** (1 / p)
            growth = (after - before).clip(0) / (after + before + 1e-30)
            # Where mass has only just arrived, its colour has not changed but been carried there.
            weight = (growth + growth**2) / 2 * np.minimum(masses[0] / masses[1], 1)
            faces = arrays[f"momentum_{color}"][step]
            flux = (faces + np.roll(faces, -1, color))[..., : given.shape[-1]] / 2
            total += _mean(weight * np.abs(flux * self._prices(color, step)))
        return total * _ONSET_SHARE * (p / 2 ** (1 - 1 / p) - 1) / self.task.steps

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
    sizes = list(enumerate(zip((old.steps, *old.shape), (grid.steps, *grid.shape), strict=True)))
    # Shrink first, and leave the axes with long rows, which are quickest, for the largest arrays.
    sizes.sort(key=lambda each: (each[1][1] > each[1][0], -each[0]))
    arrays = {}
    for name, array in state.arrays.items():
        if name in _OWN_STATE:
            continue
        if name == "frames":
            array = array - _crossfade(state.problem, array.dtype)
        for axis, (before, after) in sizes:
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
