"""A distance, and what is known of its error."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from colorot._distance.space import Array

# The derivatives of distance ** p by each pixel's share of the mass, in the start and in the end.
Potentials = Callable[[], tuple[Array, Array]]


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
        if max(low, self.low) <= min(high, self.high):
            low, high = max(low, self.low), min(high, self.high)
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
