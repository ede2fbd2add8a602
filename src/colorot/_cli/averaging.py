"""``colorot barycenter``."""

import argparse

import numpy as np

from colorot._cli.costs import read_cost, sweep_walls
from colorot._cli.inputs import read_images
from colorot._cli.reports import Report, run_summary, size_summary, size_words
from colorot._cli.showing import shown, shown_shape, sides_of
from colorot._films import check_picture_path, write_picture
from colorot._machine import check_writable, replacing
from colorot._results import Barycenter
from colorot._solver import barycenter


def average_files(args: argparse.Namespace) -> Report:
    if args.weights is not None and len(args.weights) != len(args.paths):
        raise ValueError(
            f"--weights has {len(args.weights)} numbers; give one for each of the "
            f"{len(args.paths)} inputs"
        )
    saves_all = args.output.lower().endswith(".npz")
    if saves_all:
        check_writable(args.output)
    else:
        check_picture_path(args.output, depth=args.depth)
    images = read_images(args, args.paths)
    if not saves_all:
        check_picture_path(args.output, depth=args.depth, shape=shown_shape(args.output, images))

    cost = read_cost(args, images) if args.cost_file else None
    sweep_walls(args, images, args.options.updated(cost=cost))
    result = barycenter(
        images.arrays, args.weights, channel_axis=images.channel_axis, cost=cost, **args.keywords
    )
    if saves_all:
        _save(args.output, result)
    else:
        picture = shown(args.output, result.image[np.newaxis], images)[0]
        write_picture(args.output, picture, depth=args.depth)

    sides = sides_of(images)
    distances = {"names": args.paths, "distances": np.asarray(result.distances).tolist()}
    return Report(
        {"shape": images.shape} | size_summary(sides) | run_summary(result) | distances,
        f"the barycenter of {len(args.paths)} images of {size_words(sides)}, {result.status} after "
        f"{result.iterations} iterations",
    )


def _save(path: str, result: Barycenter) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, image=result.image, frames=result.frames, distances=result.distances)
