from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from colorot._machine import Samples

# C-contiguous. A spline is its coefficients, of shape (H + 2 margins, W + 2 margins, 4).
_Array = NDArray[np.float32]
_Periodic = tuple[bool, bool]
_Color = tuple[float, float, float]

SPLINE_MARGIN: int
GRID_RIM: int
N_TRIALS: int

def convolve(lines: _Array, taps: _Array, stride: int, out: _Array) -> None:
    """Set ``out[i, j]`` to the sum over k of ``taps[k] * lines[i, j + k * stride]``."""

def fit_spline(picture: _Array, ground: _Color, periodic: _Periodic, n_threads: int) -> _Array:
    """Return the spline through an RGB(A) picture's ink and alpha, the ink premultiplied."""

def sample(field: _Array, periodic: _Periodic, points: _Array) -> _Array:
    """Evaluate a spline at (h, w, 2) points; the result has shape (h, w, 4)."""

def advect(velocity: _Array, periodic: _Periodic, time: float, rim: int, n_threads: int) -> _Array:
    """Return a spline's velocities after each point has kept its own for ``time``.

    The result has shape (H + 2 rims, W + 2 rims, 4).
    """

def render(
    out: Samples,
    t: float,
    paths: _Array,
    shading: _Array,
    splines: Sequence[_Array],
    periodic: _Periodic,
    ground: _Color,
    exposure: _Color,
    translucent: bool,
    n_threads: int,
) -> None:
    """Blend two splines into an (H, W, 3) or (H, W, 4) picture, by the fields of a `Plan`."""

def enlarge(paths: _Array, height: int, width: int, n_threads: int) -> _Array:
    """Return the (height, width, 3) paths that `render` reads, with velocities in pixels."""

def overlay(
    paths: _Array, periodic: _Periodic, tracks: Sequence[_Array], t: float, n_threads: int
) -> None:
    """Move paths without a rim towards two tables of tracks, and add how lone those are."""

def hand_over(paths: _Array, periodic: _Periodic, t: float, feather: float, n_threads: int) -> None:
    """Turn how lone each node is, and how near to a picture's edge, into its handover."""

def try_motions(
    first: _Array,
    last: _Array,
    periodic: _Periodic,
    pose: _Array,
    motion: _Array,
    trials: _Array,
    worst: float,
    unseen: float,
) -> _Array:
    """Return the (h, w, N_TRIALS) distances from features to a spline's, after each trial."""

def keep_best(
    costs: _Array, handicaps: _Array, motion: _Array, trials: _Array, best: _Array, lowest: _Array
) -> None:
    """Update the ``best`` motion and its cost, ``lowest``, wherever a trial beats that."""

def diffuse(values: _Array, links: _Array) -> None:
    """Average 4 or N_TRIALS channels, each pixel's weight falling by the links on the way."""

def claim(values: _Array, links: _Array) -> None:
    """Give each pixel the values of the one whose fourth, times the links between, is greatest."""

def linearize(
    first: _Array, carried: _Array, weights: _Array, turn: _Array, noise: float
) -> _Array:
    """Return the (h, w, 5) normal equations of a robust step that makes two features agree."""

def relax(motion: _Array, moments: _Array, links: _Array, slope: float, n_sweeps: int) -> None:
    """Move towards the least of those equations plus the total variation, weighed by the links."""
