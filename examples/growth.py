"""One spot grows on a short way and one shrinks on a long way, under `reach` and `penalty`."""

from functools import partial

from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results, filmstrips
from examples._inputs import CYAN, RED, Grid, Problems, gaussian


def problems(grid: Grid) -> Problems:
    spot = partial(gaussian, grid.side)
    start = spot(RED, (0.25, 0.3), 0.045) + spot(CYAN, (0.78, 0.16), 0.06)
    end = spot(RED, (0.25, 0.65), 0.08) + spot(CYAN, (0.78, 0.86), 0.04)
    solve = partial(colorot.solve, start, end, steps=grid.steps)
    return {
        **{f"reach = {reach}": partial(solve, reach=reach) for reach in (0.15, 0.5, 1.5)},
        **{f"penalty = {penalty}": partial(solve, penalty=penalty) for penalty in (0.1, 10)},
    }


def experiment(grid: Grid) -> Results:
    return {label: solve().frames for label, solve in problems(grid).items()}


def figure(results: Results) -> Figure:
    return filmstrips(results)


if __name__ == "__main__":
    draw(experiment, figure)
