"""A picture takes on another's hues, by transport between their histograms on the colour wheel."""

from functools import partial

import numpy as np
from matplotlib.colors import hsv_to_rgb, rgb_to_hsv
from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import TILE, Results, filmstrips
from examples._inputs import Array, Grid, Problems, photograph

PICTURE, PALETTE = "coffee", "rocket"
BINS = 125  # Odd, since on a periodic axis of even length the minimiser need not be unique.
EDGES = np.linspace(0, 1, BINS + 1)


def hue_histogram(picture: Array) -> Array:
    """Return a density of mean 1. Pixels count by their chroma, since grey has no hue."""
    hues = rgb_to_hsv(picture)[..., 0]
    return np.histogram(hues, EDGES, weights=np.ptp(picture, axis=-1), density=True)[0]


def recolored(picture: Array, transport: colorot.Transport) -> Array:
    """Carry each pixel's hue along with the histogram, and keep its saturation and value.

    In one dimension mass keeps its order. So a hue keeps the mass that lies below it, but for what
    has come in at hue 0.
    """
    hsv = rgb_to_hsv(picture)
    below = np.cumsum(np.pad(transport.frames, [(0, 0), (1, 0)]), axis=1, dtype=float) / BINS
    inflow = transport.momentum[0][:, 0]
    entered = np.cumsum(np.pad(inflow, (1, 0)), dtype=float) / len(inflow)
    ranks = np.interp(hsv[..., 0], EDGES, below[0])
    frames = np.repeat(hsv[None], len(below), axis=0)
    for frame, masses, shift in zip(frames[1:], below[1:], entered[1:], strict=True):
        frame[..., 0] = np.interp((ranks + shift) % 1, np.maximum.accumulate(masses), EDGES)
    return hsv_to_rgb(frames)


def problems(grid: Grid) -> Problems:
    start, end = (hue_histogram(photograph(name, 2 * grid.side)) for name in (PICTURE, PALETTE))
    # One dimension is cheap, so every grid gets the same bins and steps.
    solve = partial(colorot.solve, start, end, steps=64)
    return {boundary: partial(solve, boundary=boundary) for boundary in ("periodic", "mirror")}


def experiment(grid: Grid) -> Results:
    picture, results = photograph(PICTURE, 2 * grid.side), {}
    for boundary, solve in problems(grid).items():
        transport = solve()
        results[boundary] = recolored(picture, transport)
        results[f"{boundary}\nhistogram"] = transport.frames
    return results


def wheels(histograms: Array) -> Array:
    """Draw each histogram as bars that stand on a ring of hues, with red at the top."""
    down, right = (np.indices((TILE, TILE)) + 0.5) / TILE * 2 - 1
    hue, radius = np.arctan2(right, -down) / (2 * np.pi) % 1, np.hypot(down, right)
    colors = hsv_to_rgb(np.stack(np.broadcast_arrays(hue, 1, 1), axis=-1))
    heights = np.sqrt(histograms.clip(0) / histograms.max())[:, (hue * BINS).astype(int)]
    depth = np.minimum(radius - 0.3, 0.35 + 0.63 * heights - radius)
    return np.clip(depth * TILE / 2 + 0.5, 0, 1)[..., None] * colors


def figure(results: Results) -> Figure:
    return filmstrips({k: wheels(row) if row.ndim == 2 else row for k, row in results.items()})


if __name__ == "__main__":
    draw(experiment, figure)
