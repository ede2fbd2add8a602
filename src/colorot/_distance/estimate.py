"""A distance, and what is known of its error."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from colorot._distance.space import Array

# The derivatives of distance ** p by each pixel's share of the mass, in the start and in the end.
Potentials = Callable[[], tuple[Array, Array]]

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Estimate:
    """The distance is taken to lie between ``low`` and ``high``."""

    value: float
    low: float
    high: float
    potentials: Potentials | None = None

    @property
    def error(self) -> float:
        """The most that the value can be off, relative to the truth."""
        if self.low >= self.high:
            return 0.0
        if self.high == math.inf:
            return math.inf
        return max(self.value / self.low - 1, 1 - self.value / self.high) if self.low else math.inf

    def within(self, low: float, high: float) -> "Estimate":
        """Combine with bounds that are certain. If they contradict these, they alone count."""
        if max(low, self.low) <= min(high, self.high) * (1 + _ROUNDING):
            low, high = sorted([max(low, self.low), min(high, self.high)])
        return Estimate(min(max(self.value, low), high), low, high, self.potentials)

    def nudged(self, rtol: float) -> "Estimate":
        """Move the value as little as possible to be within rtol of both ends, if any value is."""
        least, most = self.high * (1 - 0.999 * rtol), self.low * (1 + 0.999 * rtol)
        value = min(max(self.value, least), most) if least <= most else self.value
        return Estimate(value, self.low, self.high, self.potentials)

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(factor * self.value, factor * self.low, factor * self.high, self.potentials)

    def find_potentials(self) -> tuple[Array, Array]:
        assert self.potentials is not None
        return self.potentials()

    def beside(self, other: "Estimate") -> "Estimate":
        """For p = 2, the distance of products whose factors are at this distance and the other."""
        known = [each.potentials for each in (self, other) if each.potentials is not None]

        def potentials() -> tuple[Array, Array]:
            starts, ends = zip(*(find() for find in known), strict=True)
            return functools.reduce(np.add, starts), functools.reduce(np.add, ends)

        return Estimate(
            math.hypot(self.value, other.value),
            math.hypot(self.low, other.low),
            math.hypot(self.high, other.high),
            potentials if known else None,
        )
