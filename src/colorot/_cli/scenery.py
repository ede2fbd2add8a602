"""The two pictures of ``colorot demo``: shapes on black, where transport shows best."""

import numpy as np
from numpy.typing import NDArray

from colorot._pictures import Picture

_Plane = NDArray[np.float64]
_Colour = tuple[float, float, float]


def sun(shape: tuple[int, int]) -> Picture:
    y, x = _around(shape, 0.56, 0.42)
    radius = np.hypot(y, x)
    outline = 0.25 + 0.03 * np.cos(10 * np.arctan2(y, x))
    return _paint(outline - radius, radius / 0.28, (1, 0.85, 0.2), (1, 0.25, 0.05))


def moon(shape: tuple[int, int]) -> Picture:
    y, x = _around(shape, 0.45, 1.02)
    inside = np.minimum(0.33 - np.hypot(y, x), np.hypot(y + 0.07, x + 0.17) - 0.27)
    return _paint(inside, 0.5 + 1.5 * y, (0.75, 0.95, 1), (0.15, 0.35, 1))


def _around(shape: tuple[int, int], row: float, column: float) -> tuple[_Plane, _Plane]:
    """Coordinates from a point, in units of the picture's height."""
    y, x = (np.indices(shape) + 0.5) / shape[0]
    return y - row, x - column


def _paint(inside: _Plane, blend: _Plane, first: _Colour, last: _Colour) -> Picture:
    """Fill the region where ``inside`` is positive with a gradient, and smooth its edge."""
    cover = np.clip(inside * len(inside) + 0.5, 0, 1)[..., None]
    share = blend.clip(0, 1)[..., None]
    return np.asarray(cover * ((1 - share) * first + share * last), np.float32).clip(0, 1)
