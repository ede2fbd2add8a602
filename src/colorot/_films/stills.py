"""Write frames that do not play: single pictures, a contact strip or an array."""

import io
from typing import IO, Any

import numpy as np
from PIL import Image

from colorot._films.film import Film

_MAX_STRIP_FRAMES = 9

# Pillow's options for each extension; they favour speed over the last few percent of size.
_JPEG = {"format": "JPEG", "quality": 95, "subsampling": 0}
STILL_OPTIONS: dict[str, dict[str, Any]] = {
    ".png": {"format": "PNG", "compress_level": 2},
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".tif": {"format": "TIFF"},
    ".tiff": {"format": "TIFF"},
    ".webp": {"format": "WEBP", "quality": 90, "method": 1},
    ".bmp": {"format": "BMP"},
}
_MAX_SIDES = {"JPEG": 65500, "WEBP": 16383}


def encode_still(film: Film, index: int, extension: str) -> bytes:
    """Return one frame as the content of a picture file."""
    options = STILL_OPTIONS[extension]
    buffer = io.BytesIO()
    Image.fromarray(film.pixels(index, _MAX_SIDES.get(options["format"]))).save(buffer, **options)
    return buffer.getvalue()


def write_strip(file: IO[bytes], film: Film) -> None:
    """Write evenly spaced frames side by side, as a PNG."""
    indices = film.spaced(_MAX_STRIP_FRAMES)
    first = Image.fromarray(film.pixels(indices[0]))
    strip = Image.new("RGB", (first.width * len(indices), first.height))
    strip.paste(first)
    for position, index in enumerate(indices[1:], start=1):
        strip.paste(Image.fromarray(film.pixels(index)), (position * first.width, 0))
    strip.save(file, **STILL_OPTIONS[".png"])


def write_npy(file: IO[bytes], film: Film) -> None:
    """Stream the frames, unclipped and in their own dtype, as one (N, H, W, 3) array."""
    for position, index in enumerate(film.order):
        frame = film.values(index)
        if position == 0:
            dtype, shape = frame.dtype, (len(film.order), *frame.shape)
            header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
        file.write(np.ascontiguousarray(frame, dtype).data)
