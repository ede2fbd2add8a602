"""``colorot morph`` and ``colorot demo``."""

import argparse
import copy
import functools
import itertools

from colorot._cli.common import Summary, film_summary, read_pictures, summarise, write_frames
from colorot._cli.scenery import moon, sun
from colorot._films import Footage, Timing, check_film_path
from colorot._machine import Samples
from colorot._morph import Morph, morph
from colorot._pictures import Picture, scaled_shape


def morph_files(args: argparse.Namespace) -> Summary:
    check_film_path(args.output)
    pictures = read_pictures([args.first, *args.others], args.size, args.fit)
    return _film(args, pictures, args.resolution)


def demo(args: argparse.Namespace) -> Summary:
    check_film_path(args.output)
    shape = scaled_shape((2, 3), args.size)
    return _film(args, [sun(shape), moon(shape)], None)


def _film(args: argparse.Namespace, pictures: list[Picture], resolution: int | None) -> Summary:
    timing = Timing(args.frames, args.fps, args.bounce, n_pictures=len(pictures))
    shape, summary = pictures[0].shape, film_summary(pictures[0], timing.n_frames)
    morphs = [
        morph(start, end, resolution=resolution, **args.keywords)
        for start, end in itertools.pairwise(pictures)
    ]
    pictures.clear()  # The morphs have their own copies.

    @functools.lru_cache(maxsize=1)
    def playing(index: int) -> Morph:
        # A morph keeps large tables once it has rendered, so only one copy at a time does.
        return copy.copy(morphs[index])

    def draw(position: float, out: Samples) -> None:
        current = min(int(position), len(morphs) - 1)
        playing(current)._draw(position - current, out)

    write_frames(args, Footage(shape, draw), timing)
    return summary | {"solves": [summarise(each.transport) for each in morphs]}
