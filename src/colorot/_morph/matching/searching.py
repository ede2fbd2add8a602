"""Where each pixel of one view is in the other: good guesses spread, and then settle.

Only the *rest* of a motion, after the pose, is shared between pixels or held smooth. So a turn or
a zoom is as easy to follow as a shift.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from colorot._morph.kernels import warp
from colorot._morph.matching.pose import Pose
from colorot._morph.matching.views import View
from colorot._morph.plane import Array, cell_places

_Offsets = Sequence[tuple[int, int]]

# The cost of a pixel is the distance between features, up to the first. Out of frame it is the
# second, which must be no escape from a poor match.
_WORST, _UNSEEN = 1.5, 1.4
_COST_OF_A_PIXEL_FURTHER = 0.004
# The change of colour that ends a patch, and the one that lets the motion tear.
_PATCH_CONTRAST, _TEAR_CONTRAST = 0.7, 0.2
# The weight of the motion's total variation: its least, and what it gains in even colour.
_STIFFNESS = (0.015, 0.3)
# Below these, mismatches and slopes count by their squares.
_SMALL_MISMATCH, _SMALL_SLOPE = 0.15, 0.05
# From this side on, the coarser views have found all the motions that there are.
_LARGE_SIDE = 240
_N_STEPS, _N_SWEEPS = 2, 8


def _trials(borrowed: _Offsets, nudges: _Offsets = ()) -> Array:
    """Rows of the offset to the pixel whose motion is tried, and of what is added to that."""
    rows = [(0, 0, 0, 0), *((*each, 0, 0) for each in borrowed), *((0, 0, *x) for x in nudges)]
    return np.array(rows + [(0, 0, 0, 0)] * (-len(rows) % warp.N_TRIALS), np.float32)


def _cross(distance: int) -> list[tuple[int, int]]:
    return [(0, distance), (distance, 0), (0, -distance), (-distance, 0)]


def _square(distance: int) -> list[tuple[int, int]]:
    return [(y, x) for y in (distance, -distance) for x in (distance, -distance)]


_EVERYWHERE = _trials([], [(y, x) for y, x in itertools.product(range(-8, 9), repeat=2)])
_WIDE = _trials(_cross(12) + _square(4), [*_cross(1), (0, 2), (0, -2)])
NEAR = _trials(_cross(2) + _square(3) + _cross(8))


def search(own: View, other: View, pose: Pose, guess: Array | None) -> Array:
    """Return the (h, w, 2) motion, from a guess or else from anywhere near the pose."""
    base = pose.motion(own.shape)
    rest = np.zeros_like(base) if guess is None else guess - base
    rounds = (_EVERYWHERE if guess is None else _WIDE, NEAR)
    for trials in rounds if max(own.shape) < _LARGE_SIDE else (NEAR,):
        rest = best_trial(own, other, base, rest, trials, patch=3, inertia=0.01)
    _settle(own, other, pose, base, rest)
    return base + rest


def best_trial(
    own: View, other: View, base: Array, rest: Array, trials: Array, patch: float, inertia: float
) -> Array:
    """Give each pixel the trial that best fits the like colours within about ``patch`` pixels.

    A trial must be better by ``inertia`` than the pixel's own motion.
    """
    links, periodic = own.links(patch, _PATCH_CONTRAST), own.plane.periodic
    handicaps = inertia * trials.any(axis=1) + _COST_OF_A_PIXEL_FURTHER * np.hypot(*trials.T[2:])
    best, lowest = rest.copy(), np.full((*own.shape, 1), np.inf, np.float32)
    for first in range(0, len(trials), warp.N_TRIALS):
        batch = slice(first, first + warp.N_TRIALS)
        costs = warp.try_motions(
            own.features, other.padded, periodic, base, rest, trials[batch], _WORST, _UNSEEN
        )
        warp.diffuse(costs, links)
        warp.keep_best(
            costs, handicaps[batch].astype(np.float32), rest, trials[batch], best, lowest
        )
    return best


def _settle(own: View, other: View, pose: Pose, base: Array, rest: Array) -> None:
    """Minimise the mismatch of the features plus the total variation of ``rest``."""
    links = _STIFFNESS[0] + _STIFFNESS[1] * own.links(np.inf, _TEAR_CONTRAST)
    turn = np.ascontiguousarray(np.linalg.inv(pose.linear).T, np.float32)
    posed = cell_places(own.shape) + base
    for _ in range(_N_STEPS):
        places = posed + rest
        carried, seen = other.features_at(places), other.holds(places)
        moments = warp.linearize(own.features, carried, seen, turn, _SMALL_MISMATCH)
        warp.relax(rest, moments, links, _SMALL_SLOPE, _N_SWEEPS)
