"""Pairs of pictures whose optimal path is known.

A photograph is put at t = 1/2 and moved along ``z + (t - 1/2) d(z)``, divided by the Jacobian.
Where ``d`` is a gradient field and the map does not fold, that path is optimal.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import skimage.data
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

Array = NDArray[np.float64]
# From (row, column) positions in the unit square, shape (2, ...), to displacements of that shape.
Motion = Callable[[Array], Array]


def photograph(name: str, side: int) -> Array:
    """Return the middle square of one of scikit-image's pictures, shape (side, side, 3)."""
    pixels = getattr(skimage.data, name)()
    image = Image.fromarray(pixels[0] if isinstance(pixels, tuple) else pixels).convert("RGB")
    crop = min(image.size)
    left, top = (image.width - crop) // 2, (image.height - crop) // 2
    box = (left, top, left + crop, top + crop)
    return np.asarray(image.resize((side, side), Image.Resampling.LANCZOS, box)) / 255


def slide(rows: float, columns: float, growth: float) -> Motion:
    """Shift by a share of the side, and grow by the factor ``growth`` from start to end."""
    rate = 2 * (growth - 1) / (growth + 1)
    return lambda z: np.stack([rows + rate * (z[0] - 0.5), columns + rate * (z[1] - 0.5)])


def wave(amplitude: float, rows: int, columns: int) -> Motion:
    """The gradient of ``-(amplitude / pi) cos(rows pi y) cos(columns pi x)``."""

    def motion(z: Array) -> Array:
        y, x = rows * np.pi * z[0], columns * np.pi * z[1]
        return amplitude * np.stack([rows * np.sin(y) * np.cos(x), columns * np.cos(y) * np.sin(x)])

    return motion


@dataclass(frozen=True)
class Scene:
    """A picture and its motion. With a ``radius``, only a disc of the picture shows, on black."""

    picture: str
    motion: Motion
    radius: float | None = None

    def frames(self, side: int, times: tuple[float, ...] = (0, 0.5, 1)) -> list[Array]:
        """Return the true pictures at ``times``, each of shape (side, side, 3)."""
        middle = photograph(self.picture, side)
        grid = (np.indices((side, side)) + 0.5) / side
        if self.radius is not None:
            inside = (self.radius - np.hypot(*(grid - 0.5))) * side
            middle *= np.clip(inside / 2 + 0.5, 0, 1)[..., None]
        # Compression brightens, and the pictures must stay below white.
        middle *= min(float(self._jacobian(grid, shift).min()) for shift in (-0.5, 0, 0.5))
        return [self._moved(middle, grid, t - 0.5) for t in times]

    def _moved(self, middle: Array, grid: Array, shift: float) -> Array:
        origin = grid
        for _ in range(25):
            origin = grid - shift * self.motion(origin)
        mode = "reflect" if self.radius is None else "constant"
        channels = [
            ndimage.map_coordinates(channel, origin * len(middle) - 0.5, order=3, mode=mode)
            for channel in np.moveaxis(middle, -1, 0)
        ]
        return np.clip(np.stack(channels, -1) / self._jacobian(origin, shift)[..., None], 0, 1)

    def _jacobian(self, z: Array, shift: float) -> Array:
        step = 1e-5
        (a, c), (b, d) = (
            shift * (self.motion(z + nudge) - self.motion(z - nudge)) / (2 * step)
            for nudge in step * np.eye(2)[..., None, None]
        )
        return np.asarray((1 + a) * (1 + d) - b * c)


SCENES = {
    "slide": Scene("astronaut", slide(0.2, 0.35, 1.25), radius=0.25),
    "short slide": Scene("coffee", slide(-0.1, 0.15, 1.1), radius=0.3),
    "shrinking slide": Scene("chelsea", slide(0.25, -0.1, 0.75), radius=0.22),
    "warp": Scene("chelsea", wave(0.12, 1, 1)),
    "warp with shadows": Scene("astronaut", wave(0.12, 1, 1)),
    "double warp": Scene("coffee", wave(0.04, 2, 1)),
    "squeeze": Scene("rocket", wave(-0.15, 0, 1)),
    "ripple": Scene("immunohistochemistry", wave(0.015, 2, 3)),
}


def psnr(picture: NDArray[np.floating], truth: NDArray[np.floating]) -> float:
    """Return the peak signal-to-noise ratio in dB, for a peak of 1."""
    return float(-10 * np.log10(np.mean((picture - truth) ** 2, dtype=np.float64)))
