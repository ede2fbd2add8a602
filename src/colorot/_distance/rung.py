"""The cost on one grid of the ladder, and the errors that show on that grid alone."""

import math
from dataclasses import dataclass

import numpy as np

from colorot._distance.flow import Flow
from colorot._distance.levels import Coarse

_ONSET_DOUBT = 0.1  # of that correction
# Shapes spread before they travel, which lengthens the way by up to this many cells for each unit
# of roughness: if they are thick, and if they are one or two cells thin. Measured on shifted boxes.
_DETOURS, _THIN = (0.15, 0.65), 0.5


@dataclass(frozen=True)
class Rung:
    """All are costs: distances to the power p."""

    flow: Flow
    cost: float
    unseen: float  # what detail within the cells may add
    hidden: float  # what stragglers may add
    detour: float  # what thin shapes may have added
    onset_doubt: float
    is_sparse: bool

    @classmethod
    def of(cls, flow: Flow, start: Coarse, end: Coarse) -> "Rung":
        space, p, onset = flow.task.space, flow.task.p, flow.onset_cost()
        cost = flow.cost + onset
        # Averaging moved each cell's mass to its middle, which the slopes can undo.
        for axis in np.flatnonzero(np.greater(space.shape, 1)).tolist():
            for image, slopes in zip((start, end), flow.slopes(axis), strict=True):
                cost += float(np.mean(image.moments[axis] * slopes))
        is_sparse, detour = start.is_sparse or end.is_sparse, 0.0
        if is_sparse and p > 1:
            speed = flow.cost ** (1 / p)
            # A move of less than a cell is not spread much further than it goes.
            cells = [h * speed / (h + speed) for h in space.spacing]
            rough = [max(start.roughness(k), end.roughness(k)) for k in range(space.n_axes)]
            lengths = np.interp(rough, (0, _THIN), _DETOURS) * rough * cells
            detour = p * speed ** (p - 1) * math.hypot(*lengths)
        return cls(
            flow=flow,
            cost=cost,
            unseen=flow.jitter_cost(jitter(start, end)),
            hidden=max(flow.ceiling - flow.cost, 0),
            detour=detour,
            onset_doubt=_ONSET_DOUBT * onset,
            is_sparse=is_sparse,
        )


def jitter(start: Coarse, end: Coarse) -> float:
    """The most, squared, that mass must move to trade one image's detail for the other's."""
    return 2 * (start.detail + end.detail)
