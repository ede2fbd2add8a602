"""Sort drawn digits into clusters by `distance_matrix`, without their labels."""

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageDraw, ImageFont
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

import colorot
from examples._command import draw
from examples._figures import Results
from examples._inputs import Array, Grid

FIGURES = "0147"


def digit(figure: str, rng: np.random.Generator) -> Array:
    """At 28 x 28, with a random weight, tilt and place."""
    image, font = Image.new("L", (112, 112)), ImageFont.load_default(96)
    weight, place = int(rng.integers(3)), tuple(56 + rng.uniform(-3, 3, 2))
    ImageDraw.Draw(image).text(place, figure, 255, font, "mm", stroke_width=weight)
    return np.asarray(image.rotate(rng.uniform(-10, 10)).reduce(4)) / 255


def experiment(grid: Grid) -> Results:
    rng = np.random.default_rng(0)
    figures = rng.permutation(list(FIGURES * max(grid.side // 12, 2)))
    images = np.array([digit(figure, rng) for figure in figures])
    distances = colorot.distance_matrix(images, spacing=1)
    tree = hierarchy.linkage(squareform(distances), "average")
    clusters = hierarchy.fcluster(tree, len(FIGURES), "maxclust")
    order = hierarchy.leaves_list(tree)
    return {
        "images": images[order],
        "distances": distances[np.ix_(order, order)],
        "clusters": clusters[order],
        "figures": figures[order].astype(int),
    }


def figure(results: Results) -> Figure:
    n = len(results["images"])
    sheet = Figure(figsize=(6.6, 5.8), dpi=100, layout="constrained")
    axes = sheet.subplots()
    axes.imshow(np.hstack(results["images"]), cmap="gray_r", extent=(0, n, 0, -1))
    axes.imshow(np.vstack(results["images"]), cmap="gray_r", extent=(-1, 0, n, 0))
    matrix = axes.imshow(results["distances"], extent=(0, n, n, 0))
    for border in np.flatnonzero(np.diff(results["clusters"])) + 1:
        axes.axhline(border, color="white")
        axes.axvline(border, color="white")
    axes.set(xlim=(-1, n), ylim=(n, -1))
    axes.set_axis_off()
    sheet.colorbar(matrix, label="distance in pixels", shrink=0.8)
    return sheet


if __name__ == "__main__":
    draw(experiment, figure)
