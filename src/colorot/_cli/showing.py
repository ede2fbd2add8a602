"""Bring results into output files, of which some hold only pictures."""

import argparse

import numpy as np

from colorot._cli.inputs import Images
from colorot._films import Footage, Timing, holds_arrays, write_film
from colorot._machine import Floats


def write_output(args: argparse.Namespace, footage: Footage, timing: Timing) -> None:
    run = args.options.run
    write_film(
        args.output,
        footage,
        timing,
        depth=args.depth,
        n_threads=run.n_threads,
        progress=run.progress,
    )


def shown_shape(output: str, images: Images) -> tuple[int, ...]:
    """Return the shape of one frame in `output`. Raise if it cannot hold them."""
    if holds_arrays(output):
        return images.shape
    sides = sides_of(images)
    n_channels = 1 if images.channel_axis is None else images.shape[images.channel_axis]
    if len(sides) != 2 or n_channels not in (1, 3):
        raise ValueError(
            f"cannot write {output}: data of shape {images.shape} is not a grey or RGB picture; "
            "write .npy, .tif or .npz"
        )
    return (*sides, 3)


def shown(output: str, frames: Floats, images: Images) -> Floats:
    """Return (N, *images.shape) frames as `output` takes them."""
    if holds_arrays(output):
        return frames
    axis = images.channel_axis
    frames = frames[..., None] if axis is None else np.moveaxis(frames, axis + 1, -1)
    scaled = frames if images.white == 1 else frames / images.white
    return np.broadcast_to(scaled, (*frames.shape[:3], 3))


def sides_of(images: Images) -> list[int]:
    return [n for axis, n in enumerate(images.shape) if axis != images.channel_axis]
