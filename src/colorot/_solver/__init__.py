"""The solver: `solve`, and for callers that steer it, its checked `Options` and a `Run`."""

from colorot._solver.entry import solve, solve_with, warn_if_unconverged
from colorot._solver.options import Keywords, Options, PictureKeywords, RunOptions
from colorot._solver.run import Run

__all__ = [
    "Keywords",
    "Options",
    "PictureKeywords",
    "Run",
    "RunOptions",
    "solve",
    "solve_with",
    "warn_if_unconverged",
]
