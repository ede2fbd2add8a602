"""What every decoder hands over: samples as they are stored, and what they mean."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from colorot._machine import Samples

Picture = NDArray[np.float32]
Space = Literal["gray", "rgb", "cmyk", "lab"]

MAX_PIXELS = 500_000_000
MAX_OVERSHOOT = 0.5
N_COLORS: dict[Space, int] = {"gray": 1, "rgb": 3, "cmyk": 4, "lab": 3}


class UnreadableError(ValueError):
    """Why a picture is refused, worded to follow "cannot read <name>: "."""


@dataclass(frozen=True)
class Raster:
    """Decoded samples, before colour conversion and orientation."""

    samples: Samples
    """Shape (H, W, channels): the colours of `space`, then alpha if there is any."""
    space: Space
    peak: float
    """The sample value that stands for full intensity."""
    profile: bytes | None = None
    orientation: int = 1
    premultiplied: bool = False


def gray_or_rgb(
    samples: Samples, peak: float, profile: bytes | None = None, orientation: int = 1
) -> Raster:
    """Describe grey, grey and alpha, RGB or RGBA samples, told apart by their shape."""
    samples = np.atleast_3d(samples)
    return Raster(samples, "gray" if samples.shape[2] < 3 else "rgb", peak, profile, orientation)


def check_size(width: int, height: int) -> None:
    """Refuse a picture from the size in its header, before memory is spent on it."""
    if width * height > MAX_PIXELS:
        raise UnreadableError(
            f"{width} x {height} pixels is past the limit of {MAX_PIXELS // 10**6} megapixels; "
            "scale it down first"
        )
    if width * height == 0:
        raise UnreadableError("it has no pixels")


def stored_peak(samples: Samples) -> float:
    """Return the value of white for samples that come from a file and fill their type."""
    if samples.dtype.kind == "f":
        if np.isnan(samples.min()):
            raise UnreadableError("it holds NaN values; replace them with numbers")
        # Highlights may pass white, but a picture that mostly does is on another scale.
        if 2 * np.count_nonzero(samples > 1 + MAX_OVERSHOOT) > np.count_nonzero(samples):
            raise UnreadableError(
                f"its float values reach {samples.max():g}, where white is 1; scale them to [0, 1]"
            )
        return 1
    if samples.dtype.kind == "b":
        return 1
    largest = np.iinfo(samples.dtype.name).max
    if samples.itemsize > 2:
        # Wide integers are mostly containers for 8-bit or 16-bit data.
        brightest = samples.max()
        return next(peak for peak in (255, 65535, largest) if brightest <= peak)
    return largest
