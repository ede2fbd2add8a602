"""Photographs of equal mass: the model's minimiser, and `morph` at twice the size."""

import numpy as np
from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results, filmstrips
from examples._inputs import Grid, equal_masses, photograph

PAIRS = (("astronaut", "chelsea"), ("chelsea", "coffee"))


def experiment(grid: Grid) -> Results:
    results = {}
    for names in PAIRS:
        small = equal_masses(*(photograph(name, grid.side) for name in names))
        large = equal_masses(*(photograph(name, 2 * grid.side) for name in names))
        transport = colorot.solve(*small, steps=grid.steps)
        morph = colorot.morph(*large, resolution=grid.side)
        label = " to\n".join(names)
        results[f"{label}\nsolve"] = transport.frames
        results[f"{label}\nmorph"] = np.stack(list(morph.frames(grid.steps + 1)))
    return results


def figure(results: Results) -> Figure:
    return filmstrips(results)


if __name__ == "__main__":
    draw(experiment, figure)
