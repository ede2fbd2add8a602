"""A validated transport problem: the grid, the model and the two images."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Boundary = Literal["mirror", "periodic"]
TVNorm = Literal["isotropic", "anisotropic"]


@dataclass(frozen=True)
class Grid:
    """The cells. The tuples have one entry for each axis of an image, in the input's order."""

    steps: int
    shape: tuple[int, ...]
    channel_axis: int | None
    periodic: tuple[bool, ...]
    spacing: tuple[float, ...]

    @property
    def n_cells(self) -> int:
        return self.steps * math.prod(self.shape)

    @property
    def spatial_axes(self) -> tuple[int, ...]:
        return tuple(axis for axis in range(len(self.shape)) if axis != self.channel_axis)

    @property
    def extent(self) -> float:
        """The longest side of the image, or the colour axis's length for a single pixel."""
        moving = [axis for axis in self.spatial_axes if self.shape[axis] > 1]
        return max(
            self.shape[axis] * self.spacing[axis] for axis in moving or range(len(self.shape))
        )

    def face_shape(self, axis: int) -> tuple[int, ...]:
        """The shape of one axis's momentum, time first."""
        shape = list(self.shape)
        shape[axis] += not self.periodic[axis]
        return (self.steps, *shape)

    def face_sums(self, faces: NDArray[Any], axis: int) -> NDArray[Any]:
        """Add up each cell's two faces on an axis, in one step's momentum."""
        sums: NDArray[Any] = faces + np.roll(faces, -1, axis)
        return sums.take(range(self.shape[axis]), axis)


@dataclass(frozen=True)
class Model:
    """What is minimised. Open bounds are infinite."""

    p: float
    penalty: float | None
    tv: float
    tv_norm: TVNorm
    bounds: tuple[float, float] | None
    balance: bool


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
