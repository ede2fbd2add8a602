"""Where the frames of a film come from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from colorot._machine import Floats, Samples

_BAND_VALUES = 1 << 16


@dataclass(frozen=True)
class Footage:
    """Frames that are drawn when asked for.

    Attributes
    ----------
    shape : tuple of int
        ``(H, W, 3)``, or ``(H, W, 4)`` with straight alpha. Array files take any shape.
    draw : callable
        ``draw(position, out)`` fills a C-contiguous array of that shape with the frame at one of
        `Timing`'s positions. The array is of ``dtype``, or else uint8 or uint16, whose range stands
        for [0, 1]. It is called on the thread that asks for the film, in any order.
    background : three floats
        What transparent frames are composited on, in a format without alpha.
    dtype : dtype
        That of the frames' own values.
    """

    shape: tuple[int, ...]
    draw: Callable[[float, Samples], None]
    background: tuple[float, float, float] = (0.0, 0.0, 0.0)
    dtype: DTypeLike = np.float32

    @classmethod
    def of_frames(cls, frames: Floats) -> Self:
        """Spread (N, ...) frames over the positions from 0 to 1."""

        def draw(position: float, out: Samples) -> None:
            index = round(position * (len(frames) - 1))
            if out.dtype.kind == "f":
                out[...] = frames[index]
                return
            n_rows = max(1, _BAND_VALUES // out[0].size)  # Bands that fit in the cache.
            for top in range(0, len(out), n_rows):
                band = frames[index, top : top + n_rows].clip(0, 1).astype(np.float32, copy=False)
                if np.isnan(band.max()):
                    raise ValueError(f"frame {index} holds NaN values")
                band *= 256**out.itemsize - 1
                out[top : top + n_rows] = np.rint(band, out=band)

        return cls(frames.shape[1:], draw, dtype=frames.dtype)
