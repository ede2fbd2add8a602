"""Antialiased white shapes on black. Centres are (row, column), and lengths are in [0, 1]."""

from collections.abc import Callable

import numpy as np

from examples._inputs import Array

_SAMPLES = 8  # per pixel and axis

Point = tuple[float, float]


def star(side: int, centre: Point, radius: float) -> Array:
    def inside(up: Array, right: Array) -> Array:
        # Fold the plane onto half of one of the five points, where the edge is one straight line.
        angle = np.abs((np.arctan2(right, up) + np.pi / 5) % (2 * np.pi / 5) - np.pi / 5)
        return np.hypot(up, right) * (np.cos(angle) + 2.2 * np.sin(angle)) < 1

    return _drawn(inside, side, centre, radius)


def heart(side: int, centre: Point, radius: float) -> Array:
    def inside(up: Array, right: Array) -> Array:
        return right**2 + (1.25 * up + 0.3 - 0.8 * np.sqrt(np.abs(right))) ** 2 < 1

    return _drawn(inside, side, centre, radius)


def ring(side: int, centre: Point, radius: float) -> Array:
    return _drawn(lambda up, right: abs(np.hypot(up, right) - 0.8) < 0.2, side, centre, radius)


def _drawn(
    inside: Callable[[Array, Array], Array], side: int, centre: Point, radius: float
) -> Array:
    rows, columns = (np.indices((side * _SAMPLES,) * 2) + 0.5) / (side * _SAMPLES)
    covered = inside((centre[0] - rows) / radius, (columns - centre[1]) / radius)
    return covered.reshape(side, _SAMPLES, side, _SAMPLES).mean(axis=(1, 3))
