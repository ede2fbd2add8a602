"""Encode PNG with libdeflate: several times as fast as Pillow, at 16 bits too, without the GIL."""

import struct

import numpy as np

from colorot._films.film import Frame
from colorot._pictures import PNG_SIGNATURE, png_chunk

_COLOR_TYPES = {3: 2, 4: 6}
_FILTER_UP = 2
_MAX_CHUNK = 1 << 30

PNG_END = png_chunk(b"IEND", b"")


def png_start(shape: tuple[int, ...], depth: int) -> bytes:
    """Return the signature and header for (H, W, 3 or 4) pixels."""
    height, width, n_channels = shape
    header = struct.pack(">IIBB3x", width, height, depth, _COLOR_TYPES[n_channels])
    return PNG_SIGNATURE + png_chunk(b"IHDR", header)


def png_data(pixels: Frame) -> bytes:
    """Return the rows, each as its difference from the one above, compressed."""
    from imagecodecs import deflate_encode

    big_endian = pixels.astype(pixels.dtype.newbyteorder(">"), copy=False)
    rows = big_endian.reshape(len(pixels), -1).view(np.uint8)
    filtered = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    filtered[:, 0] = _FILTER_UP
    filtered[0, 1:] = rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    return bytes(deflate_encode(filtered.data, level=1))  # type: ignore[arg-type]  # Any buffer.


def encode_png(pixels: Frame) -> bytes:
    data = png_data(pixels)
    parts = (data[start : start + _MAX_CHUNK] for start in range(0, len(data), _MAX_CHUNK))
    chunks = (png_chunk(b"IDAT", part) for part in parts)
    return b"".join([png_start(pixels.shape, 8 * pixels.itemsize), *chunks, PNG_END])
