"""One smooth map for the whole morph, and what it asks of the renderer at any time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from colorot._morph.kernels import warp
from colorot._morph.plane import Array, Plane, blur_padded, derivatives, smoothstep

# The 16 values of a node. Pairs are (row, column), and the start's come before the end's.
OFFSETS = slice(0, 4)  # to the places in the two pictures, in their pixels
WIDTHS = slice(4, 8)  # of the kernels that sample them
TINT = slice(8, 11)  # added to each channel's share of the blend
FILL = slice(12, 15)  # added to the blend
WEIGHTS = slice(11, 16, 4)  # of the two pictures in the blend

# A picture may shrink by this much before its kernel widens against aliasing.
_SHARP_SHRINKAGE = 1.5
_LEAST_AREA = 0.01


@dataclass(frozen=True, eq=False)
class Flow:
    """The point that is at z halfway is at ``z + (t - 1/2) * displacement[z]`` at time t."""

    plane: Plane
    displacement: Array  # (h, w, 2), in cells of the grid
    anchored: Array  # (h, w, 1): 1 where a mirror border holds the flow, 0 where it is free
    # (h, w, 2): the area of a halfway cell in the start and in the end. Aligning leaves it alone,
    # since small shifts change areas enough to mottle the blend.
    areas: Array

    def extended(self, margin: int, axes: tuple[int, ...] = (0, 1)) -> Array:
        """The displacement with margins, odd across a mirror border so that none crosses it."""
        values = np.concatenate([self.displacement, self.anchored], axis=-1)
        for axis in axes:
            values = self.plane.pad(values, margin, (axis,))
            if not self.plane.periodic[axis]:
                lines = values.swapaxes(0, axis)
                for outside, edge in ((lines[:margin], margin), (lines[-margin:], -margin - 1)):
                    at_border = lines[edge, :, axis] * (1 - lines[edge, :, 2])
                    outside[..., axis] = 2 * at_border - outside[..., axis]
        return values[..., :2]

    def smoothed(self, sigma: float) -> "Flow":
        flow, reach = self, int(3 * sigma) + 1
        for axis in (0, 1):
            flow = flow.moving_by(blur_padded(flow.extended(reach, (axis,)), sigma, axis, reach))
        return flow

    def with_own_areas(self) -> "Flow":
        down, across = derivatives(self.extended(1))
        half = np.array([-0.5, 0.5], np.float32)
        areas = (1 + half * down[..., :1]) * (1 + half * across[..., 1:])
        areas -= half * half * down[..., 1:] * across[..., :1]
        return replace(self, areas=np.maximum(areas, _LEAST_AREA))

    def moving_by(self, displacement: Array) -> "Flow":
        return replace(self, displacement=displacement)

    @cached_property
    def _spline(self) -> Array:
        margin = warp.SPLINE_MARGIN
        return np.concatenate([self.extended(margin), self.plane.pad(self.areas, margin)], axis=-1)

    def nodes(self, t: float, shape: tuple[int, ...]) -> Array:
        """Return the nodes that carry two pictures of ``shape`` to time ``t``."""
        plane, grid = self.plane, self.displacement.shape[:2]
        velocity = warp.advect(
            self._spline, plane.periodic, t - 0.5, warp.GRID_RIM + 1, plane.n_threads
        )
        down, across = derivatives(velocity)
        velocity, areas = velocity[1:-1, 1:-1, :2], velocity[1:-1, 1:-1, 2:]
        # Area is quadratic in time, and 1 halfway.
        area = (1 - 2 * t) * ((1 - t) * areas[..., 0] - t * areas[..., 1]) + 4 * t * (1 - t)
        area = np.maximum(area, (1 - t) ** 2 * areas[..., 0] + t * t * areas[..., 1])
        nodes = np.zeros((*velocity.shape[:2], 16), np.float32)
        for side, (time, share) in enumerate(((-t, 1 - t), (1 - t, t))):
            # The derivative of the place in the picture is [[a, b], [c, d]].
            a, b = 1 + time * down[..., 0], time * across[..., 0]
            c, d = time * down[..., 1], 1 + time * across[..., 1]
            weight = share * areas[..., side] / area
            for axis, shrinkage_squared in enumerate((a * a + b * b, c * c + d * d)):
                lane, offset = 2 * side + axis, time * velocity[..., axis]
                nodes[..., OFFSETS][..., lane] = offset * (shape[axis] / grid[axis])
                excess = np.maximum(shrinkage_squared - _SHARP_SHRINKAGE**2, 0)
                nodes[..., WIDTHS][..., lane] = np.sqrt(1 + excess / 4)
                if not plane.periodic[axis]:
                    weight *= _inside(plane, offset, np.sqrt(shrinkage_squared), axis)
            nodes[..., WEIGHTS][..., side] = weight
        return nodes

    def render(self, nodes: Array, splines: list[Array]) -> Array:
        """Return the (H, W, 3) blend of the splines of two pictures."""
        return warp.render(nodes, splines[0], splines[1], self.plane.periodic, self.plane.n_threads)


def _inside(plane: Plane, offset: Array, shrinkage: Array, axis: int) -> Array:
    """Fade out what would come from past a mirror border, and so is not there."""
    length = offset.shape[axis] - 2 * warp.GRID_RIM
    # The rim is itself past the border, so it takes the values of the cells that it mirrors.
    cells = plane.source_indices(axis, length, warp.GRID_RIM)
    from_middle = np.expand_dims((cells - (length - 1) / 2).astype(np.float32), 1 - axis)
    overshoot = np.abs(from_middle + offset.take(cells + warp.GRID_RIM, axis)) - length / 2
    # Measured in the frame's cells, or the edge of a shrunken picture would be jagged.
    return 1 - smoothstep(overshoot / np.maximum(shrinkage, 0.25), -0.1, 1.6)
