"""A checked transport problem: the grid, the model and the two images."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from colorot._machine import Precision, Samples
from colorot._model.grid import Grid
from colorot._model.images import density, out_of_range
from colorot._model.model import Model


@dataclass(frozen=True, eq=False)
class Problem:
    """``start`` and ``end`` are the images as given, before any balancing."""

    grid: Grid
    model: Model
    start: NDArray[np.float64]
    end: NDArray[np.float64]

    @cached_property
    def means(self) -> tuple[float, float]:
        return float(self.start.mean()), float(self.end.mean())

    @property
    def balance_factors(self) -> tuple[float, float]:
        """What the two images are multiplied by to give the problem that is solved."""
        if not self.model.balance:
            return 1.0, 1.0
        first, last = self.means
        if first == 0 or last == 0:
            return 0.0, 0.0
        return (first + last) / 2 / first, (first + last) / 2 / last

    @property
    def is_black(self) -> bool:
        """Whether the problem that is solved has no mass at all."""
        return not np.multiply(self.balance_factors, self.means).any()

    @cached_property
    def rms(self) -> float:
        """The root mean square of the images that are solved for; 1 if both are black."""
        first, last = self.balance_factors
        peak = max(first * float(self.start.max()), last * float(self.end.max()))
        if peak == 0:
            return 1.0
        squares = np.mean((self.start * first / peak) ** 2) + np.mean((self.end * last / peak) ** 2)
        return peak * math.sqrt(squares / 2)

    def typical_speed(self, distance: float) -> float:
        """A transport's distance as a scale for the iteration, which must not be near zero."""
        # A strong TV term sets the size of the dual, however little moves.
        return max(distance, 0.03 * self.grid.extent, 2 * self.model.tv ** (1 / self.model.p))

    def matches(self, other: "Problem") -> bool:
        return (
            (self.grid, self.model) == (other.grid, other.model)
            and np.array_equal(self.start, other.start)
            and np.array_equal(self.end, other.end)
        )


def pose(grid: Grid, model: Model, start: Samples, end: Samples, dtype: Precision) -> Problem:
    """Copy the images, and check that they suit the model and the precision."""
    result = Problem(grid, model, density("start", start, dtype), density("end", end, dtype))
    peak = max(float(result.start.max()), float(result.end.max()))
    if 0 < peak < float(np.finfo(dtype).tiny) * 1e4:
        raise ValueError(out_of_range("start and end", peak, dtype))
    if not any(result.balance_factors):
        # Balancing against black leaves a cross-fade, and nothing to bound.
        return replace(result, model=replace(model, bounds=None))
    if model.bounds is not None and model.penalty is None:
        _check_mass_fits(result, *model.limits)
    return result


def _check_mass_fits(problem: Problem, low: float, high: float) -> None:
    """The constraint fixes each frame's mean, so the bounds must contain it."""
    first, last = np.multiply(problem.balance_factors, problem.means)
    means = np.linspace(first, last, problem.grid.steps + 1)[1:-1]
    slack = 1e-7 * means.max()
    if means.min() < low - slack or means.max() > high + slack:
        raise ValueError(
            f"bounds=({low:g}, {high:g}) cannot hold the mass: the inner frames have means from "
            f"{means.min():.6g} to {means.max():.6g}; widen the bounds to include them, or set "
            "penalty so that mass may change"
        )
