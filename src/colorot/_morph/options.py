"""The arguments of `morph` that go on to the solver."""

import numpy as np

from colorot._model import Tuning
from colorot._morph.plane import Array, Plane
from colorot._results import Progress
from colorot._solver import Options, PictureKeywords

# The flow is smoothed far more than it is off, so a rough solve will do.
_TOL = 0.06
_ITERATION_BUDGET = 150
_SIGMA_TIMES_RMS = 0.4


def solver_options(given: PictureKeywords) -> Options:
    """Return the caller's options over `morph`'s own defaults."""
    known = PictureKeywords.__annotations__
    for name in given:
        if name == "channel_axis":
            raise TypeError(
                "morph() takes no channel_axis, because pictures have their channels last; move "
                "them with np.moveaxis, or use colorot.solve"
            )
        if name not in known:
            raise TypeError(
                f"morph() got an unexpected keyword argument {name!r}; it takes resolution, fit, "
                + ", ".join(known)
            )
    return Options().updated(tol=_TOL, balance=given.get("penalty") is None).updated(**given)


def hastened(options: Options, images: list[Array]) -> Options:
    """Add what makes a rough solve quick, for a caller who has asked for no particular accuracy."""
    # Blurred pictures have neither the empty cells nor the detail that sigma's descent is for.
    rms = float(np.sqrt(np.mean(np.square(images, dtype=np.float64)))) or 1.0
    tuning = options.run.tuning or Tuning(sigma=_SIGMA_TIMES_RMS / rms)
    callback = options.run.callback

    def stop(record: Progress) -> bool:  # A stop, unlike max_iter, does not warn.
        return bool(callback and callback(record)) or record.iteration >= _ITERATION_BUDGET

    return options.updated(tuning=tuning, callback=stop)


def plane_of(options: Options) -> Plane:
    """Return the borders and the threads that the options ask for."""
    grid = options.grid.for_shape((1, 1, 3))
    return Plane((grid.periodic[0], grid.periodic[1]), options.run.n_threads)
