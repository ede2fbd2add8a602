"""The bias, which lets float32 reach the tolerance on large grids.

The potential settles on a large field whose gradient cancels the dual's force. Solving for it anew
rounds it anew, and in float32 that noise, times the grid's size, would keep the residuals above the
tolerance. So the sweep applies a stored field's gradient, and the linear solve finds only what is
left. In exact arithmetic nothing changes.
"""

import numpy as np

from colorot._machine import Floats, Precision
from colorot._solver.iteration import Iteration
from colorot._solver.workspace import Workspace

# From here on rounding is not far below the residuals, and a bias is worth its field.
_FIRST_AGE = 150
_FIRST_SIGMA = 0.3  # times the images' rms; below it, rounding would mislead sigma's descent


def takes_bias(dtype: Precision) -> bool:
    return bool(dtype == np.float32)


def update_bias(iteration: Iteration) -> None:
    """Fold the latest potential into the bias, if the run needs one. Call after measuring."""
    work, fields = iteration.work, iteration.work.fields
    sigma = work.steps.sigma * work.problem.rms / fields.unit
    misleads = work.tuning.rescale and sigma < _FIRST_SIGMA
    is_due = fields.bias is not None or iteration.age >= _FIRST_AGE or misleads
    if takes_bias(fields.dtype) and is_due:
        bias = add_bias(work) if fields.bias is None else fields.bias
        weight = 1 / (iteration.relaxation * work.steps.tau)
        work.core.combine_fields(1, bias, weight, fields.potential, work.mesh.n_threads)


def add_bias(work: Workspace) -> Floats:
    bias = work.fields.add_bias()
    work.mesh.set_bias(bias)
    return bias
