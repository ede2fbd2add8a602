"""The two pictures of ``colorot demo``."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from colorot._pictures import Picture

_Plane = NDArray[np.float64]
_Colour = Sequence[float]


class _Canvas:
    """Coordinates run from 0 to 1 downwards, and as far as the shape allows to the right."""

    def __init__(self, shape: tuple[int, int], sky: Sequence[_Colour]) -> None:
        self._pixel = 1 / shape[0]
        self.y, self.x = (np.indices(shape) + 0.5) * self._pixel
        heights = np.linspace(0, 0.8, len(sky))
        self._values = np.stack([np.interp(self.y, heights, c) for c in np.transpose(sky)], axis=-1)

    def glow(self, strength: _Plane, colour: _Colour) -> None:
        self._values += strength[..., None] * colour

    def paint(self, depth: _Plane, colour: _Colour) -> None:
        """Cover the region where ``depth`` is positive, with a smooth edge."""
        cover = np.clip(depth / self._pixel + 0.5, 0, 1)[..., None]
        self._values += cover * (colour - self._values)

    def orb(self, y: float, x: float, radius: float, colour: _Colour, halo: _Colour) -> None:
        distance = np.hypot(self.y - y, self.x - x)
        self.glow(np.exp(-distance / (1.5 * radius)), halo)
        self.paint(radius - distance, colour)

    def hills(self, phase: float, far: _Colour, near: _Colour) -> None:
        for k, colour in enumerate(np.linspace(far, near, 3)):
            waves = sum(np.sin((3 + k) * n * self.x + (phase + 2 * k) * n) / n for n in (1, 2.3, 5))
            self.paint(self.y - 0.7 - 0.1 * k - 0.035 * waves, colour)

    def picture(self) -> Picture:
        return self._values.clip(0, 1).astype(np.float32)


def sunset(shape: tuple[int, int]) -> Picture:
    canvas = _Canvas(shape, [(0.06, 0.05, 0.2), (0.25, 0.08, 0.25), (0.6, 0.2, 0.15)])
    canvas.orb(0.5, 0.42, 0.14, colour=(1, 0.85, 0.4), halo=(0.9, 0.4, 0.05))
    canvas.hills(0.5, far=(0.35, 0.1, 0.2), near=(0.08, 0.03, 0.1))
    return canvas.picture()


def night(shape: tuple[int, int]) -> Picture:
    canvas = _Canvas(shape, [(0.02, 0.04, 0.16), (0.03, 0.13, 0.3), (0.08, 0.35, 0.42)])
    for y, x, size in np.random.default_rng(1).random((60, 3)):
        distance = np.hypot(canvas.y - 0.65 * y, canvas.x - 1.5 * x)
        canvas.glow(np.exp(-((distance / (0.002 + 0.003 * size)) ** 2)), (0.7, 0.7, 0.7))
    canvas.orb(0.3, 1.05, 0.11, colour=(0.85, 0.95, 1), halo=(0.2, 0.55, 0.9))
    canvas.hills(1.2, far=(0.05, 0.2, 0.3), near=(0.02, 0.05, 0.12))
    return canvas.picture()
