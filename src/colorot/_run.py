"""A solve in progress: the loop around the iteration."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from colorot import _adaptation, _checks, _validation
from colorot._dispatch import kernels
from colorot._fields import count_fields
from colorot._iteration import Iteration
from colorot._layout import SLAB, TIME, Layout
from colorot._outcome import Outcome, Progress, Status
from colorot._poisson.routes import choose_route, work_bytes
from colorot._problem import Model
from colorot._resources import require_memory, thread_count
from colorot._state import Scales, State, sampled_steps
from colorot._transport import Transport
from colorot._tuning import Tuning

# With less than this for each, a further thread costs more than it gives.
_CELLS_PER_THREAD = 16384
_SLABS_PER_THREAD = 4

_UNADAPTED = Scales(length=1.0, sigma=0.2)


class Run:
    """Takes the arguments of `solve`, none left out, checks them and allocates."""

    def __init__(self, start: Any, end: Any, **options: Any) -> None:
        self._began = time.perf_counter()
        self.tol = _checks.non_negative("tol", options["tol"])
        self._max_iter = _checks.integer("max_iter", options["max_iter"], 1)
        self._show_progress = _checks.flag("progress", options["progress"])
        self._callback = _checks.optional("callback", options["callback"], Callable)
        tuning = _checks.optional("tuning", options["tuning"], Tuning) or Tuning()
        init = _checks.optional("init", options["init"], Transport)
        dtype = _validation.precision(options["dtype"])
        start, end = _validation.image_pair(start, end)
        grid = _validation.grid(start.shape, **{k: options[k] for k in _validation.GRID_OPTIONS})
        model = _validation.model(**{k: options[k] for k in _validation.MODEL_OPTIONS})
        if init is not None:
            _validation.same_cells(grid, init._state.problem.grid)

        layout = Layout.choose(grid, kernels(dtype).N_LANES)
        n_threads = _useful_threads(layout, options["n_threads"])
        tuning = replace(tuning, linear_solver=choose_route(tuning.linear_solver, layout, model))
        require_memory(
            _bytes_needed(layout, model, dtype, tuning, n_threads),
            "use smaller images or fewer steps, or colorot.morph, which handles any size",
        )
        problem = _validation.problem(grid, model, start, end, dtype)
        self._adapts, self._relaxation = tuning.rescale, tuning.relaxation
        self._iteration = Iteration(problem, layout, dtype, tuning, n_threads)
        self._begin(None if init is None else init._state, tuning.crossfade_start)
        self._history: list[Progress] = []
        self._count = 0
        self._distance = 0.0

    def _begin(self, earlier: State | None, crossfade: bool) -> None:
        iteration = self._iteration
        if earlier is not None and iteration.problem.matches(earlier.problem):
            if "bias" in earlier.arrays and iteration.takes_bias:
                iteration.fields.add_bias()
            iteration.fields.fill_from(earlier, 1.0)
            iteration.configure(earlier.scales)
            iteration.age, iteration.anchor_age = earlier.age, earlier.anchor_age
            return
        scales = _UNADAPTED
        if self._adapts:
            scales = _adaptation.initial_scales(iteration.problem, iteration.rms)
        if earlier is None or iteration.problem.is_black:
            if crossfade:
                iteration.fields.fill_crossfade()
            iteration.configure(scales)
        else:
            iteration.fields.fill_from(earlier, iteration.rms / earlier.problem.rms())
            iteration.configure(earlier.scales)
            iteration.rescale(
                _adaptation.warm_scales(earlier.scales, scales) if self._adapts else scales
            )
        iteration.drop_anchor()

    def iterate(self) -> Iterator[None]:
        """Run to the end, pausing after each iteration but the last."""
        with _progress_bar(self._show_progress, self.tol, self._max_iter) as show:
            while True:
                due = _adaptation.is_checkpoint(self._iteration.age + 1)
                # A plain step removes the overshoot, which a change of step sizes would magnify.
                self._iteration.step(1.0 if due and self._adapts else self._relaxation)
                self._count += 1
                if self._count == self._max_iter or due:
                    record = self._record()
                    show(record)
                    stop = self._callback is not None and self._callback(record)
                    if stop or self._status() != "stopped":
                        return
                yield

    def finish(self) -> None:
        for _ in self.iterate():
            pass

    def _record(self) -> Progress:
        iteration = self._iteration
        measured = iteration.measure()
        residuals = measured.primal_residual, measured.dual_residual
        if not math.isfinite(sum(residuals)):
            raise ValueError(
                "the iteration overflowed: the step sizes, spacing or weights are too extreme for "
                "these images; use the default tuning, dtype='float64' or units nearer to 1"
            )
        seconds = time.perf_counter() - self._began
        self._history.append(Progress(self._count, seconds, measured.objective, *residuals))
        self._distance = measured.distance
        if _adaptation.is_checkpoint(iteration.age):
            iteration.drop_anchor()
            if iteration.takes_bias and iteration.age >= _adaptation.BIAS_AGE:
                iteration.update_bias()
            if self._adapts:
                iteration.rescale(
                    _adaptation.adapt(iteration.problem, iteration.scales, iteration.age, measured)
                )
        return self._history[-1]

    def _status(self) -> Status:
        latest = self._history[-1]
        if max(latest.primal_residual, latest.dual_residual) < self.tol:
            return "converged"
        return "max_iter" if self._count == self._max_iter else "stopped"

    def result(self) -> Transport:
        """The result so far. Its arrays are views, which further iterations overwrite."""
        if not self._history or self._history[-1].iteration < self._count:
            self._record()
        outcome = Outcome(self._status(), self._distance, tuple(self._history))
        return Transport(self._iteration.state(), outcome)


def _useful_threads(layout: Layout, requested: object) -> int:
    n_slabs = layout.lengths[SLAB]
    if requested is None:
        n_slabs = min(n_slabs // _SLABS_PER_THREAD, layout.grid.n_cells // _CELLS_PER_THREAD)
    return max(1, min(thread_count(requested), n_slabs))


def _bytes_needed(
    layout: Layout, model: Model, dtype: np.dtype[Any], tuning: Tuning, n_threads: int
) -> int:
    grid = layout.grid
    fields = count_fields(layout, model, dtype) * layout.size + model.balance * grid.n_cells
    scratch_slabs = n_threads + 2 * (len(layout.ranges(n_threads)) - 1)
    scratch = scratch_slabs * layout.strides[SLAB] + n_threads * 16 * layout.strides[TIME]
    anchors = len(sampled_steps(grid.steps)) * dtype.itemsize
    images = (4 * 8 + anchors) * math.prod(grid.shape)
    solver = work_bytes(tuning.linear_solver, layout, dtype, n_threads)
    return (fields + scratch) * dtype.itemsize + images + solver


@contextmanager
def _progress_bar(shown: bool, tol: float, max_iter: int) -> Iterator[Callable[[Progress], None]]:
    if not shown:
        yield lambda record: None
        return
    from tqdm import tqdm

    # With a tolerance the number of iterations is unknown, but a residual falling as 1 / n tells
    # how far along the run is.
    with tqdm(total=100, leave=False, bar_format="solving {l_bar}{bar}| {elapsed}{postfix}") as bar:

        def show(record: Progress) -> None:
            residual = max(record.primal_residual, record.dual_residual, tol, 1e-300)
            done = int(100 * max(record.iteration / max_iter, tol / residual))
            bar.set_postfix_str(f"iteration {record.iteration}, residual {residual:.1e}", False)
            bar.update(max(done - bar.n, 0))

        yield show
