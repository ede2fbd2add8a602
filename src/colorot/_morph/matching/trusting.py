"""Where to believe the matches: chance finds some in any two pictures, but not whole regions."""

import numpy as np
from scipy import ndimage

from colorot._morph.ground import silhouette
from colorot._morph.matching.attempts import Attempt
from colorot._morph.matching.judging import returning
from colorot._morph.plane import Array, both, cell_places, channel_sum, derivatives, smoothstep
from colorot._pictures import resize, scaled_shape

_SURVEY_SIDE = 64
# In cells of the survey, with their weights. A wider window decides where a narrower has no detail.
_WINDOWS = ((2.0, 1.0), (6.0, 0.1), (20.0, 0.01))
# An edge fits any other edge. This is what it counts for, beside a corner or a texture.
_EDGE = 0.1
# The share of a region's evidence that is for its matches, from no trust to full trust.
_TRUSTED = (0.45, 0.75)
# Photographs must share this many pixels of texture, and this share of their detail.
_LEAST_PATCH, _LEAST_SHARE = 100, 0.02
# The share of a figure's detail that must agree; or else the share that agrees and is texture.
_WHOLE, _TEXTURED = 0.8, 0.4
_LEAST_STAYING = 0.7
# The share of the longest side that a figure claims around it: the letters of a word are one.
_MARGIN = 0.02
# Shares of all the figures: the least that is worth matching, and the least that is worth moving.
_LEAST_FIGURES, _LEAST_REST = 0.1, 0.01


def hidden(attempt: Attempt, side: int) -> Array:
    """Return (h, w, 1): 1 for pixels whose place in the other picture shows something else."""
    plane, own, other = attempt.plane, attempt.verdicts[side], attempt.verdicts[1 - side]
    places = cell_places(own.motion.shape) + own.motion
    taken = attempt.views[1 - side].holds(places) * plane.sample(other.matched, places)
    return taken * (1 - own.matched) * (1 - returning(plane, own.motion, other.motion))


def trusts_of(attempt: Attempt, covered: list[Array]) -> list[Array]:
    """Return (h, w, 1) for each picture: 1 in regions that the motion explains.

    A pixel is explained if it has its match, or is `hidden` by something that is itself trusted.
    """
    plane = attempt.plane
    matched = both(plane, lambda k: _trust(attempt, k, covered[k], 0))
    covers = [covered[k] * _at_partner(attempt, k, matched[1 - k]) for k in (0, 1)]
    return both(plane, lambda k: _trust(attempt, k, covered[k], covers[k]))


def _at_partner(attempt: Attempt, side: int, theirs: Array) -> Array:
    motion = attempt.verdicts[side].motion
    return attempt.plane.sample(theirs, cell_places(motion.shape) + motion)


def _stays_in_frame(attempt: Attempt, side: int) -> Array:
    view = attempt.views[side]
    return view.holds(cell_places(view.shape) + attempt.verdicts[side].motion)


def _trust(attempt: Attempt, side: int, covered: Array, excused: Array | float) -> Array:
    plane, view, own = attempt.plane, attempt.views[side], attempt.verdicts[side]
    survey = scaled_shape(view.shape, min(_SURVEY_SIDE, attempt.side))
    agreeing = own.agrees * (_EDGE + (1 - _EDGE) * view.cornerness)
    evidence = agreeing + excused, own.differs * (1 - covered)
    support, doubt = (
        sum(weight * plane.blur(each, sigma) for sigma, weight in _WINDOWS)
        for each in (resize(x, survey) for x in evidence)
    )
    ratio = np.asarray(support / (support + doubt + 1e-7))
    return smoothstep(plane.resample(ratio, view.shape), *_TRUSTED)


def shares_texture(attempt: Attempt) -> bool:
    """Whether photographs agree over a patch of texture that is too large for chance."""
    blur, view, agrees = attempt.plane.blur, attempt.views[0], attempt.verdicts[0].agrees
    solid = smoothstep(blur(agrees, 3) / (blur(view.detailed, 3) + 0.05), 0.55, 0.85)
    area = np.sum(agrees * solid * view.cornerness)
    return bool(area > max(_LEAST_PATCH, _LEAST_SHARE * view.detailed.sum()))


