"""Settle the flow to a fraction of a cell, where the two pictures show the same thing.

The solver sees blurred pictures, so its flow brings shared detail together only to within some
pixels, and the blend would show it twice. A few Lucas-Kanade steps close that gap.
"""

import numpy as np

from .._pictures import resize
from .flow import WEIGHTS, Flow
from .kernels import warp
from .plane import Array, Plane, channel_sum, derivatives, smoothstep

# Pixels to a cell at which the pictures are compared, and the steps taken there.
_LEVELS = ((1, 2), (2, 3), (4, 3))
DETAIL = _LEVELS[-1][0]
_WINDOW = 2.5  # cells
_EXPECTED_ERROR = 0.5  # pixels of the level
_HIGH = 2.0
_SM = 1.5
_GATE = (0.3, 0.7)


def align(flow: Flow, start: Array, end: Array) -> Flow:
    """Return the flow, corrected where it carries like detail of the pictures to nearly one place."""
    plane, grid = flow.plane, flow.displacement.shape[:2]
    means = float(start.mean()), float(end.mean())
    if min(means) < 1e-6:
        return flow
    for pixels_per_cell, n_steps in _LEVELS:
        zoom = [min(pixels_per_cell, -(-start.shape[axis] // grid[axis])) for axis in (0, 1)]
        shape = grid[0] * zoom[0], grid[1] * zoom[1]
        # Equally bright, with room to brighten before the renderer clips.
        splines = [
            plane.interpolating_spline(resize(picture, shape) * (min(means) / mean / 4))
            for picture, mean in zip((start, end), means, strict=True)
        ]
        for _ in range(n_steps):
            first, last = (_detail(plane, part) for part in flow.carry_apart(0.5, splines, shape))
            step = _step(flow, first, last)
            flow = flow.moving_by(flow.displacement + flow.moving_by(step / np.float32(zoom)).smoothed(_SM).displacement)
    return flow


def _detail(plane: Plane, picture: Array) -> Array:
    grey = channel_sum(picture)
    return plane.blur(grey, 0.7) - plane.blur(grey, _HIGH)


def _step(flow: Flow, first: Array, last: Array) -> Array:
    """Return the change of displacement, in pixels, that best makes two halfway pictures agree."""
    plane, (height, width, _) = flow.plane, flow.displacement.shape
    down, across = derivatives(plane.pad((first + last) / 2, 1))
    gap = first - last

    def pooled(product: Array) -> Array:
        rows = product.reshape(height, -1, product.shape[1]).mean(axis=1)
        return rows.reshape(height, width, -1).mean(axis=2)

    pairs = (down, down), (down, across), (across, across), (down, gap), (across, gap), (gap, gap), (first, last)
    moments = plane.blur(np.stack([pooled(a * b) for a, b in pairs], -1), _WINDOW)
    yy, xy, xx, y_gap, x_gap, mismatch, agreement = np.moveaxis(moments.astype(np.float64), -1, 0)
    power = np.maximum(mismatch + 2 * agreement, 0)
    floor = 1e-4 * power.mean() + 1e-20
    damping = (mismatch + floor) / _EXPECTED_ERROR**2 * 0.1 + 0.01 * (xx + yy)
    yy, xx = yy + damping, xx + damping
    trust = smoothstep(2 * agreement / (power + floor), *_GATE) / (yy * xx - xy * xy)
    step = np.stack([xx * y_gap - xy * x_gap, yy * x_gap - xy * y_gap], -1) * trust[..., None]
    return step.astype(np.float32)
