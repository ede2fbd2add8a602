"""The constrained model between pictures of different mass."""

from functools import partial

from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results, filmstrips
from examples._inputs import BACKDROP, BLUE, GREEN, RED, WHITE, YELLOW, Grid, gaussian


def experiment(grid: Grid) -> Results:
    spot = partial(gaussian, grid.side)
    spots = {
        "round": (
            spot(YELLOW, (0.25, 0.25), 0.085) + spot(RED, (0.25, 0.75), 0.07),
            spot(GREEN, (0.75, 0.25), 0.07) + spot(BLUE, (0.75, 0.75), 0.085),
        ),
        "elliptic": (
            spot(YELLOW, (0.25, 0.3), (0.06, 0.11)) + spot(RED, (0.25, 0.75), (0.09, 0.05)),
            spot(GREEN, (0.7, 0.25), (0.12, 0.08)) + spot(BLUE, (0.75, 0.7), (0.05, 0.09)),
        ),
        "white to yellow": (spot(WHITE, (0.3, 0.3), 0.1), spot(YELLOW, (0.7, 0.7), 0.1)),
    }
    pairs = {name: (BACKDROP + start, BACKDROP + end) for name, (start, end) in spots.items()}
    results = {name: colorot.solve(*pair, steps=grid.steps).frames for name, pair in pairs.items()}
    # Not in the paper: the lost mass fades where it is, and is not drained from every pixel.
    balanced = colorot.solve(*pairs["white to yellow"], steps=grid.steps, balance=True)
    results["white to yellow\nbalance=True"] = balanced.frames
    return results


def figure(results: Results) -> Figure:
    return filmstrips(results)


if __name__ == "__main__":
    draw(experiment, figure)
