"""Find things that have moved too far, for their size, to be followed from their surroundings."""

import numpy as np
from scipy import fft

from colorot._morph.matching.judging import Verdict
from colorot._morph.matching.pose import Pose
from colorot._morph.matching.views import View
from colorot._morph.plane import Array, cell_places, channel_sum

_N_SHIFTS = 3
# In pixels: the least area without a match that is worth a search, and the window of a comparison.
_LEAST_AREA, _WINDOW = 20, 2.0
# One less the correlation of the features. A shift by whole pixels is never a perfect fit.
_ALIKE = 0.35


def with_strays(own: View, other: View, pose: Pose, verdict: Verdict, back: Verdict) -> Array:
    """Return the motion, changed where a shift pairs what each picture has left over."""
    plane, motion, cells = own.plane, verdict.motion, cell_places(own.shape)
    lost = own.detailed * (1 - verdict.agrees) * own.holds(cells + motion)
    if np.sum(lost * verdict.differs) < _LEAST_AREA:
        return motion
    posed = cells + pose.motion(own.shape)
    theirs = plane.sample(other.detailed * (1 - back.agrees), posed) * other.holds(posed)
    lowest = np.minimum(_unlikeness(own, other, cells + motion) / 2, _ALIKE)
    for shift in _best_shifts(lost * own.features, theirs * other.features_at(posed)):
        places = posed + (pose.linear @ shift).astype(np.float32)
        unlike = _unlikeness(own, other, places)
        better = (unlike < lowest) & (lost > 0.5)
        motion, lowest = np.where(better, places - cells, motion), np.minimum(lowest, unlike)
    return motion


def _best_shifts(first: Array, last: Array) -> list[Array]:
    """Return the highest peaks of the correlation of two features."""
    padded = np.array([fft.next_fast_len(2 * n) for n in first.shape[:2]])
    before, after = (fft.rfft2(np.moveaxis(x[..., :3], -1, 0), padded) for x in (first, last))
    scores = fft.fftshift(fft.irfft2((before.conj() * after).sum(axis=0), padded))
    shifts = []
    for _ in range(_N_SHIFTS):
        row, column = np.unravel_index(scores.argmax(), scores.shape)
        scores[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3] = 0
        shifts.append((row, column) - padded // 2)
    return shifts


def _unlikeness(own: View, other: View, places: Array) -> Array:
    carried = other.features_at(places) * other.holds(places)
    mismatch = own.plane.blur(channel_sum((own.features - carried) ** 2), _WINDOW)
    return mismatch / (own.plane.blur(own.power + channel_sum(carried * carried), _WINDOW) + 1e-9)
