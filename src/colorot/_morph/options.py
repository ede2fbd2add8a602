"""The arguments of `morph` that go on to `solve`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from colorot import _checks, _validation
from colorot._morph.plane import Array, Plane
from colorot._outcome import Progress
from colorot._resources import thread_count
from colorot._solve import DEFAULT_OPTIONS
from colorot._tuning import Tuning

# The flow is smoothed far more than it is off, so a rough solve will do.
_TOL = 0.06
_ITERATION_BUDGET = 150
_SIGMA_TIMES_RMS = 0.4

_DEFAULTS = {name: value for name, value in DEFAULT_OPTIONS.items() if name != "channel_axis"}


def solver_options(given: dict[str, Any]) -> dict[str, Any]:
    """Return every option for `solve`: the caller's, then `morph`'s own defaults, then its."""
    if "channel_axis" in given:
        raise TypeError(
            "morph() takes no channel_axis, because pictures have their channels last; move them "
            "with np.moveaxis, or use colorot.solve"
        )
    for name in given:
        if name not in _DEFAULTS:
            raise TypeError(
                f"morph() got an unexpected keyword argument {name!r}; it takes resolution, fit, "
                + ", ".join(_DEFAULTS)
            )
    return _DEFAULTS | {"tol": _TOL, "balance": given.get("penalty") is None} | given


def hastened(options: dict[str, Any], images: list[Array]) -> dict[str, Any]:
    """Add what makes a rough solve quick, for a caller who has asked for no particular accuracy."""
    # Blurred pictures have neither the empty cells nor the detail that sigma's descent is for.
    rms = float(np.sqrt(np.mean(np.square(images, dtype=np.float64)))) or 1.0
    tuning = (
        Tuning(sigma=_SIGMA_TIMES_RMS / rms) if options["tuning"] is None else options["tuning"]
    )
    callback = _checks.optional("callback", options["callback"], Callable)

    def stop(record: Progress) -> bool:  # A stop, unlike max_iter, does not warn.
        return bool(callback and callback(record)) or record.iteration >= _ITERATION_BUDGET

    return options | {"tuning": tuning, "callback": stop}


def plane_of(options: dict[str, Any]) -> Plane:
    """Check the options that shape the grid, and return its borders and threads."""
    given = options | {"channel_axis": -1}
    grid = _validation.grid((1, 1, 3), **{name: given[name] for name in _validation.GRID_OPTIONS})
    thread_count(options["n_threads"])
    return Plane((grid.periodic[0], grid.periodic[1]), options["n_threads"])
