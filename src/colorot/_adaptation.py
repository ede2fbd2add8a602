"""The rule that adapts the step sizes, and when it and the stopping test run."""

from colorot._iteration import Measurement
from colorot._problem import Problem
from colorot._state import Scales


def is_checkpoint(age: int) -> bool:
    return age % 10 == 0


def _extent(problem: Problem) -> float:
    grid = problem.grid
    return max(n * h for n, h in zip(grid.shape, grid.spacing, strict=True))


def initial_scales(problem: Problem) -> Scales:
    return Scales(10 / _extent(problem))


def adapt(problem: Problem, scales: Scales, age: int, measurement: Measurement) -> Scales:
    if age not in (10, 20, 40):
        return scales
    return Scales(1 / max(measurement.distance, 1e-3 * _extent(problem)))
