"""``colorot morph`` and ``colorot demo``."""

import argparse
import copy
import functools
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from colorot._cli.inputs import frame_shape, read_pictures
from colorot._cli.points import Points
from colorot._cli.reports import Report, run_summary, size_summary, size_words
from colorot._cli.scenery import moon, sun
from colorot._cli.showing import write_output
from colorot._films import Footage, Timing, check_film_path
from colorot._machine import Samples
from colorot._morph import Morph, choose_background, morph_pictures, settings_of
from colorot._pictures import Picture, fit_picture, scaled_shape, with_alpha
from colorot._results import outcome_of
from colorot._solver import warn_if_unconverged

_SURVEY_SIDE = 512


@dataclass
class _Chain:
    """Pictures of one size, the points that are marked in each, and their ground."""

    pictures: list[Picture] = field(default_factory=list)
    points: list[NDArray[np.float64]] = field(default_factory=list)
    background: tuple[float, float, float] = (0.0, 0.0, 0.0)


def morph_files(args: argparse.Namespace) -> Report:
    check_film_path(args.output, depth=args.depth)
    return _film(args, _read_chain(args, args.paths))


def demo(args: argparse.Namespace) -> Report:
    check_film_path(args.output, depth=args.depth)
    shape = scaled_shape((2, 3), args.size)
    return _film(args, _Chain([sun(shape), moon(shape)]))


def _read_chain(args: argparse.Namespace, paths: list[str]) -> _Chain:
    """Fit each picture as it is read, so that only one is ever held at its own size."""
    points = Points.read(args.points, len(paths)) if args.points else None
    chain, surveys = _Chain(), []
    for index, picture in enumerate(read_pictures(paths, alpha=True)):
        if index == 0:
            shape = frame_shape(picture, args.size)
        own_shape = picture.shape[0], picture.shape[1]
        fit = (args.fit or "cover") if index else "stretch"
        if points:
            chain.points.append(points.placed(index, paths[index], own_shape, shape, fit))
        surveys.append(_survey(picture))
        if fit == "contain" and frame_shape(picture, max(shape)) != shape:
            picture = with_alpha(picture)  # So that the bars are background.
        chain.pictures.append(fit_picture(picture, shape, fit))
    # Once for all, so that the ground does not change from one morph to the next.
    chain.background = choose_background(args.background, surveys)
    return chain


def _survey(picture: Picture) -> Picture:
    """Return a sample of the pixels that includes the border."""
    picks = (np.linspace(0, n - 1, min(n, _SURVEY_SIDE)).round() for n in picture.shape[:2])
    return np.asarray(picture[np.ix_(*(pick.astype(int) for pick in picks))])


def _film(args: argparse.Namespace, chain: _Chain) -> Report:
    n_pictures, sides = len(chain.pictures), chain.pictures[0].shape[:2]
    timing = Timing(args.frames, args.fps, args.bounce, args.ease, args.hold, n_pictures, args.loop)
    shape = (*sides, 4 if args.alpha else 3)
    check_film_path(args.output, depth=args.depth, shape=shape)
    morphs = _morphs(args, chain, timing.n_morphs)

    @functools.lru_cache(maxsize=1)
    def playing(index: int) -> Morph:
        # A morph keeps large tables once it has rendered, so only one copy at a time does.
        return copy.copy(morphs[index])

    def draw(position: float, out: Samples) -> None:
        index = min(int(position), len(morphs) - 1)
        playing(index)._draw(position - index, out)

    footage = Footage(shape, draw, chain.background)
    write_output(args, footage, timing)
    summary = {"n_frames": timing.n_frames, **size_summary(sides)}
    summary["solves"] = [
        run_summary(each.transport) | {"distance": outcome_of(each.transport).distance}
        for each in morphs
    ]
    return Report(summary, f"{timing.n_frames} frames of {size_words(sides)}")


def _morphs(args: argparse.Namespace, chain: _Chain, n_morphs: int) -> list[Morph]:
    """Use up the chain's pictures, so that only the morphs hold them."""
    pictures, points = chain.pictures, chain.points + chain.points[:1]
    if n_morphs == len(pictures):
        pictures.append(pictures[0])
    settings, morphs = settings_of(args.resolution, args.match, args.keywords), []
    for index in range(n_morphs):
        marked = (points[index], points[index + 1]) if points else None
        pair = [pictures.pop(0), pictures[0]]
        morphs.append(morph_pictures(pair, settings, marked, chain.background, args.alpha))
        warn_if_unconverged(morphs[-1].transport, settings.options.run.tol)
    pictures.clear()
    return morphs
