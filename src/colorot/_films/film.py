"""A film as the writers see it: frames on demand, their order and their timing."""

import tempfile
from collections.abc import Callable, Iterator
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from colorot._machine import Samples

Render = Callable[[int], Samples]
Pixels = NDArray[np.uint8]

# What the delay fields of every animated format can express.
_MIN_FPS, _MAX_FPS = 0.01, 1000
_BAND_PIXELS = 1 << 15


def check_timing(n_frames: object, fps: object) -> None:
    """Raise unless `n_frames` and `fps` describe a film."""
    if isinstance(n_frames, bool) or not isinstance(n_frames, Integral):
        raise TypeError(f"n_frames must be a whole number, not {n_frames!r}")
    if int(n_frames) < 1:
        raise ValueError(f"n_frames must be at least 1, not {n_frames}")
    if isinstance(fps, bool) or not isinstance(fps, Real):
        raise TypeError(f"fps must be a number, not {fps!r}")
    if not _MIN_FPS <= float(fps) <= _MAX_FPS:
        raise ValueError(f"fps must be from {_MIN_FPS} to {_MAX_FPS}, not {fps}")


class Film:
    """Frames that are rendered when asked for and never kept."""

    def __init__(self, render: Render, n_frames: int, fps: float, bounce: bool) -> None:
        check_timing(n_frames, fps)
        self.n_frames = int(n_frames)
        self.fps = float(fps)
        self._render = render
        self._bounce = bounce
        self._shape: tuple[int, ...] | None = None
        self.order = self._played(list(range(self.n_frames)))

    def values(self, index: int) -> Samples:
        """Return a frame as it is rendered."""
        frame = np.asarray(self._render(index))
        if frame.ndim != 3 or frame.shape[2] != 3 or frame.size == 0:
            raise ValueError(f"frame {index} must have shape (H, W, 3), not {frame.shape}")
        self._shape = self._shape or frame.shape
        if frame.shape != self._shape:
            raise ValueError(f"frame {index} has shape {frame.shape}, the others {self._shape}")
        return frame

    def pixels(self, index: int, max_side: int | None = None) -> Pixels:
        """Return a frame clipped and rounded to 8 bits; `max_side` is the format's limit."""
        frame = self.values(index)
        height, width = frame.shape[:2]
        if max_side is not None and max(height, width) > max_side:
            raise ValueError(
                f"this format holds at most {max_side} pixels a side, not {width} x {height}; "
                "choose a smaller size or another format"
            )
        pixels = np.empty(frame.shape, np.uint8)
        n_rows = max(1, _BAND_PIXELS // width)  # Bands that fit in the cache.
        for top in range(0, height, n_rows):
            band = frame[top : top + n_rows].clip(0, 1).astype(np.float32, copy=False)
            if np.isnan(band.max()):
                raise ValueError(f"frame {index} holds NaN values")
            band *= 255
            pixels[top : top + n_rows] = np.rint(band, out=band)
        return pixels

    @property
    def size(self) -> tuple[int, int]:
        """The width and height. Renders a frame only if none has been rendered yet."""
        shape = self._shape or self.values(0).shape
        return shape[1], shape[0]

    def spaced(self, count: int) -> list[int]:
        """Return at most `count` evenly spaced frame indices, ends included."""
        indices = np.linspace(0, self.n_frames - 1, min(count, self.n_frames))
        return [round(index) for index in indices]

    def schedule(self, ticks_per_second: int, min_ticks: int) -> tuple[list[int], list[int]]:
        """Return the frames to show and their delays, for a format that counts whole ticks.

        The delays add up to the length of the film. Where they would fall below `min_ticks`,
        frames are left out evenly, but never the first or the last.
        """
        total = round(len(self.order) * ticks_per_second / self.fps)
        n_slots = total // min_ticks
        order = self.order
        if n_slots < len(order):
            order = self._played(self.spaced(max(2, n_slots // 2 + 1 if self._bounce else n_slots)))
        total = max(total, min_ticks * len(order))
        starts = total * np.arange(len(order) + 1) // len(order)
        return order, np.diff(starts).tolist()

    def _played(self, indices: list[int]) -> list[int]:
        return indices + indices[-2:0:-1] if self._bounce else indices


def encode_each(order: list[int], encode: Callable[[int], bytes]) -> Iterator[bytes]:
    """Yield `encode(index)` along `order`. Frames that return wait on disk, not made twice."""
    last_use = {index: position for position, index in enumerate(order)}
    if len(last_use) == len(order):
        yield from map(encode, order)
        return
    kept: dict[int, tuple[int, int]] = {}
    with tempfile.TemporaryFile() as spool:
        for position, index in enumerate(order):
            if index in kept:
                offset, length = kept[index]
                spool.seek(offset)
                yield spool.read(length)
                continue
            encoded = encode(index)
            if last_use[index] > position:
                kept[index] = (spool.seek(0, 2), spool.write(encoded))
            yield encoded
