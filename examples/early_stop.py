"""The paper's 2000 iterations beside the minimiser that they approach."""

from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results, filmstrips
from examples._inputs import Grid, equal_masses, photograph


def experiment(grid: Grid) -> Results:
    # Half the side keeps 2000 iterations to a few seconds.
    start, end = equal_masses(
        photograph("astronaut", grid.side // 2), photograph("chelsea", grid.side // 2)
    )
    stopped = colorot.solve(
        start, end, steps=grid.steps, tuning=colorot.Tuning.paper(), tol=0, max_iter=2000
    )
    converged = colorot.solve(start, end, steps=grid.steps)
    return {"Tuning.paper()\n2000 iterations": stopped.frames, "converged": converged.frames}


def figure(results: Results) -> Figure:
    return filmstrips(results)


if __name__ == "__main__":
    draw(experiment, figure)
