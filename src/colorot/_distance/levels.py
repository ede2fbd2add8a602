"""An image on the grid of a level, and how much of it that grid does not show.

At level 0 the cells are about as large as the pixels' shortest side. Each level up doubles them.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from colorot._distance.density import Density
from colorot._distance.resampling import averaged, combined, merged_pairs, offsets, overlaps
from colorot._distance.space import Array, Shape, Space
from colorot._machine import Samples

# Larger images are first reduced to a base level, and what is finer is taken at its worst.
_SMALL_IMAGE = 2**22
_LASTING_VALUES = 2**16
_COARSEST_BASE = 3
_FIRST_CELLS = (1, 32, 300, 1000)  # at most, by the number of axes
_SPARSE_SHARE, _SPARSE_DENSITY = 0.2, 0.01  # of the cells, with less than this
_LEAST_DEPTH = 2  # of the base below a level


@dataclass(frozen=True)
class Coarse:
    """The arrays have the level's shape."""

    density: Array  # with a mean of 1
    moments: list[Array]  # for each axis, the density times its centroid's offset in the cell
    detail: float  # about the squared distance from the image to this

    @property
    def is_sparse(self) -> bool:
        return bool(np.mean(self.density < _SPARSE_DENSITY) > _SPARSE_SHARE)

    def roughness(self, axis: int) -> float:
        """1 if the mass lies in single cells along an axis, and near 0 if that is smooth.

        Beyond the frame counts as empty, since mass that leaves a wall spreads as from an edge.
        """
        lines = np.moveaxis(self.density, axis, 0)
        if len(lines) == 1:
            return 0.0
        steps = (lines[1:] - lines[:-1]) ** 2 / (lines[1:] + lines[:-1] + 1e-300)
        return float((steps.sum() + lines[0].sum() + lines[-1].sum()) / (2 * lines.size))


@functools.lru_cache(256)
def doublings(space: Space, level: int) -> Shape:
    """For each axis, how often the pixels are merged in pairs, or if negative, halved."""
    return tuple(level - round(math.log2(h / min(space.spacing))) for h in space.spacing)


@functools.lru_cache(256)
def level_space(space: Space, level: int) -> Space:
    merges = zip(space.shape, doublings(space, level), strict=True)
    shape = tuple(math.ceil(n / 2**count) for n, count in merges)
    return replace(space, shape=shape, spacing=tuple((space.sides / shape).tolist()))


@functools.lru_cache(256)
def first_level(space: Space) -> int:
    """The coarsest that says anything: about 16 cells a side."""
    n_cells = _FIRST_CELLS[space.n_axes]
    level = math.ceil(math.log2(max(space.sides) / min(space.spacing))) if space.shape else 0
    while space.shape and math.prod(level_space(space, level - 1).shape) <= n_cells:
        level -= 1
    return level


def coarse(image: Density, level: int, n_threads: int | None) -> Coarse:
    # The coarsest levels serve most pairs, and the finest would fill the memory.
    size = math.prod(level_space(image.space, level).shape) * image.space.channels
    return image.remember(
        ("level", level), lambda: _coarse(image, level, n_threads), lasting=size <= _LASTING_VALUES
    )


def _coarse(image: Density, level: int, n_threads: int | None) -> Coarse:
    space = level_space(image.space, level)
    base = min(max(level - _LEAST_DEPTH, 0), _COARSEST_BASE) * (image.values.size > _SMALL_IMAGE)
    density: Samples = _base(image, base, n_threads)
    moments: list[Array] = []
    for axis, n in enumerate(space.shape):
        old = density.shape[axis]
        moments = [combined(each, axis, overlaps(old, n), n_threads) for each in moments]
        moments.append(combined(density, axis, offsets(old, n), n_threads) * space.spacing[axis])
        density = combined(density, axis, overlaps(old, n), n_threads)
    scale = image.values.size / image.mass
    detail = 0.0
    if level > 0:
        details = image.remember(("details", base), lambda: _details(image, base, n_threads))
        detail = details[min(level - base, len(details) - 1)]
    return Coarse(
        np.multiply(density, scale, dtype=np.float64), [each * scale for each in moments], detail
    )


def _base(image: Density, base: int, n_threads: int | None) -> Samples:
    if base == 0:
        return image.values
    shape = tuple(map(min, level_space(image.space, base).shape, image.space.shape))
    return image.remember(("base", base), lambda: averaged(image.values, shape, n_threads))


def _details(image: Density, base: int, n_threads: int | None) -> list[float]:
    """The detail of each level from the base up: the cost of evening out pairs, level by level."""
    space, masses = image.space, _base(image, base, n_threads)
    sides = space.sides / masses.shape[:-1]
    details = [float(sides**2 @ (sides > np.multiply(space.spacing, 1.001))) / 3]
    total = image.mass * masses.size / image.values.size
    while max(masses.shape[:-1], default=1) > 1:
        cost = 0.0
        for axis, count in enumerate(doublings(space, base + len(details))):
            if count > 0 and masses.shape[axis] > 1:
                masses, unevenness = merged_pairs(masses, axis)
                cost += unevenness / total * sides[axis] ** 2 / 3
                sides[axis] *= 2
        details.append(details[-1] + cost)
    return details
