"""Decode BMP with Pillow, which overlooks its ICC profile."""

import struct
from dataclasses import replace
from typing import IO

from colorot._pictures.pillow import decode_with_pillow
from colorot._pictures.raster import Profile, Raster

_FILE_HEADER, _VERSION_5_HEADER = 14, 124


def decode_bmp(file: IO[bytes]) -> Raster:
    raster = decode_with_pillow(file)
    file.seek(0)
    return replace(raster, profile=bmp_profile(file.read()))


def bmp_profile(data: bytes) -> Profile:
    """Return the embedded profile. One that is only linked, by a file name, is not followed."""
    header = data[_FILE_HEADER : _FILE_HEADER + _VERSION_5_HEADER]
    if header[:4] != _VERSION_5_HEADER.to_bytes(4, "little") or header[56:60] != b"DEBM":
        return None
    offset, length = struct.unpack_from("<II", header, 112)
    return data[_FILE_HEADER + offset : _FILE_HEADER + offset + length]
