"""Potentials at every pixel, from those where there is mass.

Where an image is empty its potential is only bounded. The derivative by added mass is the bound,
which is the c-transform of the other image's potential.
"""

import math

import numpy as np

from colorot._distance.density import Density
from colorot._distance.ground import Ground
from colorot._distance.resampling import interpolated
from colorot._distance.space import Array

_MAX_SAMPLES = 2**18
_FAINT = 1e-4  # of the mean density


def spread_over_pixels(ground: Ground, points: Array, potential: Array, side: float) -> Array:
    """Each pixel's mean of the c-transform, by samples about ``side`` apart, up to two a pixel."""
    space = ground.space
    counts = np.minimum(space.sides / side, np.multiply(space.shape, 2))
    counts *= min(1, _MAX_SAMPLES / counts.prod()) ** (1 / space.n_axes)
    shape = tuple(
        n * round(count / n) if count > n else min(n, max(math.ceil(count), 8))
        for count, n in zip(counts, space.shape, strict=True)
    )
    samples = (np.indices(shape).reshape(space.n_axes, -1).T + 0.5) * (space.sides / shape)
    values, _ = ground.transform(points, potential, np.ascontiguousarray(samples))
    return interpolated(values.reshape(*shape, 1), space.shape, space.periodic, ground.n_threads)


def filled(ground: Ground, image: Density, own: Array, other: Density, others: Array) -> Array:
    """Replace a grey image's potential where it is too faint for that to have been found."""
    empty = image.values < _FAINT * image.mass / image.values.size
    if not empty.any():
        return own
    pixels = np.argwhere(other.values[..., 0] >= _FAINT * other.mass / other.values.size)
    if len(pixels) > _MAX_SAMPLES:
        chosen = np.random.default_rng(0).random(len(pixels)) < _MAX_SAMPLES / len(pixels)
        pixels = pixels[chosen]
    # The envelope wants neighbours together.
    pixels = pixels[np.lexsort([*(pixels.T // 4), *(pixels.T // 16), *(pixels.T // 64)])]
    points = np.ascontiguousarray((pixels + 0.5) * ground.space.spacing)
    bound = spread_over_pixels(ground, points, others[(*pixels.T, 0)], min(ground.space.spacing))
    return np.where(empty, bound, own)
