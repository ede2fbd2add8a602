"""Mass finds the shortest way through a maze, and another when that one is dear."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results, filmstrips
from examples._inputs import WHITE, Array, Grid, Problems, equal_masses, gaussian

# Rooms and the lines between them alternate. Mass goes from S to E, and ~ is the marsh.
PLAN = (
    "S    #   ",
    " ### # # ",
    " #     # ",
    " # ##### ",
    " # #   #~",
    " ### # # ",
    "   # #   ",
    "## # ### ",
    "     #  E",
)
MARSH_COST = 30
WALL_COLOR, MARSH_COLOR = (0.6, 0.65, 0.7), (0.05, 0.3, 0.25)


def floor(side: int) -> Array:
    """Return the plan's letter for each pixel. Walls are one pixel thick."""
    n_rooms = len(PLAN) // 2 + 1
    rooms = np.arange(side) * n_rooms // side
    places = 2 * rooms + np.append(np.diff(rooms), 0)
    return np.array([list(row) for row in PLAN])[np.ix_(places, places)]


def problems(grid: Grid) -> Problems:
    letters = floor(grid.side)

    def spot(letter: str) -> Array:
        room = letters == letter
        centre = (np.argwhere(room).mean(axis=0) + 0.5) / grid.side
        return gaussian(grid.side, WHITE, centre, 0.045)[..., 0] * room

    walls = np.where(letters == "#", np.inf, 1)
    costs = {"walls": walls, "walls and\na marsh": np.where(letters == "~", MARSH_COST, walls)}
    solve = partial(colorot.solve, *equal_masses(spot("S"), spot("E")), steps=2 * grid.steps)
    return {label: partial(solve, cost=cost) for label, cost in costs.items()}


def experiment(grid: Grid) -> Results:
    return {label: solve().frames for label, solve in problems(grid).items()}


def figure(results: Results) -> Figure:
    rows = {}
    for label, frames in results.items():
        letters = floor(frames.shape[1])
        rows[label] = colormaps["afmhot"](np.sqrt(frames.clip(0)))[..., :3]
        rows[label][:, letters == "#"] = WALL_COLOR
        if "marsh" in label:
            rows[label][:, letters == "~"] += MARSH_COLOR
    return filmstrips(rows)


if __name__ == "__main__":
    draw(experiment, figure)
