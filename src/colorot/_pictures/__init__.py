"""Turn files, Pillow images and arrays into pictures: float32 (H, W, 3) sRGB in [0, 1]."""

from .fitting import FITS, Fit, fit_picture, resize, scaled_shape
from .raster import MAX_PIXELS, Picture
from .reading import read_image
from .sources import PictureSource, as_picture

__all__ = [
    "FITS",
    "MAX_PIXELS",
    "Fit",
    "Picture",
    "PictureSource",
    "as_picture",
    "fit_picture",
    "read_image",
    "resize",
    "scaled_shape",
]
