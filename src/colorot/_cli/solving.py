"""``colorot solve``, with saving and resuming."""

import argparse
import os
import time
import warnings
from dataclasses import asdict
from typing import Any

import numpy as np

from colorot._cli.common import Summary, film_summary, read_pictures, summarise, write_frames
from colorot._cli.signals import deferred_interrupt
from colorot._files import check_writable
from colorot._films import check_film_path
from colorot._pictures import Picture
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
    if args.resume is not None:
        _check_pictures(args, saved["init"], start, end)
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


def _check_pictures(args: argparse.Namespace, earlier: Transport, *pictures: Picture) -> None:
    """Other pictures make a resumed run a warm start, which must not replace the saved run."""
    saved = earlier._state.problem.start, earlier._state.problem.end
    if pictures[0].shape != saved[0].shape:
        raise ValueError(
            f"{args.resume} was solved at {saved[0].shape[1]} x {saved[0].shape[0]} pixels; "
            "resume it with the same pictures, and without --size"
        )
    # Another release of a decoder may round differently.
    if np.allclose(pictures, saved, rtol=0, atol=2 / 255):
        return
    message = f"{args.resume} was solved for other pictures, or with another --fit"
    if os.path.exists(args.output) and os.path.samefile(args.output, args.resume):
        raise ValueError(f"{message}; repeat the first run's, or write to a new file")
    warnings.warn(f"{message}; it serves only as a warm start", stacklevel=1)


def _iterate_and_save(run: Run, path: str, interval: float) -> None:
    with deferred_interrupt() as interrupted:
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
