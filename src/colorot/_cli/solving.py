"""``colorot solve``, with saving and resuming."""

import argparse
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from colorot._cli.common import Summary, film_summary, read_pictures, summarise, write_frames
from colorot._files import check_writable
from colorot._films import check_film_path
from colorot._run import Run
from colorot._solve import DEFAULT_OPTIONS, warn_if_unconverged
from colorot._transport import Transport, load


def solve_files(args: argparse.Namespace) -> Summary:
    saves_state = args.output.lower().endswith(".npz")
    (check_writable if saves_state else check_film_path)(args.output)
    size, saved = args.size, {}
    if args.resume is not None:
        saved = _options_of(load(args.resume))
        size = size or max(saved["init"]._state.problem.grid.shape[:2])
    start, end = read_pictures([args.first, args.last], size, args.fit)
    run = Run(start, end, **DEFAULT_OPTIONS | saved | args.options)
    del saved  # The run has its own copy of the state.

    if saves_state:
        _iterate_and_save(run, args.output, args.save_every)
    else:
        run.finish()
    result = run.result()
    warn_if_unconverged(result, run.tol)
    if not saves_state:
        write_frames(args, lambda index: result.frames[index], len(result.frames))
    return film_summary(start, result._state.problem.grid.steps + 1) | summarise(result)


def _options_of(earlier: Transport) -> dict[str, Any]:
    """The arguments of `solve` that continue an earlier run on pictures."""
    problem = earlier._state.problem
    grid = problem.grid
    if len(grid.shape) != 3 or grid.channel_axis != 2:
        raise ValueError(
            f"the saved run is on arrays of shape {grid.shape}, not on RGB pictures; "
            "continue it with colorot.solve(..., init=colorot.load(path))"
        )
    boundaries = ["periodic" if wraps else "mirror" for wraps in grid.periodic]
    return asdict(problem.model) | {
        "init": earlier,
        "dtype": earlier._state.dtype,
        "steps": grid.steps,
        "boundary": boundaries[:2],
        "color_boundary": boundaries[2],
        "spacing": grid.spacing[:2],
        "color_spacing": grid.spacing[2],
    }


def _iterate_and_save(run: Run, path: str, interval: float) -> None:
    with _deferred_interrupt() as interrupted:
        due = time.monotonic() + interval
        for _ in run.iterate():
            if interrupted.is_set():
                break
            if time.monotonic() >= due:
                run.result().save(path)
                due = time.monotonic() + interval
        run.result().save(path)
    if interrupted.is_set():
        raise KeyboardInterrupt(f"interrupted and saved; go on with --resume {path}")


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Let an iteration end before Ctrl-C, or a scheduler's SIGTERM, acts. A second acts at once."""
    interrupted = threading.Event()

    def handle(*_: object) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield interrupted
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
