"""A square travels with isotropic, anisotropic and no total variation."""

import numpy as np
from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results, filmstrips
from examples._inputs import Grid


def experiment(grid: Grid) -> Results:
    eighth = grid.side // 8
    start = np.zeros((grid.side, grid.side))
    start[eighth : 3 * eighth, eighth : 3 * eighth] = 1
    end = np.flip(start)
    results = {
        norm: colorot.solve(start, end, steps=grid.steps, tv=0.05, tv_norm=norm).frames
        for norm in ("isotropic", "anisotropic")
    }
    results["no TV"] = colorot.solve(start, end, steps=grid.steps).frames
    return results


def figure(results: Results) -> Figure:
    return filmstrips(results)


if __name__ == "__main__":
    draw(experiment, figure)
