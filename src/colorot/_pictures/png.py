"""Decode PNG with libpng, because Pillow cuts 16-bit colour to 8 bits."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from colorot._pictures.pillow import exif_orientation
from colorot._pictures.raster import Raster, check_size, gray_or_rgb, stored_peak

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT")
_MAX_PROFILE_BYTES = 1 << 26


def png_chunks(file: IO[bytes]) -> Iterator[tuple[bytes, bytes, bytes]]:
    """Yield the type, content and checksum of each chunk that comes before IEND."""
    file.seek(len(PNG_SIGNATURE))
    while len(header := file.read(8)) == 8 and header[4:] != b"IEND":
        yield header[4:], file.read(int.from_bytes(header[:4])), file.read(4)


def png_chunk(kind: bytes, content: bytes, checksum: bytes | None = None) -> bytes:
    """Return a chunk as it is stored."""
    checksum = checksum or zlib.crc32(content, zlib.crc32(kind)).to_bytes(4)
    return len(content).to_bytes(4) + kind + content + checksum


def decode_png(file: IO[bytes]) -> Raster:
    """Decode a PNG of any colour type and depth; tRNS becomes an alpha channel."""
    from imagecodecs import png_decode

    profile, orientation = None, 1
    # libpng sees only the chunks that make pixels, so that faulty metadata cannot stop it.
    stream = bytearray(PNG_SIGNATURE)
    for kind, content, checksum in png_chunks(file):
        if kind == b"IHDR":
            check_size(*struct.unpack_from(">II", content))
        if kind in _PIXEL_CHUNKS:
            stream += png_chunk(kind, content, checksum)
        elif kind == b"eXIf":
            orientation = exif_orientation(content)
        elif kind == b"iCCP":
            compressed = content.partition(b"\0")[2][1:]
            with suppress(zlib.error):
                profile = zlib.decompressobj().decompress(compressed, _MAX_PROFILE_BYTES)
    stream += png_chunk(b"IEND", b"")
    samples = png_decode(stream)
    return gray_or_rgb(samples, stored_peak(samples), profile, orientation)
