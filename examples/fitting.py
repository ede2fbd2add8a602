"""Find an ellipse's centre, size and tilt from a picture of it, by the gradient of `distance`.

The first guess does not overlap the picture, so a pixelwise loss would not know which way to go.
"""

import numpy as np
import scipy.optimize
from matplotlib.figure import Figure

import colorot
from examples._command import draw
from examples._figures import Results
from examples._inputs import Array, Grid

# The centre's row and column, the logarithms of the two half axes, and the tilt in radians.
TRUTH = np.array([0.68, 0.62, np.log(0.22), np.log(0.1), 0.6])
GUESS = np.array([0.25, 0.25, np.log(0.13), np.log(0.11), 0.0])
NEAR_ENOUGH = 0.2  # pixels
BOUNDS = np.array([(0.2, 0.8), (0.2, 0.8), (-3, -1.2), (-3, -1.2), (-2, 2)])
SCALES = np.array([1, 1, 10, 10, 10])  # which move the mass about equally far


def ellipse(parameters: Array, side: int) -> Array:
    """With a soft edge, so that the picture is a smooth function of the parameters."""
    row, column, *log_axes, tilt = parameters
    y, x = (np.indices((side, side)) + 0.5) / side
    z = (y - row + 1j * (x - column)) * np.exp(-1j * tilt)
    radius = np.hypot(z.real / np.exp(log_axes[0]), z.imag / np.exp(log_axes[1]))
    return np.clip(1.5 - radius**2, 0, 1) ** 2


def fit(picture: Array) -> list[Array]:
    """Return the parameters after each iteration."""
    side = len(picture)

    def loss(scaled: Array) -> tuple[float, Array]:
        parameters = scaled * SCALES
        value, by_pixel, _ = colorot.distance(ellipse(parameters, side), picture, gradient=True)
        # The chain rule. Drawing is cheap, so its derivatives can be finite differences.
        by_scaled = scipy.optimize.approx_fprime(
            scaled, lambda moved: np.sum(by_pixel * ellipse(moved * SCALES, side))
        )
        return value**2, 2 * value * by_scaled  # The square is smooth where the fit is perfect.

    def note(intermediate_result: scipy.optimize.OptimizeResult) -> None:
        path.append(intermediate_result.x * SCALES)
        # Ever smaller distances need ever finer grids, so say what is near enough.
        if intermediate_result.fun < (NEAR_ENOUGH / side) ** 2:
            raise StopIteration

    path = [GUESS]
    scipy.optimize.minimize(
        loss,
        GUESS / SCALES,
        jac=True,
        method="L-BFGS-B",
        bounds=BOUNDS / SCALES[:, None],
        callback=note,
        options={"maxiter": 30},
    )
    return path


def experiment(grid: Grid) -> Results:
    picture = ellipse(TRUTH, grid.side)
    path = fit(picture)
    fits = np.array([ellipse(parameters, grid.side) for parameters in path])
    return {"picture": picture, "fits": fits, "parameters": np.array(path)}


def figure(results: Results) -> Figure:
    """The picture is red and the fit cyan, so where they agree is white."""
    fits = results["fits"]
    sheet = Figure(figsize=(7.5, 1.8), dpi=100, layout="constrained")
    shown = np.linspace(0, len(fits) - 1, 5).round().astype(int)
    for axes, k in zip(sheet.subplots(1, len(shown)), shown, strict=True):
        axes.imshow(np.stack([results["picture"], fits[k], fits[k]], -1))
        axes.set_title(f"iteration {k}", size=11)
        axes.set_axis_off()
    return sheet


if __name__ == "__main__":
    draw(experiment, figure)
