"""``colorot solve``, with saving and resuming."""

import argparse
import os
import time
import warnings

import numpy as np

from colorot._cli.common import Summary, film_summary, read_pictures, summarise, write_frames
from colorot._cli.signals import deferred_interrupt
from colorot._films import Footage, Timing, check_film_path
from colorot._machine import check_writable
from colorot._pictures import Picture
from colorot._results import Transport, load, problem_of
from colorot._solver import Options, Run, warn_if_unconverged


def solve_files(args: argparse.Namespace) -> Summary:
    saves_state = args.output.lower().endswith(".npz")
    (check_writable if saves_state else check_film_path)(args.output)
    run, start, tol = _begin(args)
    if saves_state:
        _iterate_and_save(run, args.output, args.save_every)
    else:
        run.finish()
    result = run.result()
    warn_if_unconverged(result, tol)
    if not saves_state:
        timing = Timing(len(result.frames), args.fps, args.bounce)
        write_frames(args, Footage.of_frames(result.frames), timing)
    return film_summary(start, problem_of(result).grid.steps + 1) | summarise(result)


def _begin(args: argparse.Namespace) -> tuple[Run, Picture, float]:
    """Only the run's own copy of a saved state outlives this call."""
    if args.resume is None:
        options = args.options
        start, end = read_pictures([args.first, args.last], args.size, args.fit)
    else:
        earlier = load(args.resume)
        grid = problem_of(earlier).grid
        if len(grid.shape) != 3 or grid.channel_axis != 2:
            raise ValueError(
                f"the saved run is on arrays of shape {grid.shape}, not on RGB pictures; "
                "continue it with colorot.solve(..., init=colorot.load(path))"
            )
        options = Options.resuming(earlier).updated(**args.keywords)
        size = args.size or max(grid.shape[:2])
        start, end = read_pictures([args.first, args.last], size, args.fit)
        _check_pictures(args, earlier, start, end)
    return Run(start, end, options), start, options.run.tol


def _check_pictures(args: argparse.Namespace, earlier: Transport, *pictures: Picture) -> None:
    """Other pictures make a resumed run a warm start, which must not replace the saved run."""
    saved = problem_of(earlier).start, problem_of(earlier).end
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
