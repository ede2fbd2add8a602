"""What is solved: the grid, the model and the images, and the checks that make them trustworthy."""

from colorot._model import checks
from colorot._model.grid import Boundary, Grid, GridOptions
from colorot._model.images import density, image_pair, precision, real_array
from colorot._model.model import Model, TVNorm
from colorot._model.problem import Problem, pose
from colorot._model.tuning import LinearSolver, Tuning

__all__ = [
    "Boundary",
    "Grid",
    "GridOptions",
    "LinearSolver",
    "Model",
    "Problem",
    "TVNorm",
    "Tuning",
    "checks",
    "density",
    "image_pair",
    "pose",
    "precision",
    "real_array",
]
