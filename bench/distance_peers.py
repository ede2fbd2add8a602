"""The time that POT's solvers take to come within 1 % of the distance, beside ours.

Their grid and regularisation are chosen with the answer in hand, and only the first run that is
near enough is timed. `distance` has to find out for itself when to stop.
"""

import math
import time
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import ot

import colorot
from bench.distance_pairs import digit, grey, outline, solid, volumes
from bench.report import Row
from bench.scenes import Array
from colorot._distance.resampling import averaged

Cloud = tuple[Array, Array]  # places and masses

_MAX_POINTS = 5000
_MAX_SECONDS = 5


def compare(quick: bool) -> list[Row]:
    rows = []
    for name, (start, end) in list(_pairs().items())[: 2 if quick else None]:
        truth = colorot.distance(start, end, rtol=3e-3, channel_axis=None)
        began = time.perf_counter()
        colorot.distance(start, end, channel_axis=None)
        row: Row = {"pair": name, "distance, ms": 1e3 * (time.perf_counter() - began)}
        for title, solvers in (("emd2", [_exact]), ("Sinkhorn", _SINKHORNS)):
            found = _first_near(start, end, truth, solvers)
            row[f"{title}, ms"], row[f"{title}'s side"] = found or ("not reached", "")
        rows.append(row)
    return rows


def _pairs() -> dict[str, tuple[Array, Array]]:
    dots = np.random.default_rng(0).random((2, 64, 64)) < 0.01
    camera = grey("camera", 257)
    square = outline(512, (0.3, 0.2), (0.7, 0.2), (0.7, 0.8), (0.3, 0.8), filled=True)
    return {
        "40 single pixels, 64": (dots[0] * 1.0, dots[1] * 1.0),
        "digits 1 and 7, 28": (digit(1), digit(7)),
        "digits 3 and 8, 28": (digit(3), digit(8)),
        "photographs, 512": (grey("camera", 512), grey("astronaut", 512)),
        "like photographs, 512": (grey("coins", 512), grey("brick", 512)),
        "a disc and a box, 512": (solid(512, (0.5, 0.5), (0.25, 0.25)), square),
        "a photograph panned by a pixel, 256": (camera[1:, 1:], camera[1:, :-1]),
        "cloudy volumes, 128": volumes(128)["cloudy"],
    }


def _first_near(
    start: Array, end: Array, truth: float, solvers: list[Callable[[Cloud, Cloud], float]]
) -> tuple[float, int] | None:
    """The milliseconds and the side of the coarsest grid that is near, if the next is near too."""
    candidate = None
    for side, clouds, preparation in _grids(start, end):
        near = None
        for solver in solvers:
            began = time.perf_counter()
            value = solver(*clouds)
            seconds = time.perf_counter() - began + preparation
            if abs(value / truth - 1) <= 0.01:
                near = 1e3 * seconds, side
            if near or seconds > _MAX_SECONDS:
                break
        if near and candidate:
            break
        candidate = near
        if seconds > _MAX_SECONDS:
            break
    return candidate


def _grids(start: Array, end: Array) -> Iterator[tuple[int, list[Cloud], float]]:
    """The images averaged or subdivided to sides that double, and the seconds that took."""
    side = len(start) // 2 ** round(math.log2(len(start) / 8))
    while True:
        began = time.perf_counter()
        images = [averaged(image, (side,) * image.ndim) for image in (start, end)]
        clouds = [(np.argwhere(each) / side, each[each > 0] / each.sum()) for each in images]
        if max(len(masses) for _, masses in clouds) > _MAX_POINTS:
            return
        yield side, clouds, time.perf_counter() - began
        side *= 2


def _exact(start: Cloud, end: Cloud) -> float:
    return math.sqrt(ot.emd2(start[1], end[1], ot.dist(start[0], end[0]), numItermax=10**8))


def _sinkhorn(blur: float) -> Callable[[Cloud, Cloud], float]:
    """The debiased divergence, whose error is of second order in the regularisation."""

    def cost(start: Cloud, end: Cloud) -> float:
        squares = ot.dist(start[0], end[0])
        with warnings.catch_warnings(action="ignore"):
            return float(ot.sinkhorn2(start[1], end[1], squares, blur**2, stopThr=1e-5))

    def solver(start: Cloud, end: Cloud) -> float:
        return math.sqrt(max(cost(start, end) - (cost(start, start) + cost(end, end)) / 2, 0))

    return solver


_SINKHORNS = [_sinkhorn(blur) for blur in (0.2, 0.1, 0.05, 0.025)]
