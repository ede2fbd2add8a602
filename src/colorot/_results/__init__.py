"""Results and their files: an iterate, how its run went, and the `Transport` that shows both."""

from colorot._results.outcome import ConvergenceWarning, Outcome, Progress, Status
from colorot._results.state import (
    Scales,
    State,
    array_shapes,
    field_names,
    mass_unit,
    sampled_steps,
)
from colorot._results.transport import Transport, load, problem_of, state_of, unpickle

__all__ = [
    "ConvergenceWarning",
    "Outcome",
    "Progress",
    "Scales",
    "State",
    "Status",
    "Transport",
    "array_shapes",
    "field_names",
    "load",
    "mass_unit",
    "problem_of",
    "sampled_steps",
    "state_of",
    "unpickle",
]
