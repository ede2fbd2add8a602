"""Transport of pixels against the Gaussian microtexture interpolation of Rabin et al."""

import numpy as np
from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results, filmstrips
from examples._inputs import Array, Grid, equal_masses, photograph, tinted


def gaussian_geodesic(start: Array, end: Array, steps: int) -> Array:
    """Interpolate two RGB textures as stationary Gaussian fields, along the Wasserstein geodesic.

    A picture defines a field by its mean colour and, at each frequency, the covariance ``a a*`` of
    its three Fourier coefficients ``a``. Turning ``a`` by a common phase keeps that covariance,
    and the geodesic is the straight line to the turn of `end` that is nearest to `start`. Each
    frame has exactly the mean and covariance of the field at its time, and `start`'s phases.
    """
    first, last = np.fft.rfft2(start, axes=(0, 1)), np.fft.rfft2(end, axes=(0, 1))
    overlap = (first * last.conj()).sum(axis=-1, keepdims=True)
    # Where the colours are orthogonal every turn is as near, and `angle` picks none. The means
    # are non-negative, so they are not turned either.
    turned = np.fft.irfft2(last * np.exp(1j * np.angle(overlap)), start.shape[:2], axes=(0, 1))
    return np.linspace(start, turned, steps + 1)


def textures(side: int) -> tuple[Array, Array]:
    return tinted("grass", side, (0.9, 1.3, 0.5)), tinted("gravel", side, (1.25, 0.9, 0.6))


def experiment(grid: Grid) -> Results:
    pairs = {
        "textures": equal_masses(*textures(grid.side)),
        "photographs": equal_masses(
            photograph("coffee", grid.side), photograph("astronaut", grid.side)
        ),
    }
    results = {}
    for name, (start, end) in pairs.items():
        results[f"{name}\ntransport"] = colorot.solve(start, end, steps=grid.steps).frames
        results[f"{name}\nGaussian model"] = gaussian_geodesic(start, end, grid.steps)
    return results


def figure(results: Results) -> Figure:
    return filmstrips(results)


if __name__ == "__main__":
    draw(experiment, figure)