def shares_figures(attempt: Attempt) -> bool:
    """Whether enough of each picture is in `whole_figures`, and most of it stays in the frame."""
    for side, view in enumerate(attempt.views):
        shares = view.detailed / (view.detailed.sum() + 1e-9)
        staying = np.sum(shares * _stays_in_frame(attempt, side))
        if (
            staying < _LEAST_STAYING
            or np.sum(shares * whole_figures(attempt, side)) < _LEAST_FIGURES
        ):
            return False
    return True


def whole_figures(attempt: Attempt, side: int) -> Array:
    """Return (h, w, 1): 1 in and around the figures that agree as a whole.

    Any two share some strokes, and would tear at those.
    """
    view, verdict = attempt.views[side], attempt.verdicts[side]
    ground = silhouette(view.mass)[..., 0] < 0.5
    distance, nearest = ndimage.distance_transform_edt(ground, return_indices=True)
    figures = ndimage.label(distance <= _MARGIN * attempt.side)[0][tuple(nearest)]
    staying = view.detailed * _stays_in_frame(attempt, side)
    agreeing = verdict.agrees * staying
    detail, stays, agrees, texture = (
        np.bincount(figures.ravel(), each.ravel())
        for each in (view.detailed, staying, agreeing, agreeing * view.cornerness)
    )
    # What leaves the frame has nothing to agree with, but most must stay.
    expected = np.maximum(stays, _LEAST_STAYING * detail)
    whole = (agrees > _WHOLE * expected) | (texture > _TEXTURED * expected)
    return np.asarray(whole[figures, None], np.float32)


def rest_is_loose(attempt: Attempt, trusts: list[Array]) -> bool:
    """Whether what is not trusted lies on empty ground, over which it is free to travel."""
    figures = [silhouette(view.mass) for view in attempt.views]
    rest = sum(np.sum(each * (1 - trusted)) for each, trusted in zip(figures, trusts, strict=True))
    room = sum(np.sum(1 - trusted) for trusted in trusts)
    return bool(_LEAST_REST * np.sum(figures) < rest < room / 2)


def without_ground(attempt: Attempt, side: int, trusts: list[Array]) -> Array:
    """Return the trust in figures and a margin around them. The ground is left to the transport."""
    trusted = np.minimum(trusts[side], _at_partner(attempt, side, trusts[1 - side]))
    elsewhere = (trusted < 0.9) | (silhouette(attempt.views[side].mass) < 0.5)
    distance = ndimage.distance_transform_edt(elsewhere).astype(np.float32)
    margin = _MARGIN * attempt.side
    return np.asarray(trusted * (1 - smoothstep(distance, margin, 2 * margin)))


def moves_as_mass(attempt: Attempt) -> bool:
    """Whether what grows gets fainter to match, and no mass is lost: then transport is exact."""
    plane, shape, verdict = attempt.plane, attempt.views[0].shape, attempt.verdicts[0]
    first, last = (channel_sum(view.mass) for view in attempt.views)
    carried, faint = plane.sample(last, cell_places(shape) + verdict.motion), 0.02 * first.mean()
    dimming = np.log((plane.blur(first, 2) + faint) / (plane.blur(carried, 2) + faint))
    down, across = derivatives(plane.continued(plane.blur(verdict.motion, 2), 1))
    area = (1 + down[..., :1]) * (1 + across[..., 1:]) - down[..., 1:] * across[..., :1]
    weights = verdict.agrees * first
    weights /= weights.sum() + 1e-12
    change = np.sum(weights * np.abs(dimming))
    unexplained = np.sum(weights * np.abs(dimming - np.log(np.maximum(area, 0.1))))
    lost = abs(np.log(first.mean() / last.mean()))
    return bool(change > 0.03 and unexplained < 0.7 * change and lost < 0.25 * change)
