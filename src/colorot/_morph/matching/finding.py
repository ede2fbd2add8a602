"""Match two pictures from a thumbnail up, unless that shows that they are better transported."""

import numpy as np

from colorot._morph.ground import fills_frame, masses_of, shows_figures, unfolded_inks
from colorot._morph.matching.attempts import Attempt
from colorot._morph.matching.judging import Verdict, nearness
from colorot._morph.matching.matches import (
    LONE,
    MOTION,
    PLACE,
    PRIORITY,
    SAY,
    TRACK_FIELDS,
    Matches,
)
from colorot._morph.matching.trusting import (
    hidden,
    moves_as_mass,
    rest_is_loose,
    shares_figures,
    shares_texture,
    trusts_of,
    whole_figures,
    without_ground,
)
from colorot._morph.matching.views import pyramid
from colorot._morph.plane import (
    Array,
    Color,
    Plane,
    both,
    cell_places,
    derivatives,
    length,
    smoothstep,
)

_LEAST_SIDE = 12
# By this size it shows whether the pictures share anything. Finer detail may be only noise.
_DECIDING_SIDE = 64
# The weight of a track that has no match, where it overlaps one that has.
_UNMATCHED_PRIORITY = 0.003
# Where matched tracks overlap, one that is nearer by 1 weighs more by e to this power.
_OVERRULING = 1.7
_MOST_EXPOSURE = 16


def find_matches(plane: Plane, inks: list[Array], furthest: float) -> Matches | None:
    """Return what two (h, w, 3) inks share, or None if all is best left to transport.

    What is further apart than ``furthest``, a share of the longest side, is not matched.
    """
    masses, (height, width, _) = masses_of(inks), inks[0].shape
    if min(height, width) < _LEAST_SIDE or min(mass.max() for mass in masses) < 1e-6:
        return None
    figures = shows_figures(masses) and not fills_frame(masses)
    pyramids = [pyramid(plane, each) for each in (masses if figures else unfolded_inks(inks))]

    def refined(attempt: Attempt, side: int) -> Attempt:
        while attempt.side < min(side, max(height, width)):
            attempt = attempt.refined(both(plane, lambda k: next(pyramids[k])))
        return attempt

    attempt = refined(Attempt.first(both(plane, lambda k: next(pyramids[k]))), _DECIDING_SIDE)
    if not (figures or shares_texture(attempt)):
        return None
    for side in (_DECIDING_SIDE, 2 * _DECIDING_SIDE, max(height, width)):
        attempt = refined(attempt, side)
        if moves_as_mass(attempt) or (figures and not shares_figures(attempt)):
            return None
    final = attempt.trimmed()
    covered = both(plane, lambda k: hidden(final, k))
    trusts = trusts_of(final, covered)
    if figures:
        trusts = [trusts[k] * whole_figures(final, k) for k in (0, 1)]
    if loose := rest_is_loose(final, trusts):
        trusts = [without_ground(final, k, trusts) for k in (0, 1)]
    first, last = both(plane, lambda k: _tracks(final, k, covered[k], trusts[k], furthest))
    exposure = _exposure(plane, masses, final.verdicts[0])
    return Matches(plane, (height, width), (first, last), exposure, loose)


def _tracks(attempt: Attempt, side: int, covered: Array, trusted: Array, furthest: float) -> Array:
    plane, own = attempt.plane, attempt.verdicts[side]
    too_far = smoothstep(length(own.motion) / (furthest * attempt.side), 0.8, 1.2)
    # Beside a tear, a pixel without a match is probably a mixture of both sides.
    down, across = derivatives(plane.pad(own.motion, 1))
    mixed = (1 - own.matched) * plane.blur(length(down) ** 2 + length(across) ** 2, 1.5)
    near = nearness(own.motion - attempt.poses[side].motion(attempt.views[side].shape))
    priority = own.matched * np.exp(_OVERRULING * own.matched * near) + _UNMATCHED_PRIORITY
    # The edge of what covers a place is blurred into the pixels around it.
    lone = np.maximum(covered, smoothstep(plane.blur(covered, 1.5), 0.1, 0.35))
    tracks = np.empty((*own.motion.shape[:2], TRACK_FIELDS), np.float32)
    tracks[..., PLACE] = cell_places(tracks.shape) + side * own.motion
    tracks[..., MOTION] = (1 - 2 * side) * own.motion
    tracks[..., LONE, None] = (1 - 2 * side) * lone
    tracks[..., SAY, None] = trusted * (1 - too_far)
    tracks[..., PRIORITY, None] = priority / (1 + 5 * mixed)
    return tracks.reshape(-1, TRACK_FIELDS).compress(tracks[..., SAY].ravel() > 0, axis=0)


def _exposure(plane: Plane, masses: list[Array], verdict: Verdict) -> Color:
    places, weights = cell_places(verdict.motion.shape)[::2, ::2], verdict.matched[::2, ::2]
    first = plane.sample(masses[0], places.copy())
    last = plane.sample(masses[1], places + verdict.motion[::2, ::2])
    before, after = (
        np.array([np.mean(weights[..., 0] * each[..., k]) for k in range(3)]) + 1e-5
        for each in (first, last)
    )
    red, green, blue = (after / before).clip(1 / _MOST_EXPOSURE, _MOST_EXPOSURE).tolist()
    return red, green, blue
