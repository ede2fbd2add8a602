"""The model's staggered grid at one instant: fluxes on faces, and potentials in cells."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft

from colorot._distance.space import Array, Space
from colorot._machine import Floats


class Staggered:
    """Colour is one more axis here. Face j lies before cell j, and face 0 also after the last.

    So on a mirror axis face 0 stands for both walls, and carries nothing.
    """

    def __init__(self, space: Space) -> None:
        self.shape = (*space.shape, space.channels)
        self.spacing = (*space.spacing, space.color_spacing)
        self.periodic = (*space.periodic, space.color_periodic)
        self.axes = [axis for axis, n in enumerate(self.shape) if n > 1]
        self._cosine_axes = [axis for axis in self.axes if not self.periodic[axis]]
        self._fourier_axes = [axis for axis in self.axes if self.periodic[axis]]
        spectrum = np.zeros((1,) * len(self.shape))
        for axis in self.axes:
            n = self.shape[axis]
            modes = np.arange(n // 2 + 1 if [axis] == self._fourier_axes[-1:] else n)
            roots = 2 * np.sin(modes * math.pi / (n if self.periodic[axis] else 2 * n))
            roots = roots.reshape(-1, *(1,) * (len(self.shape) - 1 - axis))
            spectrum = spectrum - (roots / self.spacing[axis]) ** 2
        spectrum.flat[0] = math.inf
        self._inverse = 1 / spectrum

    def cell_means(self, faces: Floats, axis: int) -> Floats:
        return (faces + np.roll(faces, -1, axis)) / 2

    def face_means(self, cells: Floats, axis: int) -> Floats:
        return self._closed((cells + np.roll(cells, 1, axis)) / 2, axis)

    def slope(self, cells: Floats, axis: int) -> Floats:
        return self._closed((cells - np.roll(cells, 1, axis)) / self.spacing[axis], axis)

    def divergence(self, fluxes: Sequence[Floats]) -> Floats:
        """Of a flux for each of ``axes``."""
        total = np.zeros_like(fluxes[0])
        for axis, faces in zip(self.axes, fluxes, strict=True):
            total += (np.roll(faces, -1, axis) - faces) / self.spacing[axis]
        return total

    def potential(self, divergence: Floats) -> Floats:
        """The one whose slopes have this divergence."""
        modes = scipy.fft.dctn(divergence, axes=self._cosine_axes)
        if self._fourier_axes:
            modes = scipy.fft.rfftn(modes, axes=self._fourier_axes)
        modes = np.multiply(modes, self._inverse, dtype=modes.dtype)
        if self._fourier_axes:
            lengths = [self.shape[axis] for axis in self._fourier_axes]
            modes = scipy.fft.irfftn(modes, lengths, self._fourier_axes)
        result: Floats = scipy.fft.idctn(modes, axes=self._cosine_axes, overwrite_x=True)
        return result

    def integral(self, slopes: Sequence[Floats]) -> Array:
        """The potential that comes nearest to having these slopes, given in the cells."""
        faces = [self.face_means(cells, k) for k, cells in zip(self.axes, slopes, strict=True)]
        return self.potential(self.divergence(faces).astype(np.float64)).astype(np.float64)

    def mean_flux(self, change: Array) -> float:
        """That of the smoothest flow which makes a change: a first idea of the distance."""
        potential = self.potential(change)
        return float(np.sqrt(sum(self.slope(potential, axis) ** 2 for axis in self.axes)).mean())

    def _closed(self, faces: Floats, axis: int) -> Floats:
        if not self.periodic[axis]:
            faces[(slice(None),) * axis + (0,)] = 0
        return faces
