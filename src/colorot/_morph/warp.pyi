import numpy as np
from numpy.typing import NDArray

# C-contiguous. A spline is its coefficients, of shape (H + 2 margins, W + 2 margins, 4).
_Array = NDArray[np.float32]
_Periodic = tuple[bool, bool]

SPLINE_MARGIN: int
GRID_RIM: int

def convolve(lines: _Array, taps: _Array, stride: int, out: _Array) -> None:
    """Set ``out[i, j]`` to the sum over k of ``taps[k] * lines[i, j + k * stride]``."""

def fit_spline(values: _Array, n_threads: int) -> None:
    """Replace values, margins included, by the spline that interpolates them."""

def sample(field: _Array, periodic: _Periodic, points: _Array) -> _Array:
    """Evaluate a spline at (h, w, 2) points; the result has shape (h, w, 4)."""

def advect(velocity: _Array, periodic: _Periodic, time: float, rim: int, n_threads: int) -> _Array:
    """Return a spline's velocities after each point has kept its own for ``time``.

    The result has shape (H + 2 rims, W + 2 rims, 4).
    """

def render(
    nodes: _Array, start: _Array, end: _Array, periodic: _Periodic, n_threads: int
) -> _Array:
    """Blend two splines into an (H, W, 3) picture, by (h + 2 rims, w + 2 rims, 16) nodes."""

def enlarge_offsets(nodes: _Array, height: int, width: int, n_threads: int) -> _Array:
    """Return the offsets that `render` uses, shape (2, 2, height, width)."""
