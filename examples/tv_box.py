"""A one-dimensional box travels with and without total variation."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results
from examples._inputs import Grid


def experiment(grid: Grid) -> Results:
    # One dimension is cheap, so every grid gets the same cells and steps.
    start, end = np.zeros((2, 100))
    start[10:30] = end[70:90] = 1
    return {f"tv = {tv}": colorot.solve(start, end, steps=32, tv=tv).frames for tv in (0.03, 0)}


def figure(results: Results) -> Figure:
    sheet = Figure(figsize=(9, 3), dpi=100, layout="constrained")
    plots = sheet.subplots(1, len(results), sharey=True)
    for axes, (label, frames) in zip(plots, results.items(), strict=True):
        axes.axhline(1, color="0.7", linewidth=0.8, linestyle=":")
        for time in np.linspace(0, 1, 5):
            frame = frames[round(time * (len(frames) - 1))]
            axes.stairs(frame, color=colormaps["viridis"](0.9 * time), label=f"t = {time:g}")
        axes.set(title=label, xlabel="cell")
    sheet.legend(*plots[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return sheet


if __name__ == "__main__":
    draw(experiment, figure)
