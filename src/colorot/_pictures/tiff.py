"""Decode TIFF with tifffile, which keeps 16-bit and float samples."""

from dataclasses import replace
from typing import IO

import numpy as np
from numpy.typing import NDArray
from tifffile import (
    COMPRESSION,
    EXTRASAMPLE,
    PHOTOMETRIC,
    TIFF,
    TiffFile,
    TiffFrame,
    TiffPage,
    TiffPageSeries,
)

from colorot._machine import Samples
from colorot._pictures.pillow import decode_with_pillow
from colorot._pictures.raster import (
    N_COLORS,
    Raster,
    Space,
    UnreadableError,
    check_size,
    stored_peak,
)

_SPACES: dict[int, Space] = {
    PHOTOMETRIC.MINISWHITE: "gray",
    PHOTOMETRIC.MINISBLACK: "gray",
    PHOTOMETRIC.PALETTE: "gray",  # One index per pixel, until the palette is applied.
    PHOTOMETRIC.RGB: "rgb",
    PHOTOMETRIC.YCBCR: "rgb",  # The JPEG decoder converts it.
    PHOTOMETRIC.SEPARATED: "cmyk",
    PHOTOMETRIC.CIELAB: "lab",
    PHOTOMETRIC.ICCLAB: "lab",
}


def decode_tiff(file: IO[bytes]) -> Raster:
    """Decode the first page that is not a thumbnail."""
    file.seek(0)
    with TiffFile(file, name="picture.tif") as tiff:
        page = main_page(tiff)
        check_size(page.imagewidth, page.imagelength * page.imagedepth)
        check_complete(page)
        if page.photometric not in _SPACES or page.dtype is None or page.dtype.kind == "c":
            raise UnreadableError("this kind of TIFF is not supported; save it as RGB or grey")
        if is_ycbcr(page):
            raster = _decode_ycbcr(file, page)
        elif page.compression not in TIFF.DECOMPRESSORS or page.compression == COMPRESSION.OJPEG:
            raster = decode_with_pillow(file)
        else:
            raster = _decode_page(page)
        return replace(raster, n_pages=_count_pages(tiff, page))


def main_page(tiff: TiffFile) -> TiffPage:
    pages = (page.aspage() for page in tiff.pages)
    page = next((page for page in pages if not page.is_reduced), tiff.pages.first)
    if page.is_dng or (page.is_reduced and page.subifds):
        raise UnreadableError("it is a camera raw file; export it as TIFF or JPEG first")
    return page


def check_complete(page: TiffPage | TiffFrame) -> None:
    # tifffile would fill in what is missing with black.
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    if max(ends) > page.parent.filehandle.size:
        raise EOFError("the pixel data end early")


def is_ycbcr(page: TiffPage) -> bool:
    """Tell whether tifffile would leave the page as luma and chroma."""
    is_jpeg = page.compression == COMPRESSION.JPEG and page.shaped[0] == 1
    return page.photometric == PHOTOMETRIC.YCBCR and not is_jpeg


def full_series(tiff: TiffFile) -> list[TiffPageSeries]:
    """Return the file's stacks and single pictures, without thumbnails and masks."""
    full = [each for each in tiff.series if not (each.keyframe.is_reduced or each.keyframe.is_mask)]
    return full or tiff.series[:1]


def _count_pages(tiff: TiffFile, page: TiffPage) -> int:
    # By the series, since ImageJ and others describe a whole stack on its first page.
    try:
        return page.imagedepth * sum(each.size // each.keyframe.size for each in full_series(tiff))
    except Exception:  # Faulty metadata is no reason to refuse an intact page.
        return len(tiff.pages)


def _decode_ycbcr(file: IO[bytes], page: TiffPage) -> Raster:
    """Let libtiff undo subsampling and the colour matrix, which older Pillow does not always."""
    from imagecodecs import tiff_decode

    if page.compression == COMPRESSION.OJPEG:
        return decode_with_pillow(file)
    file.seek(0)
    samples = tiff_decode(file.read(), page.index, asrgb=True)[..., :3]
    # libtiff flips a turned page as if it were not turned, so that is undone.
    orientation = page.tags.valueof("Orientation", 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    return Raster(samples, "rgb", 255, page.iccprofile, orientation)


def _decode_page(page: TiffPage) -> Raster:
    # The axes are (planar samples, depth, rows, columns, interleaved samples).
    planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    samples = np.moveaxis(planes, 0, 2).reshape(*planes.shape[1:3], -1)
    space = _SPACES[page.photometric]
    n_colors = N_COLORS[space]
    if samples.shape[2] < n_colors:
        raise UnreadableError("this kind of TIFF is not supported; save it as RGB or grey")

    extras = page.extrasamples or (EXTRASAMPLE.UNASSALPHA,) * (samples.shape[2] - n_colors)
    alphas = [index for index, kind in enumerate(extras) if kind != EXTRASAMPLE.UNSPECIFIED]
    kept = [*range(n_colors), *(n_colors + index for index in alphas[:1])]
    dropped = (samples[..., band] for band in range(samples.shape[2]) if band not in kept)
    n_dropped = sum(bool(band.min() != band.max()) for band in dropped)  # The rest is padding.
    if samples.shape[2] > len(kept):
        samples = samples[..., kept]

    peak: float
    if isinstance(page.bitspersample, int) and page.bitspersample < 8 * samples.itemsize:
        peak = 2**page.bitspersample - 1 if samples.dtype.kind == "u" else stored_peak(samples)
    else:
        peak = stored_peak(samples)
    if page.photometric == PHOTOMETRIC.PALETTE:
        samples, space, peak = _apply_palette(samples, peak, np.asarray(page.colormap)), "rgb", 1
    elif page.photometric == PHOTOMETRIC.MINISWHITE:
        gray = samples[..., 0]
        gray[...] = ~gray if samples.dtype.kind == "b" else peak - gray
    elif page.photometric == PHOTOMETRIC.CIELAB:
        samples, peak = _offset_lab(samples), 1

    orientation = page.tags.valueof("Orientation", 1)
    premultiplied = bool(alphas) and extras[alphas[0]] == EXTRASAMPLE.ASSOCALPHA
    return Raster(
        samples, space, peak, page.iccprofile, orientation, premultiplied, n_dropped_bands=n_dropped
    )


def _apply_palette(samples: Samples, peak: float, colormap: NDArray[np.uint16]) -> Samples:
    # The standard asks for 16-bit entries. Some writers store 8-bit ones, or shift them up.
    white = 255 if colormap.max() < 256 else 65535 if (colormap & 255).any() else 255 << 8
    colors = np.divide(colormap.T, white, dtype=np.float32)[samples[..., 0].astype(np.intp)]
    return np.dstack([colors, np.divide(samples[..., 1:], peak, dtype=np.float32)])


def _offset_lab(samples: Samples) -> Samples:
    """Bring CIELAB, whose a and b are signed, to the unsigned [0, 1] encoding of ICC."""
    if samples.dtype.kind == "f":
        raise UnreadableError("float Lab is not supported; save it as RGB")
    unsigned, signed = samples.view(f"u{samples.itemsize}"), samples.view(f"i{samples.itemsize}")
    lab: NDArray[np.float32] = np.divide(unsigned, np.iinfo(unsigned.dtype).max, dtype=np.float32)
    chroma = np.divide(signed[..., 1:3], 256 ** (samples.itemsize - 1), dtype=np.float32)
    lab[..., 1:3] = (chroma + 128) / 255
    return lab
