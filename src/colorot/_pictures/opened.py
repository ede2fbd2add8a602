"""Take a Pillow image that the caller has opened, with what Pillow overlooks in its file."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path

from PIL import Image, ImageFile

from colorot._pictures.bmp import bmp_profile
from colorot._pictures.boxes import heif_profile
from colorot._pictures.jpeg2000 import decode_jpeg2000, jpeg2000_profile
from colorot._pictures.pillow import raster_from_pillow
from colorot._pictures.png import png_cicp
from colorot._pictures.raster import Profile, Raster

_PROFILES: dict[str | None, Callable[[bytes], Profile]] = {
    "AVIF": heif_profile,
    "BMP": bmp_profile,
    "HEIF": heif_profile,
    "JPEG2000": jpeg2000_profile,
    "PNG": png_cicp,
}


def raster_from_opened(image: Image.Image) -> Raster:
    if not isinstance(image, ImageFile.ImageFile) or image.format not in _PROFILES:
        return raster_from_pillow(image)
    data = _content(image)
    is_untouched = bool(image.tile) and not getattr(image, "_reduce", 0)
    if data and image.format == "JPEG2000" and is_untouched:
        return decode_jpeg2000(BytesIO(data))
    raster = raster_from_pillow(image)
    return replace(raster, profile=_PROFILES[image.format](data) or raster.profile)


def _content(image: ImageFile.ImageFile) -> bytes:
    """Return the image's file, or nothing if it is out of reach by now."""
    with suppress(OSError, ValueError):
        if image.tile and image.fp is not None:
            image.fp.seek(0)  # Loading seeks for itself.
            return image.fp.read()
        if isinstance(image.filename, str) and Path(image.filename).is_file():
            return Path(image.filename).read_bytes()
    return b""
