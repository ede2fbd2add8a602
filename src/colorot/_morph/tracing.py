"""From the solver's momentum to one smooth flow that does not fold."""

from collections.abc import Sequence

import numpy as np

from colorot._morph.flow import Flow
from colorot._morph.kernels import warp
from colorot._morph.plane import Array, Plane, blur_scale, cell_places, channel_sum, smoothstep
from colorot._morph.regression import regress
from colorot._results import Transport, problem_of

# In cells of the grid.
_FINEST_FIT = 3.5
_SMOOTHING = 1.0
# Relative to the typical density of the mass. Below the first, a velocity is trusted by the square
# of its density; with less trust than the second, a place moves with its neighbours.
_DARK = 0.5
_PRIOR = 0.01
# Relative to the mean density: a border this bright holds the flow.
_ANCHORING = 0.02


def trace(transport: Transport, plane: Plane) -> Flow:
    """Fit straight paths to the transport's flux, all channels together: apart, they fringe."""
    currents = [plane.spline(current) for current in _currents(transport)]
    steps, grid = len(currents), transport.frames.shape[1:3]
    cells = cell_places(grid)

    def mean_current(chosen: Sequence[int], displacement: Array) -> Array:
        total = np.zeros((*grid, 4), np.float32)
        for step in chosen:
            points = cells + ((step + 0.5) / steps - 0.5) * displacement
            total += warp.sample(currents[step], plane.periodic, points)
        total /= len(chosen)
        return total

    middle = mean_current([(steps - 1) // 2, steps // 2], np.zeros_like(cells))
    density = np.maximum(middle[..., 2:3], 0)
    typical = max(float((density**2).mean()), 1.0)
    trust: Array = density**2 / (density + _DARK * typical) / typical

    def velocity(current: Array) -> Array:
        noisy = current[..., :2] / np.maximum(current[..., 2:3], density / 2 + 1e-12)
        return regress(
            plane, noisy.astype(np.float32), trust, _FINEST_FIT * blur_scale(grid), _PRIOR
        )

    # The middle steps give the paths; averaging along those then cancels the solver's ripples.
    displacement = velocity(mean_current(range(steps), velocity(middle)))
    anchored = smoothstep(plane.blur(density, 1.5), 0, _ANCHORING)
    flow = Flow(plane, displacement, anchored, areas=np.ones_like(cells))
    return flow.smoothed(_SMOOTHING).unfolded().with_own_areas()


def _currents(transport: Transport) -> list[Array]:
    """For each step, the flux in cells down and across, and the density, over the mean density."""
    problem = problem_of(transport)
    mean = 3 * float(np.mean(np.multiply(problem.balance_factors, problem.means))) or 1.0
    densities = [channel_sum(frame) / mean for frame in transport.frames]
    if problem.model.balance:  # The momentum is the balanced problem's, but the frames are not.
        densities = [density / (density.mean() or 1) for density in densities]
    currents = []
    for step in range(problem.grid.steps):
        parts = []
        for axis in (0, 1):
            faces = channel_sum(transport.momentum[axis][step]) / mean
            parts.append(problem.grid.face_sums(faces, axis) / (2 * problem.grid.spacing[axis]))
        parts.append((densities[step] + densities[step + 1]) / 2)
        currents.append(np.concatenate(parts, axis=-1, dtype=np.float32))
    return currents
