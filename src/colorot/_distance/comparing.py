"""Which method to try when. Each hands the bounds that it has made certain to the next."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from colorot._distance.bracketing import Bracketing
from colorot._distance.density import Density
from colorot._distance.estimate import Estimate
from colorot._distance.extension import filled
from colorot._distance.framing import Framing
from colorot._distance.ground import Ground
from colorot._distance.ladder import Ladder
from colorot._distance.levels import coarse, first_level
from colorot._distance.options import Options
from colorot._distance.quantiles import along_axes, nested_bound
from colorot._distance.simplifying import are_same, excesses, is_colorless
from colorot._distance.space import Array

# What is tried first, a fraction of a second, and the most.
_CELLS = 2**19, 2**24
_POINTS = 30_000, 200_000
# Certain bounds would allow a value at the very edge of the tolerance.
_MARGIN = 0.85
# Bounds from quantiles that are this near also give the gradient.
_SHARP = 1e-5
# An image is sparse if this share of its coarse cells has less than this density.
_SPARSE_SHARE, _SPARSE_DENSITY = 0.2, 0.01


def compare(start: Density, end: Density, options: Options, *, gradient: bool) -> Estimate:
    """Return the first estimate within rtol, or the best. It has potentials if ``gradient``."""
    start, end, rtol = start.borrowed(), end.borrowed(), options.rtol
    if is_colorless(start, end):
        start, end = start.grey(), end.grey()
    if are_same(start, end):
        return Estimate(0.0, 0.0, 0.0)
    best = Estimate(0.0, 0.0, math.inf)
    potentials, their_error = None, math.inf
    for estimate in _Comparison(start, end, options.p, options.n_threads).estimates(rtol):
        if best.error > rtol and estimate.error <= best.error:
            best = estimate
        if estimate.potentials is not None and estimate.error <= their_error:
            potentials, their_error = estimate.potentials, estimate.error
        if best.error <= rtol and (not gradient or their_error <= rtol):
            break
    return replace(best, potentials=potentials if gradient else None)


class _Comparison:
    def __init__(self, start: Density, end: Density, p: float, n_threads: int | None) -> None:
        self._images, self._p, self._n_threads = (start, end), p, n_threads
        self._ground = Ground(start.space, p, n_threads)
        self._known = self._marginal = along_axes(start, end, p)
        # The images that the methods work on, and the distance between the given ones over theirs.
        self._moved, self._share = self._images, 1.0
        self._framing: Framing | None = None
        self._ladder: Ladder | None = None

    def estimates(self, rtol: float) -> Iterator[Estimate]:
        """Ever more costly ones."""
        start, end = self._images
        if self._known.error == 0:
            yield self._known
            return
        if is_sparse := self._is_sparse(start) or self._is_sparse(end):
            yield self._by_quantiles(rtol)
        if self._p == 1:
            start, end, self._share = excesses(start, end)
            self._moved = start, end
        is_grey = start.space.channels == 1
        if not is_sparse:
            if not (is_grey and self._p == 1):
                yield self._by_flows(rtol, _CELLS[0])
            yield self._by_quantiles(rtol)
        if is_grey:
            bracketing = Bracketing(start, end, self._p, self._n_threads)
            low = self._known.low / self._share
            yield self._certain(bracketing.tighten(_MARGIN * rtol, _POINTS[0], low))
        yield self._by_flows(rtol, _CELLS[1])
        if is_grey:
            yield self._certain(bracketing.exhaust(_MARGIN * rtol, _POINTS[1]))
            yield self._by_flows(rtol, 0)

    def _is_sparse(self, image: Density) -> bool:
        density = coarse(image, first_level(image.space), self._n_threads).density
        return bool(np.mean(density < _SPARSE_DENSITY) > _SPARSE_SHARE)

    def _by_quantiles(self, rtol: float) -> Estimate:
        low = self._marginal.low
        high = max(nested_bound(*self._images, limit=low * (1 + _MARGIN * rtol)), low)
        is_sharp = high <= low * (1 + _SHARP)
        self._known = Estimate((low + high) / 2 if high < math.inf else low, low, high)
        if not is_sharp:
            return self._known
        return replace(self._known, potentials=lambda: self._filled(self._marginal))

    def _certain(self, estimate: Estimate) -> Estimate:
        estimate = estimate.scaled(self._share).within(self._known.low, self._known.high)
        self._known = estimate
        if self._p != 1:
            return estimate
        return replace(estimate, potentials=lambda: _opposed(estimate))

    def _by_flows(self, rtol: float, max_cells: int) -> Estimate:
        if self._framing is None or self._ladder is None:
            self._framing = cut = Framing(*self._moved, self._p)
            self._ladder = Ladder(cut.start, cut.end, self._p, cut.offset, self._n_threads)
        found = self._ladder.tighten(rtol, self._known.scaled(1 / self._share), max_cells)
        framing = self._framing

        def potentials() -> tuple[Array, Array]:
            whole = replace(found, potentials=lambda: framing.uncut(found.find_potentials()))
            return self._filled(whole)

        return replace(found.scaled(self._share), potentials=found.potentials and potentials)

    def _filled(self, estimate: Estimate) -> tuple[Array, Array]:
        f, g = estimate.find_potentials()
        start, end = self._images
        if start.space.channels > 1 or self._p == 1:
            return f, g
        return filled(self._ground, start, f, end, g), filled(self._ground, end, g, start, f)


def _opposed(estimate: Estimate) -> tuple[Array, Array]:
    """For p = 1 mass that both images gain does not move, so one potential serves them."""
    f, g = estimate.find_potentials()
    return (f - g) / 2, (g - f) / 2
