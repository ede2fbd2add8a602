"""Stream GIF, WebP and APNG.

Libraries compress each frame, and the containers are written here: Pillow's animation writers hold
the whole film in memory and merge equal frames.
"""

import struct
from fractions import Fraction
from typing import IO

from PIL import GifImagePlugin, Image

from colorot._films.film import Film, Pixels
from colorot._films.palette import TRANSPARENT, Palette
from colorot._films.png import PNG_END, png_data, png_start
from colorot._films.stills import encode_webp
from colorot._pictures import png_chunk

# Browsers stretch any delay of 10 ms or less to 100 ms.
_MIN_MILLISECONDS = 11
_GIF_LOOP_FOREVER = b"!\xff\x0bNETSCAPE2.0\x03\x01\0\0\0"
_GIF_LEAVE_IN_PLACE, _GIF_CLEAR_AFTERWARDS, _GIF_HAS_TRANSPARENCY = 4, 8, 1
_WEBP_ANIMATED, _WEBP_HAS_ALPHA, _WEBP_NO_BLENDING = 2, 16, 2


def write_gif(file: IO[bytes], film: Film) -> None:
    """Write a looping GIF with one palette."""
    palette = Palette(film)

    def encode(pixels: Pixels) -> bytes:
        parts = GifImagePlugin.getdata(Image.fromarray(palette.indices(pixels)))
        encoded = b"".join(parts)
        parts.clear()  # The list belongs to a class, which only the garbage collector frees.
        return encoded

    flags = _GIF_CLEAR_AFTERWARDS | _GIF_HAS_TRANSPARENCY if film.has_alpha else _GIF_LEAVE_IN_PLACE
    ground = TRANSPARENT if film.has_alpha else 0
    # 0xF7: a global table of 256 colours follows.
    file.write(b"GIF89a" + struct.pack("<HHBBB", *film.size, 0xF7, ground, 0))
    file.write(palette.to_bytes() + _GIF_LOOP_FOREVER)
    positions, delays = film.timing.schedule(ticks_per_second=100, min_ticks=2)
    for encoded, delay in zip(film.encoded(positions, encode), delays, strict=True):
        file.write(b"!\xf9\x04" + struct.pack("<BHBB", flags, delay, ground, 0) + encoded)
    file.write(b";")


def write_webp(file: IO[bytes], film: Film) -> None:
    """Write a looping, lossy WebP."""

    def encode(pixels: Pixels) -> bytes:
        # A frame is a still without its RIFF header, and without the VP8X chunk of one with alpha.
        still = encode_webp(pixels)
        return still[30:] if still[12:16] == b"VP8X" else still[12:]

    size = b"".join((side - 1).to_bytes(3, "little") for side in film.size)
    flags = _WEBP_ANIMATED | _WEBP_HAS_ALPHA * film.has_alpha
    ground = bytes([0, 0, 0, 0 if film.has_alpha else 255])
    file.write(b"RIFF\0\0\0\0WEBP")
    file.write(_riff_chunk(b"VP8X", flags.to_bytes(4, "little") + size))
    file.write(_riff_chunk(b"ANIM", ground + bytes(2)))  # Looping forever.
    positions, delays = film.timing.schedule(1000, _MIN_MILLISECONDS)
    for encoded, delay in zip(film.encoded(positions, encode), delays, strict=True):
        place = bytes(6) + size + delay.to_bytes(3, "little") + bytes([_WEBP_NO_BLENDING])
        file.write(_riff_chunk(b"ANMF", place + encoded))
        if file.tell() >= 1 << 32:
            raise ValueError("a WebP file holds at most 4 GiB; write .mp4 instead")
    length = file.tell() - 8
    file.seek(4)
    file.write(length.to_bytes(4, "little"))


def _riff_chunk(kind: bytes, content: bytes) -> bytes:
    return kind + len(content).to_bytes(4, "little") + content + bytes(len(content) % 2)


def write_apng(file: IO[bytes], film: Film) -> None:
    """Write a looping, lossless animated PNG."""
    timing = film.timing
    positions, _ = timing.schedule(1000, _MIN_MILLISECONDS)
    # Delays are fractions, so all can be equal. Numerator and denominator have 16 bits each.
    seconds = max(len(timing.positions) / timing.fps / len(positions), _MIN_MILLISECONDS / 1000)
    delay = Fraction(seconds).limit_denominator(int(65534 / max(1, seconds)))
    file.write(png_start(film.footage.shape, film.depth))
    file.write(png_chunk(b"acTL", struct.pack(">II", len(positions), 0)))
    for index, encoded in enumerate(film.encoded(positions, png_data)):
        # Control and data chunks share one numbering, in which the first frame's data has no part.
        number = max(0, 2 * index - 1)
        control = struct.pack(">III8xHH2x", number, *film.size, *delay.as_integer_ratio())
        file.write(png_chunk(b"fcTL", control))
        if index == 0:
            file.write(png_chunk(b"IDAT", encoded))
        else:
            file.write(png_chunk(b"fdAT", (number + 1).to_bytes(4) + encoded))
    file.write(PNG_END)
