"""The penalised model with p = 2 and p = 1.5, and where the two differ."""

import numpy as np
from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results, filmstrips
from examples._inputs import BLUE, RED, Grid, gaussian, photograph

DIFFERENCE_GAIN = 5


def experiment(grid: Grid) -> Results:
    pairs = {
        "photographs": (photograph("rocket", grid.side), photograph("coffee", grid.side)),
        "Gaussians": (
            gaussian(grid.side, RED, (0.3, 0.3), 0.1),
            gaussian(grid.side, BLUE, (0.7, 0.7), 0.1),
        ),
    }
    results = {}
    for name, (start, end) in pairs.items():
        quadratic = colorot.solve(start, end, steps=grid.steps, penalty=1, p=2).frames
        lower = colorot.solve(start, end, steps=grid.steps, penalty=1, p=1.5).frames
        results[f"{name}\np = 2"] = quadratic
        results[f"{name}\np = 1.5"] = lower
        results[f"{name}\n{DIFFERENCE_GAIN} |difference|"] = DIFFERENCE_GAIN * np.abs(
            quadratic - lower
        )
    return results


def figure(results: Results) -> Figure:
    return filmstrips(results, intervals=4)


if __name__ == "__main__":
    draw(experiment, figure)
