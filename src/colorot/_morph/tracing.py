"""From the solver's momentum to one smooth flow that does not fold."""

import numpy as np

from .._transport import Transport
from .flow import Flow
from .kernels import warp
from .plane import Array, Plane, channel_sum, derivatives, smoothstep

# Lengths are in cells of the grid.
_FINEST_FIT = 1.5
_SMOOTHING = 1.0
# Densities are relative to the mean. Below about this, a place moves with its surroundings.
_FAINT = 0.02
# No length at either end is less than this share of its length halfway.
_LEAST_STRETCH = 0.1
_MAX_UNFOLDINGS = 60
_PASSES = 2
_WINDOW = 1


def trace(transport: Transport, plane: Plane) -> Flow:
    """Fit straight paths to the transport's flux, all channels together: apart, they fringe."""
    currents = [plane.spline(current) for current in _currents(transport)]
    steps, grid = len(currents), transport.frames.shape[1:3]
    cells = np.moveaxis(np.indices(grid, np.float32), 0, -1).copy()
    shifts = [(step + 0.5) / steps - 0.5 for step in range(steps)]

    def along_paths(displacement: Array, reach: float) -> Array:
        weights = np.maximum(1 - (np.array(shifts) / reach) ** 2, 0) ** _WINDOW
        total = np.zeros((*grid, 4), np.float32)
        for current, shift, weight in zip(currents, shifts, weights / weights.sum(), strict=True):
            if weight > 0:
                points = cells + shift * displacement
                total += float(weight) * warp.sample(current, plane.periodic, points)
        return total

    # The middle steps give the paths; averaging along those then cancels the solver's ripples.
    displacement = np.zeros_like(cells)
    for reach in (1 / steps, *[0.5] * _PASSES):
        current = along_paths(displacement, reach)
        density = np.maximum(current[..., 2:3], 0)
        displacement = _fit(displacement, current[..., :2], density, plane)
    anchored = smoothstep(plane.blur(density, _FINEST_FIT), 0, _FAINT)
    return unfolded(Flow(plane, displacement, anchored).smoothed(_SMOOTHING))


def _currents(transport: Transport) -> list[Array]:
    """For each step, the flux in cells down and across, and the density, over the mean density."""
    problem = transport._state.problem
    mean = 3 * float(np.mean(np.multiply(problem.balance_factors, problem.means))) or 1.0
    densities = [channel_sum(frame) / mean for frame in transport.frames]
    if problem.model.balance:  # The momentum is the balanced problem's, but the frames are not.
        densities = [density / (density.mean() or 1) for density in densities]
    currents = []
    for step in range(problem.grid.steps):
        parts = []
        for axis in (0, 1):
            faces = channel_sum(transport.momentum[axis][step]) / mean
            flux = (faces + np.roll(faces, -1, axis)).take(range(problem.grid.shape[axis]), axis)
            parts.append(flux / (2 * problem.grid.spacing[axis]))
        parts.append((densities[step] + densities[step + 1]) / 2)
        currents.append(np.concatenate(parts, axis=-1, dtype=np.float32))
    return currents


def _fit(displacement: Array, flux: Array, density: Array, plane: Plane) -> Array:
    """Move toward flux over density from coarse to fine, which fills the places without mass."""
    n_levels = max(1, int(np.log2(max(density.shape) / _FINEST_FIT)))
    for level in reversed(range(n_levels)):
        misfit = np.concatenate([flux - density * displacement, density], axis=-1)
        misfit = plane.blur(misfit, _FINEST_FIT * 2**level)
        displacement = displacement + misfit[..., :2] / (misfit[..., 2:] + _FAINT)
    return displacement


def unfolded(flow: Flow) -> Flow:
    """Smooth the flow wherever its paths would meet, so that every frame has one source."""
    for _ in range(_MAX_UNFOLDINGS):
        down, across = derivatives(flow.extended(1))
        # The largest eigenvalue, in magnitude, of the symmetric part of the derivative.
        strain = np.abs(down[..., :1] + across[..., 1:]) / 2
        strain += np.hypot(down[..., :1] - across[..., 1:], down[..., 1:] + across[..., :1]) / 2
        limit = 2 * (1 - _LEAST_STRETCH)
        if strain.max() <= limit:
            break
        share = np.minimum(3 * flow.plane.blur(smoothstep(strain, 0.95 * limit, limit), 2), 1)
        change = flow.smoothed(2).displacement - flow.displacement
        flow = flow.moving_by(flow.displacement + share * change)
    return flow
