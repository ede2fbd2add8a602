"""Everything that a run needs to go on, free of any memory layout."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from colorot._machine import Floats
from colorot._model import Grid, Model, Problem

# Images this far from 1, in powers of two, are stored rescaled so that no square overflows.
_PLAIN_RANGE = 18


@dataclass(frozen=True)
class Scales:
    """The adaptive part of the step sizes."""

    length: float  # every spacing is multiplied by this, and the duals are in those units
    sigma: float  # the dual step times the images' rms, unless the tuning sets it


@dataclass(frozen=True, eq=False)
class State:
    """An iterate. ``array_shapes`` lists what ``arrays`` holds."""

    problem: Problem
    arrays: dict[str, Floats]
    unit: float  # frames and momentum are stored divided by this power of two
    scales: Scales
    age: int  # iterations on this problem, earlier runs included
    anchor_age: int  # when the anchor was dropped

    @property
    def dtype(self) -> np.dtype[np.floating]:
        return self.arrays["frames"].dtype


def mass_unit(rms: float) -> float:
    exponent = round(math.log2(rms))
    return 1.0 if abs(exponent) <= _PLAIN_RANGE else 2.0**exponent


def sampled_steps(steps: int) -> range:
    """The frames that are copied at each checkpoint, as an anchor to measure drift against."""
    return range(min(4, steps // 2), steps, 8)


def field_names(grid: Grid, model: Model, axes: Sequence[int]) -> tuple[list[str], list[str]]:
    """The primal and the dual fields, for the axes that carry momentum and in their order."""
    primal = ["frames", *(f"momentum_{axis}" for axis in axes)]
    dual = ["dual_time", *(f"dual_{axis}" for axis in axes)]
    dual += [f"dual_tv_{axis}" for axis in axes if model.tv and axis != grid.channel_axis]
    dual += ["dual_bounds"] * (model.bounds is not None)
    return primal, dual


def array_shapes(problem: Problem) -> dict[str, tuple[int, ...]]:
    """The arrays of a state. Axes of one cell have none, and a late one has a bias too."""
    grid = problem.grid
    axes = [axis for axis, length in enumerate(grid.shape) if length > 1]
    primal, dual = field_names(grid, problem.model, axes)
    faces = [(grid.steps + 1, *grid.shape), *map(grid.face_shape, axes)]
    return {
        **dict(zip(primal, faces, strict=True)),
        **dict.fromkeys(dual, (grid.steps, *grid.shape)),
        "anchor": (len(sampled_steps(grid.steps)), *grid.shape),
    }
