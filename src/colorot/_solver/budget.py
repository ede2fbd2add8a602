"""The threads that a run can use, and the memory that it needs."""

import math

from colorot._machine import Precision, thread_count
from colorot._model import Model, Tuning
from colorot._results import field_names, sampled_steps
from colorot._solver.bias import takes_bias
from colorot._solver.layout import SLAB, TIME, Layout
from colorot._solver.poisson import work_bytes

# With less than this for each, a further thread costs more than it gives.
_CELLS_PER_THREAD = 16384
_SLABS_PER_THREAD = 4


def useful_threads(layout: Layout, requested: int | None) -> int:
    n_slabs = layout.lengths[SLAB]
    if requested is None:
        n_slabs = min(n_slabs // _SLABS_PER_THREAD, layout.grid.n_cells // _CELLS_PER_THREAD)
    return max(1, min(thread_count(requested), n_slabs))


def bytes_needed(
    layout: Layout, model: Model, dtype: Precision, tuning: Tuning, n_threads: int
) -> int:
    grid = layout.grid
    fields = _count_fields(layout, model, dtype) * layout.size + model.balance * grid.n_cells
    scratch_slabs = n_threads + 2 * (len(layout.ranges(n_threads)) - 1)
    scratch = scratch_slabs * layout.strides[SLAB] + n_threads * 16 * layout.strides[TIME]
    anchors = len(sampled_steps(grid.steps)) * dtype.itemsize
    images = (4 * 8 + anchors) * math.prod(grid.shape)
    solver = work_bytes(tuning.linear_solver, layout, dtype, n_threads)
    return (fields + scratch) * dtype.itemsize + images + solver


def _count_fields(layout: Layout, model: Model, dtype: Precision) -> int:
    primal, dual = field_names(layout.grid, model, layout.moving_axes)
    return len(primal) + len(dual) + 1 + (len(dual) > len(primal)) + takes_bias(dtype)
