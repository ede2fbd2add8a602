"""Interpolate between colour images by dynamic optimal transport."""

from colorot._morph import Morph, morph
from colorot._outcome import ConvergenceWarning
from colorot._pictures import read_image
from colorot._solve import solve
from colorot._transport import Transport, load
from colorot._tuning import Tuning
from colorot._version import __version__ as __version__

__all__ = [
    "ConvergenceWarning",
    "Morph",
    "Transport",
    "Tuning",
    "load",
    "morph",
    "read_image",
    "solve",
]
