"""A red Gaussian becomes a heavier yellow one, under a growing penalty."""

from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results, filmstrips
from examples._inputs import BACKDROP, RED, YELLOW, Grid, gaussian


def experiment(grid: Grid) -> Results:
    start = BACKDROP + gaussian(grid.side, RED, (0.3, 0.3), 0.1)
    end = BACKDROP + gaussian(grid.side, YELLOW, (0.7, 0.7), 0.1)
    results = {}
    for penalty in (0.1, 1, 10, 100, None):
        label = "constrained" if penalty is None else f"penalty = {penalty}"
        results[label] = colorot.solve(start, end, steps=grid.steps, penalty=penalty).frames
    return results


def figure(results: Results) -> Figure:
    return filmstrips(results)


if __name__ == "__main__":
    draw(experiment, figure)
