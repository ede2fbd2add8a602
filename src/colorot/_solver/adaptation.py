"""The rule that adapts the step sizes.

No single sigma suits a picture: nearly empty cells converge under a large one, and fine detail in
bright regions under a small one. But what has converged stays so. So sigma starts high and falls
until the primal and dual residuals balance. It changes gently, and in the end not at all, since
each change stirs the iterate and swings between values diverge.

Walls and dear cells close last: their duals must grow to the price of the whole detour, and grow
only by what leaks, times sigma and the square of the length scale. So with a cost both rise after
the descent.
"""

import math

import numpy as np

from colorot._model import Problem
from colorot._results import Scales
from colorot._solver.measuring import Measurement
from colorot._solver.stopping import Residuals, travel_speed

# Space is rescaled so that mass moves at this speed, which balances momentum against density.
_SCALED_SPEED = 0.8
_RESCALING_AGES = (10, 20, 40, 80)
# Until mass has found its way around what is dear, the distance is several times too large.
_RESCALING_AGES_WITH_COST = (*_RESCALING_AGES, 160, 320, 640)
_SEALING_SPEED = 2.0

_FIRST_SIGMAS = (3.0, 1000.0)
_SIGMAS = (0.005, 1e6)
_DESCENT = 0.75  # per checkpoint, at the fastest
_SLOW_SIGMA = 0.1  # Below it the descent slows, as the detail that is left converges slowly.
_DESCENT_AGE = 400
_FROZEN_AGE = 5000


def is_checkpoint(age: int) -> bool:
    """Whether to measure, adapt and test for convergence after this many iterations."""
    return age % (10 if age <= _DESCENT_AGE else 20 if age <= 1000 else 50) == 0


def initial_scales(problem: Problem) -> Scales:
    """Start with the sigma that suits the darkest tenth of the images."""
    first, last = problem.balance_factors
    stride = problem.start.size // 50_000 * 6 + 1  # A sample that visits every channel.
    start, end = first * problem.start.ravel()[::stride], last * problem.end.ravel()[::stride]
    # Mass that appears in a cell must leave it at once if either image is dark there.
    has_sources = not problem.model.conserves_mass or not math.isclose(
        first * problem.means[0], last * problem.means[1], rel_tol=0.01
    )
    density = np.minimum(start, end) if has_sources else (start + end) / 2
    dark = max(float(np.quantile(density, 0.1, method="lower")) / problem.rms, 1 / _FIRST_SIGMAS[1])
    return Scales(_SCALED_SPEED / (0.1 * problem.extent), max(1 / dark, _FIRST_SIGMAS[0]))


def warm_scales(earlier: Scales, cold: Scales) -> Scales:
    """A warm start has less to do, so it enters the descent halfway."""
    return Scales(earlier.length, math.sqrt(earlier.sigma * cold.sigma))


def adapt(
    problem: Problem, scales: Scales, age: int, measured: Measurement, residuals: Residuals
) -> Scales:
    if age > _FROZEN_AGE:
        return scales
    length, has_cost = scales.length, problem.cost is not None
    if age in (_RESCALING_AGES_WITH_COST if has_cost else _RESCALING_AGES):
        scaled_speed = _SCALED_SPEED if age <= _DESCENT_AGE else _SEALING_SPEED
        length = scaled_speed / travel_speed(problem, measured.distance)
    imbalance = (residuals.primal + 1e-30) / (residuals.dual + 1e-30)
    most = 1 + min(0.15, (300 if has_cost else 60) / age)
    least = (_DESCENT if age <= _DESCENT_AGE else 1 / most) ** min(1, scales.sigma / _SLOW_SIGMA)
    sigma = scales.sigma * min(max(imbalance**0.3, least), most)
    return Scales(length, min(max(sigma, _SIGMAS[0]), _SIGMAS[1]))
