"""What the commands that write films share."""

import argparse
from collections.abc import Callable, Sequence

from tqdm import tqdm

from colorot._films import write_film
from colorot._machine import Floats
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


def write_frames(args: argparse.Namespace, frame: Callable[[int], Floats], n_frames: int) -> None:
    seen: set[int] = set()  # Some formats ask for a frame twice.
    hidden = not args.options.run.progress
    with tqdm(desc="writing", total=n_frames, unit="frame", leave=False, disable=hidden) as bar:

        def counted(index: int) -> Floats:
            bar.update(index not in seen)
            seen.add(index)
            return frame(index)

        write_film(args.output, counted, n_frames, fps=args.fps, bounce=args.bounce)


def summarise(transport: Transport) -> Summary:
    names = ("status", "converged", "iterations", "objective", "distance")
    return {name: getattr(transport, name) for name in names}


def film_summary(picture: Picture, n_frames: int) -> Summary:
    return {"n_frames": n_frames, "height": picture.shape[0], "width": picture.shape[1]}
