"""Settle the traced flow to a fraction of a cell, where it brings like things together.

The solver sees blurred pictures, so outlines and detail meet only to within some pixels, and the
blend would show them twice. Lucas-Kanade steps close that gap.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from colorot._morph.canvas import Canvas
from colorot._morph.flow import Flow
from colorot._morph.ground import shows_figures, silhouette
from colorot._morph.plane import Array, Plane, Shape, channel_sum, derivatives, smoothstep
from colorot._pictures import resize


class _Level(NamedTuple):
    zoom: int  # pixels to a cell
    blur: float  # pixels; the band compared lies between this and three times this
    n_steps: int
    likeness: tuple[float, float]  # correlations over which a step goes from ignored to taken


_OUTLINE_LEVELS = (_Level(1, 1.5, 5, (0.2, 0.6)), _Level(1, 0.7, 3, (0.2, 0.6)))
_LEVELS = (
    _Level(1, 0.7, 3, (0.45, 0.8)),
    _Level(2, 0.7, 3, (0.3, 0.6)),
    _Level(4, 0.7, 2, (0.2, 0.6)),
)
FINEST_ZOOM = _LEVELS[-1].zoom
_WINDOW = 2.0  # cells
_STEP_BLUR = 2.0  # cells
_RIM = 3.0  # cells


def settle(flow: Flow, masses: list[Array]) -> Flow:
    """Correct the flow where it carries like parts of the masses to nearly the same place."""
    means = [float(mass.mean()) for mass in masses]
    if min(means) < 1e-6:
        return flow
    # Equally bright, with room to brighten before the renderer clips.
    greys = [
        channel_sum(mass) * (min(means) / mean / 12)
        for mass, mean in zip(masses, means, strict=True)
    ]
    if shows_figures(masses):
        outlines = [silhouette(mass) for mass in masses]
        met = flow.moving_by(_settled(_unweighted(flow), outlines, _OUTLINE_LEVELS).displacement)
        flow = _with_even_areas(
            min(flow, met, key=_Pair(flow, greys, _LEVELS[0]).mismatch), outlines
        )
    return _settled(flow, greys, _LEVELS).unfolded()


def _unweighted(flow: Flow) -> Flow:
    """The flow for outlines, which are as bright wherever they are carried."""
    return replace(flow, areas=np.ones_like(flow.areas))


def _with_even_areas(flow: Flow, outlines: list[Array]) -> Flow:
    """Keep the areas of a gap out of the figures beside it, which would get a coloured rim."""
    blur = flow.plane.blur
    first, last = _Pair(flow, outlines, _OUTLINE_LEVELS[0]).carried(_unweighted(flow))
    inside = 4 * first * last
    core = smoothstep(blur(inside, _RIM), 0.7, 1)
    sums = blur(np.concatenate([core * np.log(flow.areas), core], axis=-1), 2 * _RIM)
    inner = np.exp(sums[..., :2] / (sums[..., 2:] + 1e-12))
    share = smoothstep(blur(inside, 1), 0.2, 0.7) * smoothstep(sums[..., 2:], 0, 0.01)
    return replace(flow, areas=flow.areas * (inner / flow.areas) ** share)


class _Pair:
    """Two grey pictures, ready to be compared at one level."""

    def __init__(self, flow: Flow, greys: list[Array], level: _Level) -> None:
        zoom = [min(level.zoom, -(-greys[0].shape[axis] // flow.grid[axis])) for axis in (0, 1)]
        shape = flow.grid[0] * zoom[0], flow.grid[1] * zoom[1]
        # Each in a channel of its own, so that one rendering carries both.
        pictures = np.zeros((2, *shape, 3), np.float32)
        for side, grey in enumerate(greys):
            pictures[side, ..., side] = resize(grey, shape)[..., 0]
        self.zoom: Array = np.array(zoom, np.float32)
        self._canvas, self._blur = Canvas(flow.plane, pictures[0], pictures[1]), level.blur

    def carried(self, flow: Flow) -> list[Array]:
        """Return each picture's term of the blend halfway."""
        both = self._canvas.render(flow.plan(0.5))
        return [both[..., side, None].copy() for side in (0, 1)]

    def bands(self, flow: Flow) -> list[Array]:
        blur = flow.plane.blur
        return [blur(grey, self._blur) - blur(grey, 3 * self._blur) for grey in self.carried(flow)]

    def mismatch(self, flow: Flow) -> float:
        first, last = self.bands(flow)
        return float(np.mean((first - last) ** 2))


def _settled(flow: Flow, greys: list[Array], levels: tuple[_Level, ...]) -> Flow:
    for level in levels:
        pair = _Pair(flow, greys, level)
        for _ in range(level.n_steps):
            first, last = pair.bands(flow)
            step = _step(flow.plane, flow.grid, first, last, level)
            step = flow.moving_by(step / pair.zoom).smoothed(_STEP_BLUR).displacement
            flow = flow.moving_by(flow.displacement + step)
    return flow


def _step(plane: Plane, grid: Shape, first: Array, last: Array, level: _Level) -> Array:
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


def _cell_sums(values: Array, grid: Shape) -> Array:
    rows = values.reshape(grid[0], -1, values.shape[1]).sum(axis=1)
    zoom = rows.shape[1] // grid[1]
    return np.asarray(np.sum([rows[:, first::zoom] for first in range(zoom)], axis=0))
