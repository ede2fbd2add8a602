"""A checked image, which remembers what has been worked out about it."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from colorot._distance.kernels import measuring
from colorot._distance.resampling import combined, overlaps
from colorot._distance.space import Array, Space
from colorot._machine import Samples
from colorot._model import density

T = TypeVar("T")

_KERNEL_TYPES = tuple(map(np.dtype, ("uint8", "uint16", "float32", "float64")))
_PLAIN_MASSES = 1e-100, 1e100


class Density:
    """Its ``values``, of shape ``(*space.shape, channels)``, are the caller's own if they will do.

    ``mass`` is their sum, ``scale`` what they have been divided by, and ``marginals`` are the
    shares of the mass along each axis, colour last.
    """

    def __init__(self, name: str, image: Samples, space: Space) -> None:
        self.name, self.space, self.scale = name, space, 1.0
        # The relative rounding of the values as given.
        self.rounding = float(np.finfo(image.dtype.name if image.dtype.kind == "f" else "d").eps)
        if image.dtype not in _KERNEL_TYPES:
            image = image.view(np.uint8) if image.dtype == bool else image.astype(np.float64)
        self.values = np.require(image, requirements=["C", "A"])
        if not self._survey():
            self.values = density(name, self.values, np.dtype(np.float64))
            if not self.values.any():
                raise ValueError(
                    f"{name} has no mass: all its values are zero, and the distance is between "
                    "images scaled to unit mass; leave it out, or add a small offset"
                )
            self.scale = float(self.values.max())
            self.values /= self.scale
            self._survey()
        self._lasting: dict[Hashable, object] = {}
        self._passing: dict[Hashable, object] = {}

    def _survey(self) -> bool:
        """Find the marginals. Return whether the values can be used as they are."""
        shape = self.values.shape
        rows, columns = np.zeros(shape[0]), np.zeros(shape[1:])
        table = measuring.Image(self.values.reshape(1, shape[0], -1))
        least = measuring.survey(table, rows, columns.reshape(-1))
        with np.errstate(all="ignore"):
            self.mass = float(rows.sum())
        if least < 0 or not _PLAIN_MASSES[0] < self.mass < _PLAIN_MASSES[1]:
            return False
        axes = range(columns.ndim)
        sums = [rows, *(columns.sum(tuple(k for k in axes if k != axis)) for axis in axes)]
        self.marginals: list[Array] = [marginal / self.mass for marginal in sums]
        return True

    def borrowed(self) -> "Density":
        """The same image for one comparison, after which what is not ``lasting`` is let go."""
        twin = copy.copy(self)
        twin._passing = {}
        return twin

    def remember(self, key: Hashable, work: Callable[[], T], *, lasting: bool = True) -> T:
        memory = self._lasting if lasting else self._passing
        if (found := memory.get(key)) is None:
            found = memory[key] = work()
        return cast(T, found)

    def forget(self) -> None:
        self._lasting = {}

    def shares(self) -> Array:
        """A copy of the values that adds up to 1."""
        return np.divide(self.values, self.mass, dtype=np.float64)

    def grey(self) -> "Density":
        """The sum of the channels."""

        def work() -> Density:
            sums = combined(self.values, self.space.n_axes, overlaps(self.space.channels, 1))
            return Density(self.name, sums, replace(self.space, channels=1))

        return self.remember("grey", work).borrowed()
