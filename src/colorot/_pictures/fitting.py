"""Bring a picture to another size or shape."""

from numbers import Integral
from typing import Literal, get_args

import numpy as np
from PIL import Image

from colorot._pictures.raster import MAX_PIXELS, Picture

Fit = Literal["cover", "contain", "stretch"]
FITS: tuple[Fit, ...] = get_args(Fit)


def scaled_shape(shape: tuple[int, ...], longest_side: int) -> tuple[int, int]:
    """Return the (H, W) with the proportions of `shape` and the given longest side."""
    if not isinstance(longest_side, Integral) or longest_side < 1:
        raise ValueError(f"the longest side must be 1 or more whole pixels, not {longest_side!r}")
    return _scale(shape, longest_side / max(shape[:2]))


def resize(picture: Picture, shape: tuple[int, int]) -> Picture:
    """Resample to `shape`, antialiased. A picture that has that shape is returned itself."""
    return fit_picture(picture, shape, "stretch")


def fit_picture(picture: Picture, shape: tuple[int, int], fit: str) -> Picture:
    """Bring `picture` to `shape` by cropping its middle, adding black bars or stretching it.

    A picture that has that shape is returned itself.
    """
    if fit not in FITS:
        raise ValueError(f"fit must be 'cover', 'contain' or 'stretch', not {fit!r}")
    height, width = shape
    if picture.shape[:2] == (height, width):
        return picture
    if min(shape) < 1 or int(height) * int(width) > MAX_PIXELS:
        raise ValueError(
            f"cannot resize to {width} x {height} pixels: the size must be from 1 x 1 to "
            f"{MAX_PIXELS // 10**6} megapixels"
        )
    old_height, old_width = picture.shape[:2]
    scales = (height / old_height, width / old_width)
    fitted = np.zeros((height, width, picture.shape[2]), np.float32)
    window, crop_rows, crop_columns = fitted, 0.0, 0.0
    if fit == "cover":
        crop_rows = max(0, old_height - height / max(scales)) / 2
        crop_columns = max(0, old_width - width / max(scales)) / 2
    elif fit == "contain":
        inner_height, inner_width = _scale(picture.shape, min(scales))
        top, left = (height - inner_height) // 2, (width - inner_width) // 2
        window = fitted[top : top + inner_height, left : left + inner_width]

    size = (window.shape[1], window.shape[0])
    box = (crop_columns, crop_rows, old_width - crop_columns, old_height - crop_rows)
    for channel in range(picture.shape[2]):  # Pillow has float images of one channel only.
        plane = Image.fromarray(np.ascontiguousarray(picture[..., channel], np.float32))
        # Bicubic, because Lanczos rings around sharp edges.
        window[..., channel] = np.asarray(plane.resize(size, Image.Resampling.BICUBIC, box))
    return np.clip(fitted, 0, 1, out=fitted)


def _scale(shape: tuple[int, ...], factor: float) -> tuple[int, int]:
    return max(1, round(shape[0] * factor)), max(1, round(shape[1] * factor))
