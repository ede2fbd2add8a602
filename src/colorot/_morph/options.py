"""The arguments of `morph` that go on to `solve`."""

import inspect
from typing import Any

from .. import _validation
from .._outcome import Progress
from .._resources import thread_count
from .._solve import solve
from .plane import Plane

_TOL = 3e-3
_ITERATION_BUDGET = 300

_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(solve).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name != "channel_axis"
}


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
    options = _DEFAULTS | {"tol": _TOL, "balance": given.get("penalty") is None} | given
    if not given.keys() & {"tol", "max_iter"}:
        # A stop, unlike max_iter, does not warn: the flow is smoothed far more than it is off.
        callback = options["callback"]
        if callback is None or callable(callback):

            def stop(record: Progress) -> bool:
                return bool(callback and callback(record)) or record.iteration >= _ITERATION_BUDGET

            options["callback"] = stop
    return options


def plane_of(options: dict[str, Any]) -> Plane:
    """Check the options that shape the grid, and return its borders and threads."""
    given = options | {"channel_axis": -1}
    grid = _validation.grid((1, 1, 3), **{name: given[name] for name in _validation.GRID_OPTIONS})
    thread_count(options["n_threads"])
    return Plane((grid.periodic[0], grid.periodic[1]), options["n_threads"])
