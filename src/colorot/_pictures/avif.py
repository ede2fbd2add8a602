"""Decode AVIF: with Pillow, and with imagecodecs where Pillow would cut the depth to 8 bits."""

import struct
from dataclasses import replace
from typing import IO

from colorot._pictures.boxes import heif_profile, primary_properties
from colorot._pictures.pillow import open_with_pillow, orientation_of, raster_from_pillow
from colorot._pictures.raster import Raster, check_size, gray_or_rgb

_LIBAVIF_PIXELS, _LIBAVIF_SIDE = 16384**2, 32768


def decode_avif(file: IO[bytes]) -> Raster:
    """Decode the main picture, or the first of a sequence."""
    file.seek(0)
    data = file.read()
    properties = dict(primary_properties(memoryview(data)))
    if b"ispe" in properties:
        width, height = struct.unpack_from(">4xII", properties[b"ispe"])
        check_size(width, height, _LIBAVIF_PIXELS, _LIBAVIF_SIDE)
    depths = list(properties.get(b"pixi", b"")[5:])
    with open_with_pillow(file) as image:
        if len(depths) >= 3 and depths[0] > 8:
            from imagecodecs import avif_decode

            samples = avif_decode(data, index=0)
            raster = gray_or_rgb(samples, 2 ** depths[0] - 1, None, orientation_of(image))
        else:
            raster = raster_from_pillow(image)
        profile = image.info.get("icc_profile") or heif_profile(data)
        return replace(raster, profile=profile, n_frames=getattr(image, "n_frames", 1))
