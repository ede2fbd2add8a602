"""What the commands that write films share."""

import argparse
from collections.abc import Sequence

from colorot._films import Footage, Timing, write_film
from colorot._pictures import Picture, fit_picture, read_image, resize, scaled_shape
from colorot._results import Transport

Summary = dict[str, object]


def read_pictures(paths: Sequence[str], size: int | None, fit: str) -> list[Picture]:
    """Read pictures and bring them to the first one's shape, with ``size`` as its longest side."""
    first = read_image(paths[0])
    if size is not None:
        first = resize(first, scaled_shape(first.shape, size))
    shape = first.shape[0], first.shape[1]
    return [first, *(fit_picture(read_image(path), shape, fit) for path in paths[1:])]


def write_frames(args: argparse.Namespace, footage: Footage, timing: Timing) -> None:
    run = args.options.run
    write_film(args.output, footage, timing, n_threads=run.n_threads, progress=run.progress)


def summarise(transport: Transport) -> Summary:
    names = ("status", "converged", "iterations", "objective", "distance")
    return {name: getattr(transport, name) for name in names}


def film_summary(picture: Picture, n_frames: int) -> Summary:
    return {"n_frames": n_frames, "height": picture.shape[0], "width": picture.shape[1]}
