"""The step sizes, and every coefficient of the iteration that follows from them."""

from dataclasses import dataclass

import numpy as np

from colorot._model import Problem, Tuning
from colorot._results import Scales
from colorot._solver.layout import Layout

_STEP_PRODUCT = 0.99
# How much of the frames' step size each regularizer takes, relative to the transport's.
_TV_SHARE = 2.0
_BOUNDS_SHARE = 0.5

PerAxis = tuple[float, ...]  # follows ``Layout.roles``


@dataclass(frozen=True)
class Steps:
    """For the stored magnitude of the images, and every spacing multiplied by ``scales.length``."""

    scales: Scales
    sigma: float
    tau: float
    theta: float
    q: float  # the exponent that is dual to p
    gain: PerAxis  # 1 / spacing
    pull: PerAxis  # weight of the potential's differences in the primal step
    push: PerAxis  # weight of the dual's sums in the primal step
    lift: PerAxis  # weight of the primal's sums in the dual step
    shift: float  # of the linear system
    tv: float
    tv_sigma: float
    bounds_sigma: float
    low: float
    high: float

    @property
    def couplings(self) -> PerAxis:
        """The weights of the linear system's second differences."""
        return tuple(gain * pull for gain, pull in zip(self.gain, self.pull, strict=True))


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
    # Momentum is stored unscaled, so the length scale enters through these two.
    stretch = np.array([1.0] + [scales.length] * len(layout.moving_axes))
    weight = stretch**-2
    weight[0] /= 1 + tv_share + bounds_share
    gain = np.array([grid.steps] + [1 / grid.spacing[axis] for axis in layout.moving_axes])
    cost_scale = scales.length**model.p
    low, high = model.limits
    return Steps(
        scales=scales,
        sigma=sigma,
        tau=tau,
        theta=tuning.theta,
        q=model.p / (model.p - 1),
        gain=tuple(gain),
        pull=tuple(gain * weight),
        push=tuple(tau * weight * stretch / 2),
        lift=tuple(sigma * stretch / 2),
        shift=0.0 if model.penalty is None else 1 / (2 * model.penalty * unit * cost_scale * tau),
        tv=max(model.tv * cost_scale, 1e-30),
        tv_sigma=sigma * tv_share / (4 * n_tv_axes or 1),
        bounds_sigma=sigma * bounds_share,
        low=max(low / unit, -1e30),
        high=min(high / unit, 1e30),
    )
