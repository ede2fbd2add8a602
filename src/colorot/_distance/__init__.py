"""The Wasserstein distance without the frames. ``comparing`` chooses among the methods.

Quantiles
    ``quantiles``: exact for signals, and bounds for images.
Clouds, for grey images, with certain bounds
    ``bracketing``, on ``clouds``, ``assignment`` and ``ground``.
Flows, for all images, with an estimated error
    ``ladder``, on ``levels`` and ``framing``, with the solvers ``dynamic`` and ``beckmann``.
"""

from colorot._distance.matrix import distance_matrix
from colorot._distance.pair import distance

__all__ = ["distance", "distance_matrix"]
