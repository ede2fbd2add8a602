"""The distance between two images."""

import math
import warnings
from collections.abc import Sequence
from typing import Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from colorot._distance.comparing import compare
from colorot._distance.density import Density
from colorot._distance.estimate import Estimate
from colorot._distance.options import Options
from colorot._distance.space import Array, Space, arranged, restored
from colorot._model import Boundary, GridOptions, checks, image_pair
from colorot._results import ConvergenceWarning


class _Keywords(TypedDict, total=False):
    p: float
    rtol: float
    channel_axis: int | Literal["auto"] | None
    boundary: Boundary | Sequence[Boundary]
    color_boundary: Boundary
    spacing: float | Sequence[float] | None
    color_spacing: float | None
    n_threads: int | None


@overload
def distance(
    start: ArrayLike, end: ArrayLike, *, gradient: Literal[False] = ..., **others: Unpack[_Keywords]
) -> float: ...
@overload
def distance(
    start: ArrayLike, end: ArrayLike, *, gradient: Literal[True], **others: Unpack[_Keywords]
) -> tuple[float, Array, Array]: ...
@overload
def distance(
    start: ArrayLike, end: ArrayLike, *, gradient: bool, **others: Unpack[_Keywords]
) -> float | tuple[float, Array, Array]: ...
def distance(
    start: ArrayLike,
    end: ArrayLike,
    *,
    p: float = 2.0,
    rtol: float = 0.01,
    gradient: bool = False,
    channel_axis: int | Literal["auto"] | None = "auto",
    boundary: Boundary | Sequence[Boundary] = "mirror",
    color_boundary: Boundary = "periodic",
    spacing: float | Sequence[float] | None = None,
    color_spacing: float | None = None,
    n_threads: int | None = None,
) -> float | tuple[float, Array, Array]:
    """Find the Wasserstein distance between two images, each scaled to unit mass.

    A pixel is a box of uniform density, so a shift by d is at distance d. The grids that this works
    on follow from ``rtol`` and the images, and may be coarser or finer than the pixels.

    Parameters
    ----------
    start, end : array_like
        Non-negative, of one shape: up to three spatial axes and, optionally, a channel axis.
    p : float
        The cost's exponent, from 1 (the earth mover's distance) to 2.
    rtol : float
        The relative error that will do.
    gradient : bool
        Also return the derivatives by each entry of the images.
    channel_axis : int, None or "auto"
        ``"auto"`` takes one or two dimensions as grey, and otherwise a last axis of 3 as colour.
    boundary : {"mirror", "periodic"}, or one for each spatial axis
    color_boundary : {"periodic", "mirror"}
        Periodic colour lets red reach blue directly; mirror makes it pass through green.
    spacing : float, or one for each spatial axis, optional
        Size of a pixel; by default 1 / (longest spatial side).
    color_spacing : float, optional
        Distance between neighbouring channels; by default 1 / (number of channels).
    n_threads : int, optional
        By default, as many as the process is allowed.

    Returns
    -------
    value : float
        In the units of ``spacing``.
    d_start, d_end : ndarray of float64, shape start.shape
        Only with ``gradient``. Where the distance is zero, so are they.

    Raises
    ------
    ValueError, TypeError
        For bad input, such as an image with no mass.

    Warns
    -----
    ConvergenceWarning
        With the estimated error, if ``rtol`` would take too much time or memory.

    Examples
    --------
    >>> distance([1, 0, 0, 0], [0, 0, 0, 5], spacing=1)
    3.0
    """
    cells = GridOptions(
        channel_axis=channel_axis,
        boundary=boundary,
        color_boundary=color_boundary,
        spacing=spacing,
        color_spacing=color_spacing,
    )
    options, gradient = Options(cells, p, rtol, n_threads), checks.flag("gradient", gradient)
    start, end = image_pair(start, end)
    grid = cells.for_shape(start.shape)
    space = Space.of(grid)
    images = (
        Density("start", arranged(start, grid), space),
        Density("end", arranged(end, grid), space),
    )
    found = compare(*images, options, gradient=gradient)
    scaled = found.scaled(grid.extent)
    if found.error > options.rtol:
        warnings.warn(
            f"the distance, {scaled.value:.6g}, has {shortfall(scaled, options.rtol)}",
            ConvergenceWarning,
            stacklevel=2,
        )
    if not gradient:
        return scaled.value
    d_start, d_end = (restored(d * grid.extent, grid) for d in _gradients(found, images, options.p))
    return scaled.value, d_start, d_end


def shortfall(estimate: Estimate, rtol: float) -> str:
    error = "100 % or more" if estimate.error > 0.99 else f"{100 * estimate.error:.2g} %"
    high = "" if estimate.high == math.inf else f" and at most {estimate.high:.6g}"
    return (
        f"an estimated error of {error} (it is at least {estimate.low:.6g}{high}), and rtol is "
        f"{rtol:g}; time, memory or rounding allow no better, so raise rtol, or compare smaller "
        "or smoother images"
    )


def _gradients(found: Estimate, images: Sequence[Density], p: float) -> list[Array]:
    if found.value == 0 or found.potentials is None:
        return [np.zeros(image.values.shape) for image in images]
    gradients = []
    for image, potential in zip(images, found.potentials(), strict=True):
        # Mass that is added in one place is taken, by the scaling, from everywhere.
        centred = (
            np.broadcast_to(potential, image.values.shape) - (potential * image.shares()).sum()
        )
        gradients.append(centred / (p * found.value ** (p - 1) * image.mass) / image.scale)
    return gradients
