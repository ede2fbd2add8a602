"""The step sizes, and every coefficient of the iteration that follows from them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from colorot._model import Problem, Tuning
from colorot._results import Scales
from colorot._solver.layout import Layout

_STEP_PRODUCT = 0.99
# How much of the frames' step size each regularizer takes, relative to the transport's.
_TV_SHARE = 2.0
_BOUNDS_SHARE = 0.5
_WALL_SHARE = 0.5  # the same, of the momentum's


@dataclass(frozen=True, eq=False)
class Steps:
    """For the stored magnitude of the images, and every spacing multiplied by ``scales.length``.

    ``per_axis`` has a column for each primal field, and five rows: the *gain*, 1 / spacing; the
    *pull* and the *push*, which weigh the potential's differences and the dual's sums in the primal
    step; the *lift*, which weighs the primal's sums in the dual step; and what the *bias*'s
    differences weigh against the dual's sums.
    """

    scales: Scales
    objective_scale: float  # what the iteration minimises, over the model's objective
    sigma: float
    tau: float
    theta: float
    q: float  # the exponent that is dual to p
    per_axis: NDArray[np.float64]
    couplings: tuple[float, ...]  # of the linear system's second differences
    shift: float  # of the linear system
    wall_share: float
    tv: float
    tv_sigma: float
    bounds_sigma: float
    low: float
    high: float


def choose_steps(
    problem: Problem, layout: Layout, tuning: Tuning, scales: Scales, unit: float
) -> Steps:
    grid, model = problem.grid, problem.model
    sigma = tuning.sigma or (
        _STEP_PRODUCT / tuning.tau if tuning.tau else scales.sigma / problem.rms
    )
    sigma, tau = sigma * unit, (tuning.tau or _STEP_PRODUCT / sigma) / unit
    n_tv_axes = len(layout.spatial_fields) if model.tv else 0
    tv_share = _TV_SHARE * bool(n_tv_axes)
    bounds_share = _BOUNDS_SHARE * (model.bounds is not None)
    wall_share = _WALL_SHARE * problem.has_walls
    gain = np.array([grid.steps] + [1 / grid.spacing[axis] for axis in layout.moving_axes])
    if model.reach is not None:  # The source is stored as a momentum: times reach / pi.
        gain = np.append(gain, math.pi / model.reach)
    # Momentum is stored unscaled, so the length scale enters through these two.
    stretch = np.array([1.0] + [scales.length] * (len(gain) - 1))
    weight = stretch**-2 / (1 + wall_share)
    weight[0] = 1 / (1 + tv_share + bounds_share)
    couplings = (gain * (gain * weight)).tolist()
    cost_scale = scales.length**model.p / problem.cost_unit
    shift = 0.0 if model.reach is None else couplings.pop()
    if model.penalty is not None:
        shift = 1 / (2 * model.penalty * unit * cost_scale * tau)
    low, high = model.limits
    push = tau * weight * stretch / 2
    return Steps(
        scales=scales,
        objective_scale=cost_scale,
        sigma=sigma,
        tau=tau,
        theta=tuning.theta,
        q=model.p / (model.p - 1),
        per_axis=np.array([gain, gain * weight, push, sigma * stretch / 2, 2 * gain / stretch]),
        couplings=tuple(couplings),
        shift=shift,
        wall_share=wall_share,
        tv=max(model.tv * cost_scale, 1e-30),
        tv_sigma=sigma * tv_share / (4 * n_tv_axes or 1),
        bounds_sigma=sigma * bounds_share,
        low=max(low / unit, -1e30),
        high=min(high / unit, 1e30),
    )
