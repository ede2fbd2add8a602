"""A solve in progress: the loop around the iteration."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

from numpy.typing import ArrayLike

from colorot._kernels import compiled
from colorot._machine import require_memory
from colorot._model import Tuning, image_pair, pose
from colorot._results import Outcome, Progress, State, Status, Transport, state_of
from colorot._solver import adaptation
from colorot._solver.bias import update_bias
from colorot._solver.budget import bytes_needed, useful_threads
from colorot._solver.iteration import Iteration
from colorot._solver.layout import Layout
from colorot._solver.measuring import measure
from colorot._solver.options import Options
from colorot._solver.poisson import choose_route
from colorot._solver.progress import progress_bar
from colorot._solver.starting import begin
from colorot._solver.stopping import StoppingTest
from colorot._solver.workspace import Workspace


class Run:
    """Checks the images, allocates, and iterates when asked."""

    def __init__(self, start: ArrayLike, end: ArrayLike, options: Options) -> None:
        self._began = time.perf_counter()
        earlier = None if options.run.init is None else state_of(options.run.init)
        self._options = replace(options.run, init=None)  # The caller may want its memory back.
        self._work = _prepare(start, end, options, earlier)
        self._iteration = Iteration(self._work)
        self._stopping = StoppingTest(self._iteration)
        begin(self._iteration, self._stopping, earlier)
        self._history: list[Progress] = []
        self._count = 0
        self._distance = 0.0

    def iterate(self) -> Iterator[None]:
        """Run to the end, pausing after each iteration but the last."""
        options, tuning = self._options, self._work.tuning
        with progress_bar(options.progress, options.tol, options.max_iter) as show:
            while True:
                due = adaptation.is_checkpoint(self._iteration.age + 1)
                # A plain step removes the overshoot, which a change of step sizes would magnify.
                self._iteration.step(1.0 if due and tuning.rescale else tuning.relaxation)
                self._count += 1
                if self._count == options.max_iter or due:
                    record = self._record()
                    show(record)
                    stop = options.callback is not None and options.callback(record)
                    if stop or self._status() != "stopped":
                        return
                yield

    def finish(self) -> None:
        for _ in self.iterate():
            pass

    def result(self) -> Transport:
        """The result so far. Its arrays are views, which further iterations overwrite."""
        if not self._history or self._history[-1].iteration < self._count:
            self._record()
        work, ages = self._work, (self._iteration.age, self._stopping.anchor_age)
        state = State(work.problem, work.fields.arrays, work.fields.unit, work.steps.scales, *ages)
        return Transport(state, Outcome(self._status(), self._distance, tuple(self._history)))

    def _record(self) -> Progress:
        iteration, work = self._iteration, self._work
        measured = measure(iteration)
        residuals = self._stopping.residuals(measured)
        if not math.isfinite(residuals.primal + residuals.dual):
            raise ValueError(
                "the iteration overflowed: the step sizes, spacing or weights are too extreme for "
                "these images; use the default tuning, dtype='float64' or units nearer to 1"
            )
        seconds = time.perf_counter() - self._began
        record = Progress(
            self._count, seconds, measured.objective, residuals.primal, residuals.dual
        )
        self._history.append(record)
        self._distance = measured.distance
        if adaptation.is_checkpoint(iteration.age):
            self._stopping.drop_anchor()
            update_bias(iteration)
            if work.tuning.rescale:
                work.rescale(
                    adaptation.adapt(
                        work.problem, work.steps.scales, iteration.age, measured.distance, residuals
                    )
                )
        return record

    def _status(self) -> Status:
        latest = self._history[-1]
        if max(latest.primal_residual, latest.dual_residual) < self._options.tol:
            return "converged"
        return "max_iter" if self._count == self._options.max_iter else "stopped"


def _prepare(
    start: ArrayLike, end: ArrayLike, options: Options, earlier: State | None
) -> Workspace:
    first, last = image_pair(start, end)
    grid, model, dtype = options.grid.for_shape(first.shape), options.model, options.run.precision
    if earlier is not None:
        grid.check_continues(earlier.problem.grid)
    layout = Layout.choose(grid, compiled("core", dtype).N_LANES)
    n_threads = useful_threads(layout, options.run.n_threads)
    tuning = options.run.tuning or Tuning()
    tuning = replace(tuning, linear_solver=choose_route(tuning.linear_solver, layout, model))
    require_memory(
        bytes_needed(layout, model, dtype, tuning, n_threads),
        "use smaller images or fewer steps, or colorot.morph, which handles any size",
    )
    return Workspace(pose(grid, model, first, last, dtype), layout, dtype, tuning, n_threads)
