"""Certain bounds on the distance of grey images, from transport between ever finer clouds.

A plan between the cells is also one between the images, so its cost is an upper bound. Its
potentials, c-transformed onto the corners of finer cells and interpolated linearly, are feasible
for the images, so their integrals are a lower bound. Both are off by about a cell's side squared.
"""

import math
from typing import SupportsFloat

from colorot._distance.assignment import Plan, first_plan, refined_plan
from colorot._distance.clouds import cell_size, cloud, corners
from colorot._distance.density import Density
from colorot._distance.estimate import Estimate
from colorot._distance.extension import spread_over_pixels
from colorot._distance.ground import Ground
from colorot._distance.space import Array

# In units of a cell's squared diagonal: how far apart the bounds on the squared distance are,
# beside the cells' variances; and how much the plan between the centroids usually overstates it.
_LEAST_GAP = 0.28
_USUAL_GAP = 0.45
_USUAL_EXCESS = 0.125
_LUCK = 0.7  # The next stage's share may be this much of the last one's.

# The bounds come this much nearer than they must, or the value could be at the tolerance's edge.
MARGIN = 0.85

# A few cells can fix the distance of shapes that are far apart, but not what it depends on.
_GRADIENT_POINTS, _GRADIENT_GAP = 4000, 1e-5
_FEW_POINTS = 128  # Below this a stage costs next to nothing, so precision is free.
_SMALLEST_SIDE = 2.0**-10  # in pixels


class Bracketing:
    def __init__(self, start: Density, end: Density, p: float, n_threads: int | None) -> None:
        self._images, self._ground = (start, end), Ground(start.space, p, n_threads)
        self._low, self._high = 0.0, math.inf
        self._stage, self._bounded_stage = 0, -1
        self._found_share = 0.0  # as `_USUAL_GAP`, at the stage that was last bounded below
        self._adopt(first_plan(self._ground, cloud(start, 0), cloud(end, 0)))

    def tighten(self, rtol: float, max_points: float, low: float) -> Estimate:
        """Refine until within rtol, unless that would take more points. ``low`` is known."""
        self._low, goal = max(self._low, low), MARGIN * rtol
        self._refine_while_cheap(_FEW_POINTS, rtol / 4)
        while True:
            least_gap = self._gap(max(_LEAST_GAP, _LUCK * self._found_share))
            if self._estimate(goal).error > goal and least_gap < 2 * goal:
                self._bound_below()
            is_done = self._estimate(goal).error <= goal
            if is_done or not self._has_room() or self._points_needed(goal) > max_points:
                return self._estimate(rtol)
            self._refine()

    def _refine_while_cheap(self, n_points: int, gap: float) -> None:
        while (
            self._has_room() and self._count(self._stage) < n_points and self._gap(_USUAL_GAP) > gap
        ):
            self._refine()

    def _has_room(self) -> bool:
        return min(cell_size(self._ground.space, self._stage)) > _SMALLEST_SIDE

    def _refine(self) -> None:
        self._stage += 1
        start, end = (cloud(image, self._stage) for image in self._images)
        self._adopt(refined_plan(self._ground, start, end, self._plan))

    def _adopt(self, plan: Plan) -> None:
        self._plan, ground = plan, self._ground
        spread = plan.start.variances[plan.arcs[0]] + plan.end.variances[plan.arcs[1]]
        # Should the plan have left mass behind, that could have to go all the way.
        stranded = 1 - plan.flows.sum()
        cost = plan.flows @ ground.cost(plan.squares + spread)
        cost += (stranded > 1e-13) * stranded * ground.space.diameter**ground.p
        self._high = min(self._high, self._root(cost))
        excess = _USUAL_EXCESS * plan.start.diagonal**2
        self._value = self._root(plan.flows @ ground.cost((plan.squares - excess).clip(0)))

    def _bound_below(self) -> None:
        if self._bounded_stage == self._stage:
            return
        self._bounded_stage, ground, plan = self._stage, self._ground, self._plan
        stage = self._stage + ground.space.n_axes
        start, end = (corners(image, stage) for image in self._images)
        slack = cloud(self._images[0], stage).diagonal ** 2 / 2
        f, _ = ground.transform(plan.end.points, plan.end_potential, start.points)
        g, _ = ground.transform(start.points, f, end.points, slack)
        # The slack is what the middle of a cell needs, and the rest of its mass needs less.
        unused = slack - sum(cloud(image, stage).corner_variance for image in self._images)
        least_slope = ground.p / 2 * (ground.space.diameter**2 + slack) ** (ground.p / 2 - 1)
        cost = start.masses @ f + end.masses @ g + unused * least_slope
        self._low = max(self._low, self._root(cost))
        gap = self._high**2 - self._low**2 - self._spread()
        self._found_share = gap / plan.start.diagonal**2

    def _root(self, cost: SupportsFloat) -> float:
        return math.pow(max(float(cost), 0), 1 / self._ground.p)

    def _estimate(self, rtol: float) -> Estimate:
        guess = Estimate(self._value, 0, math.inf, self._potentials)
        return guess.within(min(self._low, self._high), self._high).nudged(rtol)

    def _count(self, stage: int) -> int:
        return sum(len(cloud(image, max(stage, 0)).masses) for image in self._images)

    def _spread(self) -> float:
        return float(
            sum(each.masses @ each.variances for each in (self._plan.start, self._plan.end))
        )

    def _gap(self, share: float) -> float:
        """Foretell the relative distance between the bounds."""
        size = max(self._value, self._low, 1e-100)
        return (share * self._plan.start.diagonal**2 + self._spread()) / (2 * size**2)

    def _points_needed(self, rtol: float) -> float:
        """Halving each side quarters the gap. Thin shapes gain fewer points by it than solids."""
        n_axes, n = self._ground.space.n_axes, self._count(self._stage)
        growth = n / self._count(self._stage - n_axes)
        gap = self._gap(max(_USUAL_GAP, self._found_share))
        if self._low:
            gap = min(gap, self._high / self._low - 1)
        halvings = min(math.log(max(gap / (2 * rtol), 1), 4), 20)
        # The growth so far says little while the cells are much larger than the shapes.
        return 0 if n < 8 * _FEW_POINTS else float(n * max(growth**halvings, 2))

    def _potentials(self) -> tuple[Array, Array]:
        self._refine_while_cheap(_GRADIENT_POINTS, _GRADIENT_GAP)
        ground, plan, fine = self._ground, self._plan, self._stage + self._ground.space.n_axes
        start, end = (corners(image, fine) for image in self._images)
        f, _ = ground.transform(plan.end.points, plan.end_potential, start.points)
        g, _ = ground.transform(start.points, f, end.points)
        side = min(plan.start.sides)
        return (
            spread_over_pixels(ground, end.points, g, side),
            spread_over_pixels(ground, start.points, f, side),
        )
