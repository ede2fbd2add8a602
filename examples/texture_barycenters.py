"""Three microtextures mixed by transport, and by the Gaussian model of Rabin et al."""

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from examples._command import draw
from examples._figures import Results
from examples._inputs import Array, Grid, Problems, equal_masses
from examples._triangles import barycenter_problems, barycenters, lattice, triangles
from examples.microtexture import gaussian_geodesic, textures

PARTS = 3


def three_textures(side: int) -> tuple[Array, ...]:
    noise = gaussian_filter(
        np.random.default_rng(0).normal(size=(side, side)), (0.7, 3), mode="wrap"
    )
    water = (0.45 + 0.1 * noise / noise.std())[..., None] * (0.55, 1, 1.4)
    return equal_masses(*textures(side), water)


def problems(grid: Grid) -> Problems:
    return barycenter_problems(three_textures(grid.side), PARTS, grid)


def experiment(grid: Grid) -> Results:
    pictures = three_textures(grid.side)
    # Each texture has one tint, so turning all to the first's phases makes each pair nearest too.
    # The fields' barycenter is then the weighted mean.
    turned = [gaussian_geodesic(pictures[0], picture, steps=1)[-1] for picture in pictures]
    return {
        "transport": barycenters(pictures, PARTS, grid),
        "Gaussian model": np.tensordot(lattice(PARTS), turned, axes=1),
    }


def figure(results: Results) -> Figure:
    return triangles(results)


if __name__ == "__main__":
    draw(experiment, figure)
