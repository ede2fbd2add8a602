"""Convert a decoded raster to an upright sRGB picture on black."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .raster import N_COLORS, Picture, Raster, Space

# Working on bands of rows keeps temporaries small, whatever the size of the picture.
_BAND_PIXELS = 1 << 20

_D50_WHITE = np.array([0.96422, 1.0, 0.82521], np.float32)
_D50_XYZ_TO_LINEAR_SRGB = np.array(
    [
        [3.1338561, -1.6168667, -0.4906146],
        [-0.9787684, 1.9161415, 0.0334540],
        [0.0719453, -0.2289914, 1.4052427],
    ],
    np.float32,
)


def to_picture(raster: Raster) -> Picture:
    """Return a new C-contiguous picture; `raster.samples` is left as it is."""
    samples = _upright(raster.samples, raster.orientation)
    profile = _effective_profile(raster.profile, raster.space)
    height, width = samples.shape[:2]
    picture = np.empty((height, width, 3), np.float32)
    n_rows = max(1, _BAND_PIXELS // width)
    for top in range(0, height, n_rows):
        picture[top : top + n_rows] = _convert(samples[top : top + n_rows], raster, profile)
    return picture


def _upright(samples: NDArray[Any], orientation: int) -> NDArray[Any]:
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    return samples


def _convert(band: NDArray[Any], raster: Raster, profile: bytes | None) -> Picture:
    n_colors = N_COLORS[raster.space]
    color, peak = band[..., :n_colors], raster.peak
    alpha = _to_unit(band[..., n_colors:], peak) if band.shape[2] > n_colors else None
    if alpha is not None and raster.premultiplied:
        color, peak = _to_unit(color, peak) / np.maximum(alpha, 1e-12), 1

    if profile is None:
        color = _to_unit(color, peak)
        if raster.space == "cmyk":
            color = (1 - color[..., :3]) * (1 - color[..., 3:])
        elif raster.space == "lab":
            color = _lab_to_srgb(color)
    elif color.dtype == np.uint8 and peak == 255 and raster.space != "gray":
        # Little CMS is many times faster on bytes, but its shortcut for grey ones is coarse.
        color = _to_unit(_apply_profile(color, profile), 255)
    else:
        color = _to_unit(_apply_profile(_to_unit(color, peak), profile), 1)
    return color if alpha is None else color * alpha


def _to_unit(samples: NDArray[Any], peak: float) -> Picture:
    if samples.dtype.kind in "fi":
        samples = samples.clip(0, peak)
    scaled: Picture = np.divide(samples, peak, dtype=np.float32)
    return scaled


def _lab_to_srgb(lab: Picture) -> Picture:
    """Convert CIELAB (D50) as ICC stores it, L / 100 and (a or b + 128) / 255."""
    lightness = (100 * lab[..., 0] + 16) / 116
    a, b = 255 * lab[..., 1] - 128, 255 * lab[..., 2] - 128
    root = np.stack([lightness + a / 500, lightness, lightness - b / 200], axis=-1)
    xyz = np.where(root > 6 / 29, root**3, 3 * (6 / 29) ** 2 * (root - 4 / 29)) * _D50_WHITE
    linear = (xyz @ _D50_XYZ_TO_LINEAR_SRGB.T).clip(0, 1)
    srgb: Picture = np.where(
        linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear
    )
    return srgb


def _profile_space(profile: bytes) -> str:
    return profile[16:20].decode("latin-1").strip().lower()


def _effective_profile(profile: bytes | None, space: Space) -> bytes | None:
    """Return None for a profile that is sRGB already or, as viewers do, for an unusable one."""
    if not isinstance(profile, bytes) or space == "lab":
        return None
    if _profile_space(profile) not in (space, "rgb" if space == "gray" else space):
        return None
    # Names prove nothing, so the profile is judged by what it does to a grid of colours.
    levels = np.array([0, 8, 24, 64, 128, 192, 255], np.float32) / 255
    n_colors = N_COLORS[space]
    probe = np.stack(np.meshgrid(*[levels] * n_colors), axis=-1).reshape(1, -1, n_colors)
    from imagecodecs import CmsError

    try:
        converted = _apply_profile(probe, profile).clip(0, 1)
    except CmsError:
        return None
    if space == "cmyk":
        return profile
    # Compared in roughly linear light: near black, the rounded primaries of the many sRGB
    # profiles alone move a channel by several levels.
    same_light = np.abs(converted**2.2 - probe**2.2).max() < 0.005
    same_grays = np.abs(converted - probe)[np.ptp(probe, axis=-1) == 0].max() < 1 / 255
    return None if same_light and same_grays else profile


def _apply_profile(color: NDArray[Any], profile: bytes) -> NDArray[Any]:
    """Convert uint8 samples, or float32 ones in [0, 1], to sRGB of the same type."""
    from imagecodecs import cms_profile, cms_transform

    space = _profile_space(profile)
    if space == "rgb" and color.shape[2] == 1:
        color = color.repeat(3, axis=2)
    if space == "cmyk" and color.dtype.kind == "f":
        color = 100 * color  # Little CMS counts float ink in percent.
    return cms_transform(
        np.ascontiguousarray(color[..., 0] if space == "gray" else color),
        profile,
        cms_profile("srgb"),
        colorspace=space,
        planar=False,
        outcolorspace="rgb",
        outplanar=False,
    )
