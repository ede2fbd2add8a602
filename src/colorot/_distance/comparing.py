"""Which method to try when. Each hands the bounds that it has made certain to the next."""

import math
from collections.abc import Iterator
from dataclasses import replace

from colorot._distance.bracketing import MARGIN, Bracketing
from colorot._distance.density import Density
from colorot._distance.estimate import Estimate
from colorot._distance.extension import filled
from colorot._distance.framing import Framing
from colorot._distance.ground import Ground
from colorot._distance.ladder import Ladder
from colorot._distance.levels import coarse, first_level
from colorot._distance.moments import gaussian_bound
from colorot._distance.options import Options
from colorot._distance.quantiles import along_axes, nested_bound
from colorot._distance.simplifying import are_same, are_tinted, excesses, is_colorless, tint
from colorot._distance.space import Array

# How far each method is taken at a turn: flows in updates of a cell, clouds in points.
_WORK = 4e7, 2e8, 1.5e9
_POINTS = 12_000, 50_000, 140_000
_POWER_POINTS = 0.6  # of those, for p < 2, whose c-transform is slower
# Bounds from quantiles that are this near also give the gradient.
_SHARP = 1e-5
# Nearer to 1 than this, the dual exponent is too large for float32.
_LEAST_P = 1.00005


def compare(start: Density, end: Density, options: Options, *, gradient: bool) -> Estimate:
    """Return the first estimate within rtol, or the best. It has potentials if ``gradient``."""
    start, end, rtol = start.borrowed(), end.borrowed(), options.rtol
    if are_same(start, end):
        return Estimate(0.0, 0.0, 0.0)
    space = start.space
    if 1 < options.p < _LEAST_P and (space.n_axes > 1 or space.channels > 1):
        found = compare(start, end, replace(options, p=1, rtol=0.7 * rtol), gradient=gradient)
        # The distance grows with p, but no move is longer than the diameter.
        return replace(
            found,
            high=found.high * max(space.diameter / (found.high or 1), 1) ** (1 - 1 / options.p),
        )
    if is_colorless(start, end):
        return compare(start.grey(), end.grey(), options, gradient=gradient)
    if options.p == 2 and space.channels > 1 and space.shape and are_tinted(start, end):
        color = compare(tint(start), tint(end), options, gradient=False)
        if gradient:  # Each factor's part in it can be small, so they need more precision.
            strict = compare(tint(start), tint(end), replace(options, rtol=rtol / 5), gradient=True)
            color = replace(color, potentials=strict.potentials)
        return color.beside(compare(start.grey(), end.grey(), options, gradient=gradient))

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
        self._bracketing: Bracketing | None = None
        self._framing: Framing | None = None
        self._ladder: Ladder | None = None

    def estimates(self, rtol: float) -> Iterator[Estimate]:
        """Ever more costly ones."""
        start, end = self._images
        if self._known.error == 0:
            yield self._known
            return
        level = first_level(start.space)
        is_sparse = any(coarse(each, level, self._n_threads).is_sparse for each in self._images)
        if is_sparse:
            yield self._by_quantiles(rtol)
        if self._p == 1:
            start, end, self._share = excesses(start, end)
            self._moved = start, end
        is_grey = start.space.channels == 1
        if not is_sparse:
            yield self._by_flows(rtol, _WORK[0])
            yield self._by_quantiles(rtol)
        points = [n * (1 if self._p == 2 else _POWER_POINTS) for n in _POINTS]
        for max_points, max_work in zip(points, _WORK, strict=True):
            if is_grey:
                yield self._by_clouds(rtol, max_points)
            yield (found := self._by_flows(rtol, max_work))
        # Short of rtol, bounds are still of use if they can halve the error.
        while is_grey and (goal := min(found.error / 2, 0.5)) > rtol:
            yield (found := self._by_clouds(goal, points[-1]))
            if found.error > goal:
                return

    def _by_quantiles(self, rtol: float) -> Estimate:
        low = self._marginal.low
        if self._p == 2:
            low = max(low, gaussian_bound(*self._images))
        high = max(nested_bound(*self._images, limit=low * (1 + MARGIN * rtol)), low)
        is_sharp = high <= self._marginal.low * (1 + _SHARP)
        self._known = Estimate((low + high) / 2 if high < math.inf else low, low, high)
        if not is_sharp:
            return self._known
        return replace(self._known, potentials=lambda: self._filled(self._marginal))

    def _by_clouds(self, rtol: float, max_points: float) -> Estimate:
        if self._bracketing is None:
            self._bracketing = Bracketing(*self._moved, self._p, self._n_threads)
        found = self._bracketing.tighten(rtol, max_points, self._known.low / self._share)
        self._known = estimate = found.scaled(self._share).within(self._known.low, self._known.high)
        if self._p != 1:
            return estimate
        return replace(estimate, potentials=lambda: _opposed(estimate))

    def _by_flows(self, rtol: float, max_work: float) -> Estimate:
        if self._framing is None or self._ladder is None:
            self._framing = cut = Framing(*self._moved, self._p)
            self._ladder = Ladder(cut.start, cut.end, self._p, cut.offset, self._n_threads)
        found = self._ladder.tighten(rtol, self._known.scaled(1 / self._share), max_work)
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
