"""From the solver's momentum to one smooth flow that does not fold."""

import numpy as np

from .._transport import Transport
from .flow import Flow
from .kernels import warp
from .plane import Array, Plane, channel_sum, derivatives, smoothstep
from .regression import regress

# Lengths are in cells of the grid.
_FINEST_FIT = 3.0
_SMOOTHING = 1.0
# Densities are relative to the mean. Below about this, a place moves with its surroundings.
_FAINT = 0.02
# No length at either end is less than this share of its length halfway.
_LEAST_STRETCH = 0.1
_MAX_UNFOLDINGS = 60
_PASSES = 1
_DARK = 0.3
_PRIOR = 0.01


def trace(transport: Transport, plane: Plane) -> Flow:
    """Fit straight paths to the transport's flux, all channels together: apart, they fringe."""
    currents = [plane.spline(current) for current in _currents(transport)]
    steps, grid = len(currents), transport.frames.shape[1:3]
    cells = np.moveaxis(np.indices(grid, np.float32), 0, -1).copy()
    shifts = [(step + 0.5) / steps - 0.5 for step in range(steps)]

    middle = np.mean([warp.sample(currents[k], plane.periodic, cells) for k in ((steps - 1) // 2, steps // 2)], 0)
    density = np.maximum(middle[..., 2:3], 0)
    typical = float((density**2).sum() / (density.sum() + 1e-30)) + 1e-30
    weights = density**2 / (density + _DARK * typical) / typical

    def fitted(current: Array, finest: float) -> Array:
        velocity = current[..., :2] / np.maximum(current[..., 2:3], 0.5 * density + 1e-12)
        return regress(plane, velocity, weights, finest, _PRIOR)

    # The middle steps give the paths; averaging along those then cancels the solver's ripples.
    displacement = fitted(middle, _FINEST_FIT)
    for _ in range(_PASSES):
        along_paths = np.zeros_like(middle)
        for current, shift in zip(currents, shifts, strict=True):
            along_paths += warp.sample(current, plane.periodic, cells + shift * displacement)
        displacement = fitted(along_paths / steps, _FINEST_FIT)
    anchored = smoothstep(plane.blur(density, 1.5), 0, _FAINT)
    return unfolded(Flow(plane, displacement, anchored, np.ones_like(cells)).smoothed(_SMOOTHING)).with_own_areas()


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
