"""Turn files, Pillow images and arrays into pictures: float32 (H, W, 3) sRGB in [0, 1]."""

from colorot._pictures.fitting import (
    FITS,
    Fit,
    composite,
    fit_picture,
    fit_points,
    resize,
    scaled_shape,
    with_alpha,
)
from colorot._pictures.png import PNG_SIGNATURE, png_chunk, png_chunks
from colorot._pictures.raster import MAX_PIXELS, Picture
from colorot._pictures.reading import read_image
from colorot._pictures.sources import PictureSource, as_picture

__all__ = [
    "FITS",
    "MAX_PIXELS",
    "PNG_SIGNATURE",
    "Fit",
    "Picture",
    "PictureSource",
    "as_picture",
    "composite",
    "fit_picture",
    "fit_points",
    "png_chunk",
    "png_chunks",
    "read_image",
    "resize",
    "scaled_shape",
    "with_alpha",
]
