"""The accuracy of barycenters, walls and growth, on the gallery's problems and beside POT."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import ndimage

import colorot
from bench.report import Row, Tables
from bench.scenes import psnr
from examples import growth, hue, maze, shape_barycenters, texture_barycenters
from examples._inputs import FULL, TINY, Array
from examples._shapes import Point, heart, ring, star

Shape = Callable[[int, Point, float], Array]

_EXAMPLES = (shape_barycenters, texture_barycenters, maze, growth, hue)
# The long run has this many times the default run's iterations, and at least so many.
_LONGER, _LEAST_ITERATIONS = 3, 1000

# The weight, centre and radius of each copy.
_COPIES: dict[Shape, list[tuple[float, Point, float]]] = {
    star: [(1 / 3, (0.25, 0.25), 0.2), (1 / 3, (0.35, 0.68), 0.28), (1 / 3, (0.75, 0.45), 0.16)],
    heart: [(0.5, (0.3, 0.3), 0.22), (0.3, (0.7, 0.4), 0.14), (0.2, (0.5, 0.75), 0.18)],
    ring: [(0.7, (0.35, 0.35), 0.28), (0.3, (0.72, 0.7), 0.18)],
}
_POT_REGS = (5e-4, 1e-3, 1.5e-3, 2e-3, 3e-3, 4e-3, 6e-3, 1e-2, 2e-2)
# POT adds stabThr before a logarithm. Its default swamps the values that a small reg gives.
_POT_FLOORS = {"POT": 1e-15, "POT, stabThr=1e-300": 1e-300}


def run(quick: bool) -> Tables:
    grid, side = (TINY, 32) if quick else (FULL, 64)
    return {
        f"Barycenters of copies of one shape, {side} x {side}": [
            _beside_pot(shape, side) for shape in _COPIES
        ],
        f"The gallery's default runs against long ones, {grid.side} x {grid.side}": [
            {"example": example.__name__.split(".")[1], "problem": label.replace("\n", " ")}
            | _accuracy(problem)
            for example in _EXAMPLES
            for label, problem in example.problems(grid).items()
        ],
    }


def _accuracy(problem: partial) -> Row:
    result = problem()
    iterations = max(_LONGER * result.iterations, _LEAST_ITERATIONS)
    truth = problem(dtype="float64", tol=0, max_iter=iterations)
    # White is 1, but a histogram's is its peak.
    white = max(1, truth.frames[[0, -1]].max()) if truth.frames.ndim == 2 else 1
    errors = 255 / white * (result.frames - truth.frames)
    # Only what is solved for counts, and a barycenter's worst part may be its image or its paths.
    is_barycenter = isinstance(result, colorot.Barycenter)
    parts = (errors[:, 1:-1], errors[0, -1]) if is_barycenter else (errors[1:-1],)
    return {
        "status": result.status,
        "iterations": result.iterations,
        "seconds": result.history[-1].seconds,
        "error (levels)": max(float(np.sqrt(np.mean(part**2))) for part in parts),
        "objective error (%)": 100 * abs(result.objective / truth.objective - 1),
    }


def copies(shape: Shape, side: int) -> tuple[list[Array], Array, Array]:
    """Return images of one mass, their weights, and their barycenter, whose peak is 1.

    Shifted and scaled copies have as barycenter the copy with the mean centre and the mean radius.
    """
    weights, centres, radii = (np.array(each) for each in zip(*_COPIES[shape], strict=True))
    truth = shape(side, weights @ centres, weights @ radii)
    images = [shape(side, centre, radius) for centre, radius in zip(centres, radii, strict=True)]
    return [image * (truth.sum() / image.sum()) for image in images], weights, truth


def best_of_pot(images: list[Array], weights: Array, truth: Array, floor: float) -> tuple:
    """Return the best score and its reg, judged by the truth, which a user could not do."""
    trials = []
    for reg in _POT_REGS:
        # Small regs underflow.
        with suppress(FloatingPointError), np.errstate(all="raise", under="ignore"):
            image = shape_barycenters.convolutional(
                images, weights, reg, stabThr=floor, numItermax=1000
            )
            trials.append((psnr(image, truth), reg))
    return max(trials)


def centred_barycenter(images: list[Array], weights: Array, split: int = 2) -> Array:
    """Split the pixels, and give the images one centre: for p = 2 that leaves the true answer."""
    fine = [np.kron(image, np.ones((split, split))) for image in images]
    centres = np.array([ndimage.center_of_mass(image) for image in fine])
    shifts = weights @ centres - centres
    moved = [ndimage.shift(image, by, order=1) for image, by in zip(fine, shifts, strict=True)]
    found = colorot.barycenter(moved, weights).image
    return found.reshape(len(found) // split, split, -1, split).mean(axis=(1, 3))


def _beside_pot(shape: Shape, side: int) -> Row:
    images, weights, truth = copies(shape, side)
    row: Row = {"shape": shape.__name__, "copies": len(images)}
    row["colorot (dB)"] = psnr(colorot.barycenter(images, weights).image, truth)
    row["centred and split (dB)"] = psnr(centred_barycenter(images, weights), truth)
    for name, floor in _POT_FLOORS.items():
        score, reg = best_of_pot(images, weights, truth, floor)
        row |= {f"{name} (dB)": score, f"{name}: reg": f"{reg:g}"}
    return row
