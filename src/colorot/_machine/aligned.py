"""Zeroed arrays that start on a cache line, or on a huge page."""

import math

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.floating]
Samples = NDArray[np.number]  # as a file or a caller gave them
Precision = np.dtype[np.floating]

_CACHE_LINE = 64
_HUGE_PAGE = 1 << 21


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Floats:
    """Unlike pyFFTW's, these take no memory until they are written."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    # With room on both sides, NumPy asks for huge pages and a field lies wholly on them.
    alignment = _HUGE_PAGE if size > _HUGE_PAGE // 2 else _CACHE_LINE
    raw = np.zeros(size + 2 * alignment, np.uint8)
    first = -raw.ctypes.data % alignment
    return raw[first : first + size].view(dtype).reshape(shape)
