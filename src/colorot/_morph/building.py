"""The public entry to morphing."""

from typing import Unpack

from colorot._machine import require_memory
from colorot._model import checks
from colorot._morph.aligning import FINEST_ZOOM, align
from colorot._morph.options import hastened, plane_of, solver_options
from colorot._morph.plane import Array, blur_scale
from colorot._morph.result import Morph, bytes_needed
from colorot._morph.toning import match_tones
from colorot._morph.tracing import trace, unfolded
from colorot._pictures import (
    FITS,
    Fit,
    PictureSource,
    as_picture,
    fit_picture,
    resize,
    scaled_shape,
)
from colorot._solver import PictureKeywords, solve_with, warn_if_unconverged

_RESOLUTION = 128
# In cells. On sharper pictures the solver's central differences ripple.
_BLUR = 2.0


def morph(
    start: PictureSource,
    end: PictureSource,
    *,
    resolution: int | None = None,
    fit: Fit = "cover",
    **solve_options: Unpack[PictureKeywords],
) -> Morph:
    """Morph one picture into another, sharply and at full size.

    The transport is solved between small, blurred copies, and the pictures themselves are then
    carried along its flow.

    Parameters
    ----------
    start, end : path, PIL.Image.Image or array_like
        Arrays have shape (H, W), or (H, W, C) for grey, RGB or RGBA. ``uint8`` and ``uint16`` are
        scaled to [0, 1], and other types count at face value. Transparency becomes black.
    resolution : int, optional
        The longest side of the grid that is solved: 128 by default, and never more than the
        picture's own.
    fit : {"cover", "contain", "stretch"}
        How ``end`` is brought to the size of ``start``: cropped, between black bars or stretched.
    **solve_options
        Any option of `solve` but ``channel_axis``. They apply to the small grid, so ``spacing`` is
        the size of one of its cells and ``init`` is the ``transport`` of an earlier morph.
        ``balance`` is on unless ``penalty`` is given. ``n_threads`` also holds for rendering.

    Returns
    -------
    Morph
        Call it with a time in [0, 1] for the (H, W, 3) picture then.

    Raises
    ------
    ValueError, TypeError
        For bad input.
    MemoryError
        Before the solve, if the pictures or the grid cannot fit.
    OSError
        If a file cannot be opened.

    Warns
    -----
    ConvergenceWarning
        Only if ``tol`` or ``max_iter`` is given, and the solve runs out of iterations.

    Examples
    --------
    >>> import numpy as np
    >>> start = np.zeros((16, 48))
    >>> start[4:12, 4:12] = 1
    >>> halfway = morph(start, start[:, ::-1])(0.5)
    >>> halfway.shape
    (16, 48, 3)
    >>> halfway[8, [8, 24, 40], 0].round().tolist()
    [0.0, 1.0, 0.0]
    """
    resolution = _RESOLUTION if resolution is None else checks.integer("resolution", resolution, 1)
    checks.choice("fit", fit, FITS)
    options = solver_options(solve_options)
    plane = plane_of(options)
    first = as_picture(start, "start")
    last = fit_picture(as_picture(end, "end"), (first.shape[0], first.shape[1]), fit)
    require_memory(bytes_needed(first.shape), "use smaller pictures")

    grid = scaled_shape(first.shape, min(resolution, max(first.shape[:2])))
    reduced = [_reduced(picture, grid) for picture in (first, last)]
    blur = _BLUR * blur_scale(grid)
    images = [plane.blur(resize(picture, grid), blur) for picture in reduced]
    if not solve_options.keys() & {"tol", "max_iter"}:
        options = hastened(options, images)
    transport = solve_with(images[0], images[1], options)
    warn_if_unconverged(transport, options.run.tol)
    flow = unfolded(align(trace(transport, plane), *reduced))
    return Morph(first, last, transport, flow, match_tones(transport, flow))


def _reduced(picture: Array, grid: tuple[int, int]) -> Array:
    """The picture with no more detail than aligning uses, so that the full size is read once."""
    height, width = (min(picture.shape[axis], FINEST_ZOOM * grid[axis]) for axis in (0, 1))
    return resize(picture, (height, width))
