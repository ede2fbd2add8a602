"""A picture as the matcher sees it, at each size."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colorot._morph.kernels import warp
from colorot._morph.plane import (
    Array,
    Plane,
    Shape,
    cell_places,
    channel_sum,
    derivatives,
    smoothstep,
)
from colorot._pictures import resize, scaled_shape

_COARSEST_SIDE = 40
# In pixels: detail is what a blur by the first removes, over its typical size within the second.
_BAND, _CONTRAST = 1.5, 2.0
# Relative to the picture's typical brightness. Detail counts for less if it is weaker than the
# first, or than twice the noise, which is taken to be at most the second.
_FAINT, _MOST_NOISE = 0.01, 0.1


@dataclass(frozen=True, eq=False)
class View:
    plane: Plane
    mass: Array  # (h, w, 3)
    colors: Array  # the same, over its typical brightness
    features: Array  # (h, w, 4): what is compared. The last is zero.
    spline: Array  # a smooth version of them
    edges: Array  # (h, w, 2): the change of colour from the pixel above, and from the one before

    @classmethod
    def of_detail(cls, plane: Plane, mass: Array, brightness: Array, noise: float) -> "View":
        """The view whose features are each channel's detail, of unit size whatever the exposure."""
        colors = mass / brightness
        band, power = _band(plane, colors)
        # A channel with little detail beside the others has mostly noise.
        power += 0.05 * channel_sum(power) + (_FAINT**2 + 4 * noise)
        spline = plane.spline(np.divide(band, np.sqrt(power)))
        features = warp.sample(spline, plane.periodic, cell_places(colors.shape))
        smooth = plane.blur(colors, 0.6)
        edges = np.zeros((*colors.shape[:2], 2), np.float32)
        edges[1:, :, :1] = channel_sum(np.abs(np.diff(smooth, axis=0)))
        edges[:, 1:, 1:] = channel_sum(np.abs(np.diff(smooth, axis=1)))
        return cls(plane, mass, colors, features, spline, edges)

    @property
    def shape(self) -> Shape:
        return self.colors.shape[0], self.colors.shape[1]

    @cached_property
    def padded(self) -> Array:
        """The features with a spline's margins, to be interpolated linearly."""
        return self.plane.spline(self.features)

    @cached_property
    def power(self) -> Array:
        """(h, w, 1): the features' squared size."""
        return channel_sum(self.features * self.features)

    @cached_property
    def detailed(self) -> Array:
        """(h, w, 1): from 0 where the picture is plain, to 1 where there is something to match."""
        return smoothstep(self.plane.blur(self.power, 1.5), 0.01, 0.15)

    @cached_property
    def cornerness(self) -> Array:
        """(h, w, 1): from 0 where the features run one way, to 1 where they run every way."""
        down, across = derivatives(self.plane.pad(channel_sum(self.features), 1))
        yy, xy, xx = (self.plane.blur(x, 2) for x in (down * down, down * across, across * across))
        return smoothstep(4 * (yy * xx - xy * xy) / ((yy + xx) ** 2 + 1e-12), 0.1, 0.6)

    def links(self, reach: float, contrast: float) -> Array:
        """Return weights that fall to 1 / e over ``reach`` pixels, or a change of ``contrast``."""
        return np.exp(self.edges * (-1 / contrast) - 1 / reach)

    def features_at(self, places: Array) -> Array:
        return warp.sample(self.spline, self.plane.periodic, places)

    def holds(self, places: Array) -> Array:
        """Return (h, w, 1): 1 for places in the picture, and otherwise 0."""
        inside = np.ones(places.shape[:2], bool)
        for axis, size in enumerate(self.shape):
            if not self.plane.periodic[axis]:
                inside &= np.abs(places[..., axis] - (size - 1) / 2) <= size / 2
        return inside[..., None].astype(np.float32)


def pyramid(plane: Plane, mass: Array) -> Iterator[View]:
    """Yield views of an (h, w, 3) mass, from a thumbnail to its own size, each at most doubled."""
    side = max(mass.shape[:2])
    n_steps = max(math.ceil(math.log2(side / _COARSEST_SIDE)), 0)
    levels = [mass]
    for step in range(1, n_steps + 1):
        smaller = round(side * (_COARSEST_SIDE / side) ** (step / n_steps))
        levels.append(resize(levels[-1], scaled_shape(mass.shape, smaller)))
    brightness = _brightness(levels[n_steps // 2])
    # Even the calmer parts of a picture have its noise.
    power = channel_sum(_band(plane, mass / brightness)[1][::3, ::3]) / 3
    noise = min(float(np.quantile(power, 0.25)), _MOST_NOISE**2)
    for level in reversed(levels):
        yield View.of_detail(plane, level, brightness, noise * level.size / mass.size)


def _band(plane: Plane, colors: Array) -> tuple[Array, Array]:
    """Return the fine detail, and its local mean square."""
    band = colors - plane.blur(colors, _BAND)
    return band, plane.blur(band * band, _CONTRAST)


def _brightness(mass: Array) -> Array:
    """Each channel's mean over where it has mass, so that an empty ground does not count."""
    channels = mass.reshape(-1, 3).T
    typical = np.array([np.sum(each * each) / (each.sum() + 1e-9) for each in channels], np.float32)
    return np.asarray(np.maximum(typical, 0.2 * typical.max() + 1e-3))
