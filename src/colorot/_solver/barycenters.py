"""The public entry to barycenters."""

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from colorot._model import Cost, Grid, Problem, image_stack, normalised_weights, pose_barycenter
from colorot._results import Barycenter
from colorot._solver.entry import warn_if_unconverged
from colorot._solver.loop import Loop
from colorot._solver.options import BarycenterKeywords, Options
from colorot._solver.preparing import prepare

_REFUSED = {
    "penalty": "its paths conserve mass",
    "reach": "its paths conserve mass",
    "balance": "it always scales the images to their weighted mean mass",
    "init": "it cannot go on from an earlier result",
    "comm": "it runs in one process",
}


def barycenter(
    images: Iterable[ArrayLike],
    weights: ArrayLike | None = None,
    *,
    steps: int = 16,
    **options: Unpack[BarycenterKeywords],
) -> Barycenter:
    """Find the image whose weighted transport cost to several images is least.

    All paths are solved at once, toward one free last frame that they share.

    Parameters
    ----------
    images : sequence of array_like
        Two or more, of one shape, each as in `solve`. They are scaled to their weighted mean mass.
    weights : array_like, shape (len(images),), optional
        Non-negative, and equal by default. They are normalised.
    steps : int
        Time intervals of each path, at least 2.
    **options
        Any option of `solve` but ``penalty``, ``reach``, ``balance``, ``init`` and ``comm``.
        ``tv`` and ``bounds`` apply to the barycenter too.

    Returns
    -------
    Barycenter
        Its ``image`` has the inputs' shape.

    Raises
    ------
    ValueError, TypeError
        For bad input.
    MemoryError
        Before allocating, if the problem cannot fit.

    Warns
    -----
    ConvergenceWarning
        If ``max_iter`` is reached before a non-zero ``tol``.

    Examples
    --------
    >>> a, b, c = [0.9, 0.6, 0.2, 0.1, 0.1], [0.1, 0.2, 0.3, 0.8, 0.9], [0.1, 0.3, 1.2, 0.3, 0.1]
    >>> middle = barycenter([a, b, c], [2, 1, 1], steps=4)
    >>> [round(float(value), 1) for value in middle.image]
    [0.2, 0.7, 0.8, 0.2, 0.1]
    """
    for name in options.keys() - BarycenterKeywords.__annotations__.keys():
        if name in _REFUSED:
            raise TypeError(f"barycenter() takes no {name}, because {_REFUSED[name]}")
        raise TypeError(f"barycenter() got an unexpected keyword argument {name!r}")
    checked = Options().updated(steps=steps, **options)
    run = BarycenterRun(images, weights, checked)
    run.finish()
    result = run.result()
    warn_if_unconverged(result, checked.run.tol)
    return result


class BarycenterRun(Loop):
    def __init__(self, images: Iterable[ArrayLike], weights: ArrayLike | None, options: Options):
        began, stack = time.perf_counter(), image_stack(images)
        shares = normalised_weights(weights, len(stack))
        # The linear solve divides by the first path's weight, so the heaviest goes there.
        self._order = order = np.roll(np.arange(len(stack)), -np.argmax(shares))

        def posed(grid: Grid, cost: Cost | None) -> Problem:
            given = pose_barycenter(grid, options.model, cost, stack, shares, options.run.precision)
            return replace(given, start=given.start[order], weights=tuple(shares[k] for k in order))

        work = prepare(stack[0].shape, len(stack), posed, options, None)
        super().__init__(work, options.run, None, began)

    def result(self) -> Barycenter:
        outcome, fields = self._outcome(), self._work.fields
        places = np.argsort(self._order)
        frames = np.stack([fields.arrays["frames"][:, place] for place in places])
        frames *= fields.unit
        return Barycenter(frames, self._measured.path_distances[places], outcome)
