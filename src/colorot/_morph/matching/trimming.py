"""Cut moving things out along their edges.

Detail reaches a few pixels past an edge, so a thing drags a rim of its surroundings along. Plain
colours reach no further than their pixel, and can be compared once the exposure is known.
"""

from dataclasses import replace

import numpy as np

from colorot._morph.kernels import warp
from colorot._morph.matching.judging import Verdict, filled, returning
from colorot._morph.matching.pose import Pose
from colorot._morph.matching.searching import NEAR, best_trial
from colorot._morph.matching.views import View
from colorot._morph.plane import Array, cell_places, channel_sum, smoothstep
from colorot._pictures import resize, scaled_shape

# The exposure may change over a few cells of a grid with this side.
_EXPOSURE_SIDE = 32
# A clear difference of colours, summed over the channels and relative to their typical brightness,
# is the first plus the second times the typical difference between matched pixels.
_CLEAR = (0.5, 4.0)


def by_color(first: View, last: View, verdict: Verdict) -> list[View]:
    """Return views whose features are their colours, equally exposed, over a clear difference."""
    plane, places = first.plane, cell_places(first.shape)
    own = plane.sample(first.colors, places)  # As smooth as the other.
    other = plane.sample(last.colors, places + verdict.motion)
    small = scaled_shape(first.shape, min(_EXPOSURE_SIDE, max(first.shape)))
    weights = 0.1 * (verdict.matched + 1e-3)  # Small, because resizing clips at 1.
    before, after = (plane.blur(resize(weights * (x + 0.02), small), 1.5) for x in (own, other))
    gain = plane.resample((after + 1e-9) / (before + 1e-9), first.shape)
    gaps = channel_sum(np.abs(gain * own - other))[verdict.matched > 0.5]
    clear = _CLEAR[0] + _CLEAR[1] * float(np.median(gaps) if gaps.size else 0)
    splines = [plane.spline(colors / clear) for colors in (gain * first.colors, last.colors)]
    inner = slice(warp.SPLINE_MARGIN, -warp.SPLINE_MARGIN)
    return [
        replace(view, features=spline[inner, inner].copy(), spline=spline)
        for view, spline in zip((first, last), splines, strict=True)
    ]


def trim(own: View, other: View, pose: Pose, verdict: Verdict) -> Array:
    """Return the motion after each pixel has tried its neighbours', by its own colour."""
    base = pose.motion(own.shape)
    return base + best_trial(own, other, base, verdict.motion - base, NEAR, patch=1.5, inertia=0.04)


def rejudge(
    own: View, other: View, pose: Pose, verdict: Verdict, motion: Array, back: Array
) -> Verdict:
    """Return the verdict with a trimmed motion, which is matched where the colours agree."""
    places = cell_places(own.shape)
    gap = channel_sum(np.abs(own.features_at(places) - other.features_at(places + motion)))
    matched = other.holds(places + motion) * returning(own.plane, motion, back)
    matched *= 1 - smoothstep(gap, 0.5, 1.2)
    motion = filled(own, pose, motion, matched, matched * verdict.agrees)
    return replace(verdict, motion=motion, matched=matched)
