"""Which pixels have found their match, and the motion of those that have not."""

from dataclasses import dataclass

import numpy as np

from colorot._morph.kernels import warp
from colorot._morph.matching.pose import Pose
from colorot._morph.matching.views import View
from colorot._morph.plane import Array, Plane, cell_places, channel_sum, length, smoothstep

# Each pair is the range over which a degree goes from 0 to 1.
_MISSED = (0.4, 1.2)  # pixels, after going there and back
_UNLIKE = (0.2, 0.6)  # one less the correlation of the features
_DETAILED = (0.02, 0.3)  # their squared size
_DIFFERENT = (0.3, 0.9)  # their squared difference
_WINDOW, _ISLAND = 1.5, 4.0  # pixels
# A pixel without a match looks this many pixels for one, or across this change of colour.
_FILL_REACH, _FILL_CONTRAST = 60, 0.2
# Nearness is 1 for a motion that leaves the pose by this share of the side more than most do.
_NEARER = 0.02


@dataclass(frozen=True, eq=False)
class Verdict:
    """For each pixel of a view, its (h, w, 2) motion and three (h, w, 1) degrees from 0 to 1."""

    motion: Array
    matched: Array  # the other picture's motion leads back here, and nothing speaks against it
    agrees: Array  # and there is detail, which is the same at both ends
    differs: Array  # the detail at the two ends is not the same


def judge(own: View, other: View, pose: Pose, motion: Array, back: Array) -> Verdict:
    """Compare the two ends of a motion, which is replaced where it has found no match."""
    plane, places = own.plane, cell_places(own.shape) + motion
    inside, carried = other.holds(places), other.features_at(places)
    returns = inside * returning(plane, motion, back)
    power = plane.blur(own.power + channel_sum(carried * carried), _WINDOW)
    mismatch = plane.blur(channel_sum((own.features - carried) ** 2), _WINDOW)
    unlike = smoothstep(mismatch / (power + 1e-9), *_UNLIKE)
    agrees = returns * (1 - unlike) * smoothstep(power, *_DETAILED)
    differs = inside * unlike * smoothstep(mismatch, *_DIFFERENT)
    matched = returns * (1 - differs)
    return Verdict(filled(own, pose, motion, matched, agrees), matched, agrees, differs)


def returning(plane: Plane, motion: Array, back: Array) -> Array:
    """Return (h, w, 1): 1 where the other picture's motion undoes this one's."""
    miss = length(motion + plane.sample(back, cell_places(motion.shape) + motion))
    return 1 - smoothstep(miss, *_MISSED)


def nearness(rest: Array) -> Array:
    """Guess how far each pixel is in front, from -4 to 4: what is nearer leaves the pose more."""
    speed = length(rest) / (_NEARER * max(rest.shape[:2]))
    return np.asarray((speed - np.median(speed[::4, ::4])).clip(-4, 4))


def filled(own: View, pose: Pose, motion: Array, matched: Array, agrees: Array) -> Array:
    """Give unmatched pixels the motion of matched ones that have their colour and lie behind."""
    base = pose.motion(own.shape)
    rest = motion - base
    weights = (agrees**2 + 0.01 * matched**2 + 1e-8) * np.exp(-nearness(rest))
    # A small island of matches is probably chance.
    weights *= 1e-3 + smoothstep(own.plane.blur(matched, _ISLAND), 0.5, 0.95)
    # Each takes one side of a tear, since the mean of the two is a motion that nothing has.
    claims = np.concatenate([rest, weights, weights], axis=-1)
    links = np.maximum(own.links(_FILL_REACH, _FILL_CONTRAST), 0.05)
    for _ in range(2):
        warp.claim(claims, links)
    kept = smoothstep(matched, 0.2, 0.6)
    rest = np.where(kept > 0.5, rest, claims[..., :2])
    # Then the seams between claims on one side are smoothed out.
    links[1:, :, :1], links[:, 1:, 1:] = (length(np.diff(rest, axis=axis)) for axis in (0, 1))
    sums = np.concatenate([rest * weights, weights, weights], axis=-1)
    warp.diffuse(sums, 0.9 * np.exp(-0.3 * np.minimum(links * links, 100)))
    return np.asarray(base + kept * rest + (1 - kept) / sums[..., 2:3] * sums[..., :2])
