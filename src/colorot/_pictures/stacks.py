"""Read a whole TIFF as an array: all its pages and bands."""

import math
from typing import IO

import numpy as np
from tifffile import COMPRESSION, TIFF, TiffFile, TiffPageSeries

from colorot._machine import Samples, require_memory
from colorot._pictures.raster import Data, UnreadableError
from colorot._pictures.tiff import check_complete, full_series, is_ycbcr, main_page

_CHANNEL_AXES = "SCE"  # tifffile's samples, channels and wavelengths.


def decode_stack(source: str | IO[bytes]) -> tuple[Data, list[str]] | None:
    """Return the data and what was left out; None if it takes libtiff."""
    with TiffFile(source, name=None if isinstance(source, str) else "stack.tif") as tiff:
        page = main_page(tiff)
        is_foreign = page.compression not in TIFF.DECOMPRESSORS
        if is_foreign or page.compression == COMPRESSION.OJPEG or is_ycbcr(page):
            return None
        series, losses = full_series(tiff), []
        _check_length(tiff, series)
        first = series[0]
        # Pages that were written one by one are a series each.
        is_stack = first.kind != "ome" and all(
            each.shape == first.shape and each.size == each.keyframe.size for each in series
        )
        if len(series) > 1 and not is_stack:
            losses.append(
                f"holds {len(series)} separate images, and only the first is read; save each in a "
                "file of its own"
            )
            series = [first]
        n_bytes = 2 * sum(each.nbytes for each in series)
        require_memory(n_bytes, "crop the stack or scale it down")
        arrays = [_read(each) for each in series]
        values, axes = (
            (np.stack(arrays), "Z" + first.axes) if arrays[1:] else (arrays[0], first.axes)
        )

    single = tuple(i for i, axis in enumerate(axes) if values.shape[i] == 1 and axis not in "YX")
    axes = "".join(axis for i, axis in enumerate(axes) if i not in single)
    if axes in ("CYX", "EYX"):
        return Data(values.squeeze(single), None, may_be_bands=True), losses
    channel_axis = next((axes.index(axis) for axis in _CHANNEL_AXES if axis in axes), None)
    return Data(values.squeeze(single), channel_axis), losses


def _check_length(tiff: TiffFile, series: list[TiffPageSeries]) -> None:
    """tifffile makes do with the pages that it finds."""
    handle, position = tiff.filehandle, tiff.pages.next_page_offset
    if position is not None and not (tiff.is_imagej or tiff.is_lsm or tiff.is_scanimage):
        handle.seek(position)
        following = handle.read(tiff.tiff.offsetsize)
        if int.from_bytes(following, "little" if tiff.byteorder == "<" else "big") >= handle.size:
            raise EOFError("the pages end early")
    promised = (tiff.imagej_metadata or {}).get("images", 1)
    if promised * math.prod(series[0].keyframe.shaped[2:4]) > sum(each.size for each in series):
        raise EOFError("the stack ends early")


def _read(series: TiffPageSeries) -> Samples:
    if series.dataoffset is None:
        for page in series:
            if page is None:
                raise UnreadableError("pages are missing; put the other files of its set beside it")
            check_complete(page)
    return series.asarray(maxworkers=1)
