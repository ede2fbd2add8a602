"""Pairs that are at the same distance as a simpler pair."""

import numpy as np

from colorot._distance.density import Density

_ULPS = 4


def are_same(start: Density, end: Density) -> bool:
    """Whether one image is a multiple of the other, to the rounding of their values."""
    rounding = _ULPS * max(start.rounding, end.rounding)
    for first, last in zip(start.marginals, end.marginals, strict=True):
        if np.abs(first - last).max() > rounding + 1e-12:
            return False
    return _is_multiple(start.shares(), end.shares(), rounding)


def is_colorless(start: Density, end: Density) -> bool:
    """Whether colour plays no part, so that the sums of the channels are as far apart."""
    space = start.space
    if space.channels == 2 and space.color_periodic:
        return True  # The two faces' fluxes cancel in each cell, so any change of colour is free.
    rounding = _ULPS * max(start.rounding, end.rounding)
    tint = start.marginals[-1]
    if space.channels == 1 or np.abs(tint - end.marginals[-1]).max() > rounding + 1e-12:
        return False
    return all(
        image.remember("has one tint", lambda image=image: _has_one_tint(image, rounding))  # type: ignore[misc]
        for image in (start, end)
    )


def _has_one_tint(image: Density, rounding: float) -> bool:
    return _is_multiple(image.shares(), image.grey().shares() * image.marginals[-1], rounding)


def _is_multiple(first: np.ndarray, second: np.ndarray, rounding: float) -> bool:
    # The sums that both were divided by are rounded too.
    return bool((np.abs(first - second) <= (rounding + 1e-13) * first).all())


def excesses(start: Density, end: Density) -> tuple[Density, Density, float]:
    """What each image has more than the other, and its mass. For p = 1 nothing else need move."""
    change = start.shares()
    change -= end.shares()
    surplus, deficit = (
        np.maximum(change, 0),
        np.maximum(np.negative(change, out=change), 0, out=change),
    )
    first, last = (Density(start.name, each, start.space) for each in (surplus, deficit))
    return first, last, first.mass * first.scale
