"""``colorot solve``, with saving and resuming."""

import argparse
import time

from colorot._cli.inputs import Images, read_images
from colorot._cli.reports import Report, run_summary, size_summary, size_words
from colorot._cli.resuming import resume
from colorot._cli.showing import shown, shown_shape, sides_of
from colorot._cli.signals import deferred_interrupt
from colorot._films import Footage, Timing, check_film_path, write_film
from colorot._machine import check_writable
from colorot._results import Transport, problem_of
from colorot._solver import Run, warn_if_unconverged


def solve_files(args: argparse.Namespace) -> Report:
    run, images, tol = _begin(args)
    if _saves_state(args):
        _iterate_and_save(run, args.output, args.save_every)
    else:
        run.finish()
    result = run.result()
    warn_if_unconverged(result, tol)
    if not _saves_state(args):
        _write_frames(args, result, images)
    return _report(args, result, images)


def _saves_state(args: argparse.Namespace) -> bool:
    return bool(args.output.lower().endswith(".npz"))


def _begin(args: argparse.Namespace) -> tuple[Run, Images, float]:
    """Only the run's own copy of a saved state outlives this call."""
    if _saves_state(args):
        check_writable(args.output)
    else:
        check_film_path(args.output, depth=args.depth)
    if args.resume is None:
        images, options = read_images(args, args.inputs), args.options
    else:
        images, options = resume(args)
    if not _saves_state(args):
        check_film_path(args.output, depth=args.depth, shape=shown_shape(args.output, images))
    options = options.updated(channel_axis=images.channel_axis)
    return Run(images.arrays[0], images.arrays[1], options), images, options.run.tol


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


def _write_frames(args: argparse.Namespace, result: Transport, images: Images) -> None:
    footage = Footage.of_frames(shown(args.output, result.frames, images))
    timing, run = Timing(len(result.frames), args.fps, args.bounce), args.options.run
    write_film(
        args.output,
        footage,
        timing,
        depth=args.depth,
        n_threads=run.n_threads,
        progress=run.progress,
    )


def _report(args: argparse.Namespace, result: Transport, images: Images) -> Report:
    if args.quiet and not args.json:
        return Report({})
    n_frames, sides = problem_of(result).grid.steps + 1, sides_of(images)
    return Report(
        {"n_frames": n_frames, "shape": images.shape} | size_summary(sides) | run_summary(result),
        # Reading the distance warns if it is not what it seems.
        f"{n_frames} frames of {size_words(sides)}, {result.status} after {result.iterations} "
        f"iterations, distance {result.distance:.4g}",
    )
