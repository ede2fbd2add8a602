"""Settle the flow to a fraction of a cell, where the two pictures show the same thing.

The solver sees blurred pictures, so its flow brings shared outlines and detail together only to
within some pixels, and the blend would show them twice. Lucas-Kanade steps close that gap.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from colorot._morph.flow import Flow
from colorot._morph.plane import Array, Plane, channel_sum, derivatives, smoothstep
from colorot._pictures import resize


class _Level(NamedTuple):
    zoom: int  # pixels to a cell
    blur: float  # pixels; the band compared lies between this and three times this
    n_steps: int
    likeness: tuple[float, float]  # correlations over which a step goes from ignored to taken


_OUTLINE_LEVELS = (_Level(1, 1.5, 5, (0.2, 0.6)), _Level(1, 0.7, 3, (0.2, 0.6)))
_DETAIL_LEVELS = (
    _Level(1, 0.7, 3, (0.45, 0.8)),
    _Level(2, 0.7, 3, (0.3, 0.6)),
    _Level(4, 0.7, 2, (0.2, 0.6)),
)
FINEST_ZOOM = _DETAIL_LEVELS[-1].zoom
_WINDOW = 2.0  # cells
_STEP_BLUR = 2.0  # cells
_RIM = 3.0  # cells
# Shares of a picture's peak: below the first is black, and above the second is part of a shape.
_BLACK, _LIT = 0.01, 0.1


def align(flow: Flow, start: Array, end: Array) -> Flow:
    """Correct the flow where it carries like parts of the pictures to nearly the same place."""
    means = float(start.mean()), float(end.mean())
    if min(means) < 1e-6:
        return flow
    # Equally bright, with room to brighten before the renderer clips.
    greys = [
        channel_sum(picture) * (min(means) / mean / 12)
        for picture, mean in zip((start, end), means, strict=True)
    ]
    if all(map(_shows_shapes_on_black, greys)):
        outlines = [smoothstep(grey / grey.max(), _BLACK, _LIT) for grey in greys]
        flow = min(flow, _with_outlines_met(flow, outlines), key=lambda f: _mismatch(f, greys))
        flow = _with_even_areas(flow, outlines)
    for level in _DETAIL_LEVELS:
        flow = _settled(flow, greys, level)
    return flow


def _shows_shapes_on_black(grey: Array) -> bool:
    black, lit = np.mean(grey < _BLACK * grey.max()), np.mean(grey > _LIT * grey.max())
    return bool(black > 0.1 and 1 - black - lit < 0.15 * lit)


def _unweighted(flow: Flow) -> Flow:
    """The flow for outlines, which are as bright wherever they are carried."""
    return replace(flow, areas=np.ones_like(flow.areas))


def _with_outlines_met(flow: Flow, outlines: list[Array]) -> Flow:
    unweighted = _unweighted(flow)
    for level in _OUTLINE_LEVELS:
        unweighted = _settled(unweighted, outlines, level)
    return flow.moving_by(unweighted.displacement)


def _with_even_areas(flow: Flow, outlines: list[Array]) -> Flow:
    """Keep the areas of a gap out of the shapes beside it, which would get a coloured rim."""
    blur = flow.plane.blur
    first, last = _Pair(flow, outlines, _OUTLINE_LEVELS[0]).carried(_unweighted(flow))
    inside = 4 * first * last
    core = smoothstep(blur(inside, _RIM), 0.7, 1)
    sums = blur(np.concatenate([core * np.log(flow.areas), core], axis=-1), 2 * _RIM)
    inner = np.exp(sums[..., :2] / (sums[..., 2:] + 1e-12))
    share = smoothstep(blur(inside, 1), 0.2, 0.7) * smoothstep(sums[..., 2:], 0, 0.01)
    return replace(flow, areas=flow.areas * (inner / flow.areas) ** share)


def _mismatch(flow: Flow, greys: list[Array]) -> float:
    first, last = _Pair(flow, greys, _DETAIL_LEVELS[0]).bands(flow)
    return float(np.mean((first - last) ** 2))


class _Pair:
    """Two grey pictures, ready to be compared at one level."""

    def __init__(self, flow: Flow, greys: list[Array], level: _Level) -> None:
        grid = flow.displacement.shape
        zoom = [min(level.zoom, -(-greys[0].shape[axis] // grid[axis])) for axis in (0, 1)]
        self._shape = grid[0] * zoom[0], grid[1] * zoom[1]
        self.zoom: Array = np.array(zoom, np.float32)
        self._blur = level.blur
        first, last = (resize(grey, self._shape) for grey in greys)
        # Each in a channel of its own, so that one rendering carries both.
        self._splines = [
            flow.plane.interpolating_spline(np.concatenate(channels, axis=-1))
            for channels in ([first], [np.zeros_like(last), last])
        ]

    def carried(self, flow: Flow) -> list[Array]:
        """Return each picture's term of the blend halfway."""
        both = flow.render(flow.nodes(0.5, self._shape), self._splines)
        return [both[..., channel, None].copy() for channel in (0, 1)]

    def bands(self, flow: Flow) -> list[Array]:
        blur = flow.plane.blur
        return [blur(grey, self._blur) - blur(grey, 3 * self._blur) for grey in self.carried(flow)]


def _settled(flow: Flow, greys: list[Array], level: _Level) -> Flow:
    pair = _Pair(flow, greys, level)
    for _ in range(level.n_steps):
        first, last = pair.bands(flow)
        step = _step(flow.plane, flow.displacement.shape, first, last, level)
        step = flow.moving_by(step / pair.zoom).smoothed(_STEP_BLUR).displacement
        flow = flow.moving_by(flow.displacement + step)
    return flow


def _step(plane: Plane, grid: tuple[int, ...], first: Array, last: Array, level: _Level) -> Array:
    """Return the change of displacement, in pixels, that best makes two halfway pictures agree."""
    down, across = derivatives(plane.pad((first + last) / 2, 1))
    gap = first - last
    products = [down * down, down * across, across * across, down * gap, across * gap]
    products += [gap * gap, 2 * first * last]
    moments = plane.blur(np.stack([_cell_sums(product, grid) for product in products], -1), _WINDOW)
    yy, xy, xx, y_gap, x_gap, mismatch, agreement = np.moveaxis(moments.astype(np.float64), -1, 0)
    power = np.maximum(mismatch + agreement, 0)
    noise = 1e-4 * power.mean() + 1e-30
    # The damping keeps a step within about the scale of the detail, and off the length of an edge.
    damping = 0.2 * (mismatch + noise) / level.blur**2 + 0.01 * (xx + yy)
    yy, xx = yy + damping, xx + damping
    trust = smoothstep(agreement / (power + noise), *level.likeness) / (yy * xx - xy * xy)
    step: Array = (
        np.stack([xx * y_gap - xy * x_gap, yy * x_gap - xy * y_gap], -1) * trust[..., None]
    )
    return step.astype(np.float32)


def _cell_sums(values: Array, grid: tuple[int, ...]) -> Array:
    rows = values.reshape(grid[0], -1, values.shape[1]).sum(axis=1)
    zoom = rows.shape[1] // grid[1]
    return np.asarray(np.sum([rows[:, first::zoom] for first in range(zoom)], axis=0))
