"""The result of a solve."""

from functools import cached_property

import numpy as np

from colorot._machine import Floats, StrPath
from colorot._model import Problem
from colorot._results import archive
from colorot._results.outcome import Outcome, Progress, Status
from colorot._results.state import State

# Below this share of the peak, a cell's mass is rounding.
_EMPTY = 1e-6


class Transport:
    """The path between two images that `solve` found. `solve` and `load` make these.

    The arrays are views of the solver's state where possible, and so are not contiguous. Copy one
    before changing it if the result will be saved or passed as ``init``. Results can be pickled.

    Attributes
    ----------
    frames : ndarray, shape (steps + 1, *start.shape)
        The images along the path, ends included, never clipped.
    momentum : tuple of ndarray
        One array for each axis of the input, with time first. Along its own axis it has one entry
        for each face: n + 1 if mirror, n if periodic. Face j lies before cell j.
    objective : float
        The minimised sum, divided by the number of cells.
    distance : float
        ``(p sum J_p / sum v) ** (1 / p)``, in spacing units. In the plain model with equal masses
        it is the Wasserstein distance between the normalised images.
    status : {"converged", "max_iter", "stopped"}
    converged : bool
    iterations : int
        Iterations of this run.
    history : tuple
        This run's progress records, with the attributes ``iteration``, ``seconds``,
        ``objective``, ``primal_residual`` and ``dual_residual``.
    """

    def __init__(self, state: State, outcome: Outcome) -> None:
        self._state, self._outcome = state, outcome

    def __reduce__(self) -> tuple[object, ...]:
        # The file format, so that a pickle too opens in later releases.
        return unpickle, (archive.encode(self._state, self._outcome),)

    def __repr__(self) -> str:
        grid = self._state.problem.grid
        return (
            f"<Transport: shape {grid.shape}, {grid.steps} steps, {self.status} after "
            f"{self.iterations} iterations, distance {self.distance:.4g}>"
        )

    @property
    def objective(self) -> float:
        return self.history[-1].objective

    @property
    def distance(self) -> float:
        return self._outcome.distance

    @property
    def status(self) -> Status:
        return self._outcome.status

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def iterations(self) -> int:
        return self.history[-1].iteration

    @property
    def history(self) -> tuple[Progress, ...]:
        return self._outcome.history

    @cached_property
    def frames(self) -> Floats:
        problem, solved = self._state.problem, self._state.arrays["frames"]
        if not problem.model.balance:
            return self._in_given_units(solved)
        frames = np.empty(solved.shape, solved.dtype)
        for t, frame, source in zip(np.linspace(0, 1, len(frames)), frames, solved, strict=True):
            mean = source.mean(dtype=np.float64)
            if 0 < t < 1 and mean > 0 and any(problem.balance_factors):
                frame[...] = source / mean * ((1 - t) * problem.means[0] + t * problem.means[1])
            else:
                frame[...] = (1 - t) * problem.start + t * problem.end
        return frames

    @cached_property
    def momentum(self) -> tuple[Floats, ...]:
        grid, arrays = self._state.problem.grid, self._state.arrays
        return tuple(
            self._in_given_units(arrays[f"momentum_{axis}"])
            if length > 1
            else np.zeros(grid.face_shape(axis), self._state.dtype)
            for axis, length in enumerate(grid.shape)
        )

    def _in_given_units(self, array: Floats) -> Floats:
        return array if self._state.unit == 1 else array * self._state.unit

    def velocity(self) -> Floats:
        """Return momentum over density in each cell, and 0 where there is no mass.

        Returns
        -------
        ndarray, shape (start.ndim, steps, *start.shape)
            One component for each axis of the input, in spacing units per unit time. Where a cell
            is nearly empty the ratio is noise, so weigh it by density.
        """
        grid, arrays = self._state.problem.grid, self._state.arrays
        frames = arrays["frames"]
        threshold = 2 * _EMPTY * max(frames[0].max(), frames[-1].max())
        velocity = np.zeros((len(grid.shape), grid.steps, *grid.shape), frames.dtype)
        for step in range(grid.steps):
            density = frames[step] + frames[step + 1]
            for axis, n in enumerate(grid.shape):
                if n > 1:
                    flux = grid.face_sums(arrays[f"momentum_{axis}"][step], axis)
                    np.divide(flux, density, out=velocity[axis, step], where=density > threshold)
        return velocity

    def save(self, path: StrPath) -> None:
        """Write the result, with all that ``init=`` needs, as an ``.npz`` file that `load` reads.

        Parameters
        ----------
        path : str or path-like
            Used as given. The file appears whole or not at all.
        """
        archive.write(path, archive.encode(self._state, self._outcome) | {"frames": self.frames})


def unpickle(members: archive.Members) -> Transport:
    return Transport(*archive.decode(members))


# The one name that pickles hold, wherever this function lives.
unpickle.__module__, unpickle.__qualname__ = "colorot._transport", "_unpickle"


def state_of(transport: Transport) -> State:
    """The iterate behind a result, for the package's own use."""
    return transport._state


def problem_of(transport: Transport) -> Problem:
    """What a result solves, for the package's own use."""
    return transport._state.problem


def load(path: StrPath) -> Transport:
    """Read a result that `Transport.save` wrote.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Transport

    Raises
    ------
    ValueError
        If the file is damaged, is not colorot's, or comes from a newer release.
    """
    return Transport(*archive.read(path))
