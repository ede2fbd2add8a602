"""One red pixel turns blue: its path through the RGB cube under each colour boundary."""

from itertools import combinations, product

import numpy as np
from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results
from examples._inputs import BLUE, RED, Grid


def experiment(grid: Grid) -> Results:
    start, end = np.array([[RED]], float), np.array([[BLUE]], float)
    results = {}
    for boundary in ("mirror", "periodic"):
        transport = colorot.solve(start, end, steps=grid.steps, color_boundary=boundary)
        results[boundary] = transport.frames[:, 0, 0]
    return results


def figure(results: Results) -> Figure:
    sheet = Figure(figsize=(8, 3.8), dpi=100, layout="constrained")
    corners = np.array(list(product((0, 1), repeat=3)), float)
    edges = [(a, b) for a, b in combinations(corners, 2) if np.abs(a - b).sum() == 1]
    cubes = sheet.subplots(1, len(results), subplot_kw={"projection": "3d"})
    for axes, (boundary, path) in zip(cubes, results.items(), strict=True):
        for edge in edges:
            axes.plot(*np.transpose(edge), color="0.7", linewidth=0.8)
        axes.scatter(*corners.T, c=corners, s=70, marker="s", edgecolors="0.4", depthshade=False)
        axes.scatter(*path.T, c=np.clip(path, 0, 1), s=30, depthshade=False)
        axes.set_title(boundary)
        axes.view_init(elev=20, azim=25)
        axes.set_box_aspect((1, 1, 1), zoom=1.1)
        axes.set_axis_off()
    return sheet


if __name__ == "__main__":
    draw(experiment, figure)
