"""Decode HEIC with pillow-heif, without registering it as a Pillow plugin."""

from dataclasses import replace
from typing import IO

import numpy as np

from colorot._pictures.boxes import heif_profile
from colorot._pictures.raster import Raster, UnreadableError, check_size, gray_or_rgb, stored_peak

_HEIF_BRANDS = {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1"}


def is_heic(header: bytes) -> bool:
    """Tell HEIC from AVIF and video, which share its container, by the brands it lists."""
    box = header[: int.from_bytes(header[:4])]
    brands = {box[start : start + 4] for start in range(8, len(box), 4)}
    return box[4:8] == b"ftyp" and bool(brands & _HEIF_BRANDS) and not brands & {b"avif", b"avis"}


def decode_heic(file: IO[bytes]) -> Raster:
    """Decode the primary picture. libheif turns it upright, so EXIF has nothing to add."""
    try:
        from pillow_heif import open_heif
    except ImportError:
        raise UnreadableError(
            "HEIC needs the extra colorot[heic]: pip install pillow-heif"
        ) from None

    file.seek(0)
    data = file.read()
    heif = open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    check_size(*heif.size)
    samples = np.array(heif)
    peak = 2 ** heif.info["bit_depth"] - 1 if samples.itemsize > 1 else stored_peak(samples)
    raster = gray_or_rgb(samples, peak, heif.info.get("icc_profile") or heif_profile(data))
    return replace(raster, premultiplied=heif.premultiplied_alpha, n_frames=len(heif))
