"""Stream GIF, WebP and APNG.

Pillow compresses each frame, and the containers are written here: its own animation writers hold
the whole film in memory and merge equal frames.
"""

import io
import struct
from fractions import Fraction
from typing import IO

from PIL import GifImagePlugin, Image

from colorot._films.film import Film, encode_each
from colorot._films.palette import Palette
from colorot._films.stills import encode_still
from colorot._pictures import PNG_SIGNATURE, png_chunk, png_chunks

_GIF_MAX_SIDE = 65535
_GIF_LOOP_FOREVER = b"!\xff\x0bNETSCAPE2.0\x03\x01\0\0\0"


def write_gif(file: IO[bytes], film: Film) -> None:
    """Write a looping GIF with one palette."""
    palette = Palette(film)

    def encode(index: int) -> bytes:
        indices = palette.indices(film.pixels(index, _GIF_MAX_SIDE))
        parts = GifImagePlugin.getdata(Image.fromarray(indices))
        encoded = b"".join(parts)
        parts.clear()  # The list belongs to a class, which only the garbage collector frees.
        return encoded

    # Browsers stretch any delay of 10 ms or less to 100 ms.
    order, delays = film.schedule(ticks_per_second=100, min_ticks=2)
    for position, encoded in enumerate(encode_each(order, encode)):
        if position == 0:
            # 0xF7: a global table of 256 colours follows.
            file.write(b"GIF89a" + struct.pack("<HHBBB", *film.size, 0xF7, 0, 0))
            file.write(palette.to_bytes() + _GIF_LOOP_FOREVER)
        # Flag 4: leave the frame in place until the next one covers it.
        file.write(b"!\xf9\x04" + struct.pack("<BHBB", 4, delays[position], 0, 0) + encoded)
    file.write(b";")


def write_webp(file: IO[bytes], film: Film) -> None:
    """Write a looping, lossy WebP."""

    def encode(index: int) -> bytes:
        # An opaque still is a 12-byte RIFF header and the one chunk that a frame needs.
        return encode_still(film, index, ".webp")[12:]

    order, delays = film.schedule(ticks_per_second=1000, min_ticks=11)
    for position, encoded in enumerate(encode_each(order, encode)):
        size = b"".join((side - 1).to_bytes(3, "little") for side in film.size)
        if position == 0:
            file.write(b"RIFF\0\0\0\0WEBP")
            file.write(_riff_chunk(b"VP8X", b"\x02\0\0\0" + size))  # Flag 2: animated.
            file.write(_riff_chunk(b"ANIM", b"\0\0\0\xff\0\0"))  # On black, looping forever.
        delay = delays[position].to_bytes(3, "little")
        # At offset (0, 0). Flag 2: replace the canvas, without blending.
        file.write(_riff_chunk(b"ANMF", bytes(6) + size + delay + b"\x02" + encoded))
        if file.tell() >= 1 << 32:
            raise ValueError("a WebP file holds at most 4 GiB; write .mp4 instead")
    length = file.tell() - 8
    file.seek(4)
    file.write(length.to_bytes(4, "little"))


def _riff_chunk(kind: bytes, content: bytes) -> bytes:
    return kind + len(content).to_bytes(4, "little") + content + bytes(len(content) % 2)


def write_apng(file: IO[bytes], film: Film) -> None:
    """Write a looping, lossless animated PNG."""

    def encode(index: int) -> bytes:
        chunks = png_chunks(io.BytesIO(encode_still(film, index, ".png")))
        return b"".join(content for kind, content, _ in chunks if kind == b"IDAT")

    # Numerator and denominator have 16 bits each.
    delay = Fraction(1 / film.fps).limit_denominator(int(65534 * min(1, film.fps)))
    for position, encoded in enumerate(encode_each(film.order, encode)):
        if position == 0:
            file.write(PNG_SIGNATURE)
            file.write(png_chunk(b"IHDR", struct.pack(">IIBB3x", *film.size, 8, 2)))  # 8-bit RGB.
            file.write(png_chunk(b"acTL", struct.pack(">II", len(film.order), 0)))
        # Control and data chunks share one numbering, in which the first frame's data has no part.
        number = max(0, 2 * position - 1)
        control = struct.pack(">III8xHH2x", number, *film.size, *delay.as_integer_ratio())
        file.write(png_chunk(b"fcTL", control))
        if position == 0:
            file.write(png_chunk(b"IDAT", encoded))
        else:
            file.write(png_chunk(b"fdAT", (number + 1).to_bytes(4) + encoded))
    file.write(png_chunk(b"IEND", b""))
