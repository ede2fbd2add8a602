"""The solver: `solve` and `barycenter`, and for callers that steer, `Options` and a `Run`."""

from colorot._solver.barycenters import barycenter
from colorot._solver.entry import solve, solve_with, warn_if_unconverged
from colorot._solver.options import (
    BarycenterKeywords,
    Keywords,
    Options,
    PictureKeywords,
    RunOptions,
)
from colorot._solver.run import Run

__all__ = [
    "BarycenterKeywords",
    "Keywords",
    "Options",
    "PictureKeywords",
    "Run",
    "RunOptions",
    "barycenter",
    "solve",
    "solve_with",
    "warn_if_unconverged",
]
