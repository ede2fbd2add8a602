"""Where each cell of a grid lies in memory.

A field is one flat array ordered ``[slab][time][channel][middle][column]``. The slab axis is shared
among threads and solved without a transform; columns are contiguous and padded to whole vectors;
the middle axis exists for volumes only. Each slab has one spare plane, which holds the last frame.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from colorot._machine import Floats
from colorot._model import Grid
from colorot._solver.fft_lengths import fft_cost

TIME, SLAB, CHANNEL, MIDDLE, COLUMN = range(5)

# Elements before and after a field, for reads just outside a row.
_MARGIN = 64
_SHORTEST_RANGE = 6  # slabs


@dataclass(frozen=True)
class Layout:
    """``axes``, ``lengths``, ``periodic`` and ``strides`` are indexed by role."""

    grid: Grid
    axes: tuple[int | None, ...]  # the image axis that plays each role
    lengths: tuple[int, ...]
    periodic: tuple[bool, ...]
    strides: tuple[int, ...]
    origin: int = _MARGIN

    @classmethod
    def choose(cls, grid: Grid, lanes: int) -> "Layout":
        spatial: list[int | None] = [axis for axis in grid.spatial_axes if grid.shape[axis] > 1]
        spatial += [None] * (3 - len(spatial))

        def length(axis: int | None) -> int:
            return 1 if axis is None else grid.shape[axis]

        slab, middle, column = min(
            itertools.permutations(spatial),
            key=lambda order: _cost(length(order[0]), length(order[1]), length(order[2]), lanes),
        )
        channel = grid.channel_axis if length(grid.channel_axis) > 1 else None
        axes = (None, slab, channel, middle, column)
        row = _padded(length(column), lanes)
        plane = length(channel) * length(middle) * row
        return cls(
            grid,
            axes,
            lengths=(grid.steps, *map(length, axes[1:])),
            periodic=tuple(axis is not None and grid.periodic[axis] for axis in axes),
            strides=(plane, (grid.steps + 1) * plane, length(middle) * row, row, 1),
        )

    @property
    def roles(self) -> tuple[int, ...]:
        """The roles that have faces: time, then each axis longer than one cell."""
        return (TIME, *(role for role, axis in enumerate(self.axes) if axis is not None))

    @property
    def moving_axes(self) -> tuple[int, ...]:
        """The image axes that carry momentum, in the order of their fields."""
        return tuple(axis for axis in self.axes if axis is not None)

    @property
    def spatial_fields(self) -> tuple[int, ...]:
        """The places in ``roles`` of the axes that are neither time nor colour."""
        return tuple(k for k, role in enumerate(self.roles) if role not in (TIME, CHANNEL))

    @property
    def size(self) -> int:
        """Elements in a field. A slab of zeros at the end is the last wall of the slab axis."""
        n_slabs = self.lengths[SLAB] + (self.axes[SLAB] is not None)
        return n_slabs * self.strides[SLAB] + 2 * _MARGIN

    def ranges(self, n_threads: int) -> NDArray[np.intp]:
        """Where the ranges of slabs begin and end that threads take as they come free.

        Cores differ in speed, so ranges get shorter toward the end; but each seam costs a little.
        """
        bounds, left = [0], self.lengths[SLAB]
        while left:
            halve = n_threads > 1 and left >= 2 * n_threads * _SHORTEST_RANGE
            taken = left // 2 if halve else left
            bounds += [bounds[-1] + taken * (k + 1) // n_threads for k in range(n_threads)]
            left -= taken
        return np.array(bounds, np.intp)

    def links(self) -> NDArray[np.intp]:
        """How far a row's neighbours lie, so that the kernels need not work it out for each row.

        Indexed ``[first, inner or last slab][first or later step][row][ahead, behind][field]``.
        Nothing lies behind a wall or the first frame, which 0 says. Ahead of a mirror axis's last
        cell lies its first face: both are walls.
        """
        lengths = self.lengths
        slab, step, channel, middle = np.ix_(
            [0, min(1, lengths[SLAB] - 1), lengths[SLAB] - 1],
            [0, 1],
            range(lengths[CHANNEL]),
            range(lengths[MIDDLE]),
        )
        places = {TIME: step, SLAB: slab, CHANNEL: channel, MIDDLE: middle}
        links = np.zeros((3, 2, lengths[CHANNEL], lengths[MIDDLE], 2, len(lengths)), np.intp)
        for k, role in enumerate(self.roles):
            if role == COLUMN:
                links[..., k] = 1, -1
                continue
            place, last, stride = places[role], lengths[role] - (role != TIME), self.strides[role]
            links[..., 0, k] = stride * np.where(place < last, 1, -last)
            links[..., 1, k] = stride * np.where(place > 0, -1, last * self.periodic[role])
        return links.reshape(3, 2, -1, *links.shape[-2:])

    def view(self, field: Floats, shape: tuple[int, ...] | None = None) -> Floats:
        """Show a field with time first and the image's axes in their own order."""
        strides = [self.strides[TIME]] + [
            self.strides[self.axes.index(axis)] if axis in self.axes else 0
            for axis in range(len(self.grid.shape))
        ]
        return as_strided(
            field[self.origin :],
            shape or (self.grid.steps, *self.grid.shape),
            [stride * field.itemsize for stride in strides],
        )


def _padded(n: int, lanes: int) -> int:
    return -(-n // lanes) * lanes


def _cost(n_slabs: int, n_middle: int, n_columns: int, lanes: int) -> float:
    """Rough time per cell, in units of a well-sized FFT."""
    row_overhead = 4 * lanes
    sweep = 8 * (_padded(n_columns, lanes) + row_overhead) / n_columns
    out_of_cache = math.log2(max(1, n_middle * n_columns / 256)) / 2
    single_threaded = 4 / n_slabs
    return sweep + 2 * fft_cost(n_columns) + (n_middle - 1) / 16 + out_of_cache + single_threaded
