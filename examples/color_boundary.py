"""Mirror against periodic colour, on Gaussians and on photographs of equal mass."""

from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results, filmstrips
from examples._inputs import BLUE, RED, Grid, equal_masses, gaussian, photograph


def experiment(grid: Grid) -> Results:
    pairs = {
        "Gaussians": (
            gaussian(grid.side, RED, (0.3, 0.3), 0.1),
            gaussian(grid.side, BLUE, (0.7, 0.7), 0.1),
        ),
        "photographs": equal_masses(
            photograph("coffee", grid.side), photograph("rocket", grid.side)
        ),
    }
    results = {}
    for name, (start, end) in pairs.items():
        for boundary in ("mirror", "periodic"):
            transport = colorot.solve(start, end, steps=grid.steps, color_boundary=boundary)
            results[f"{name}\n{boundary}"] = transport.frames
    return results


def figure(results: Results) -> Figure:
    return filmstrips(results)


if __name__ == "__main__":
    draw(experiment, figure)
