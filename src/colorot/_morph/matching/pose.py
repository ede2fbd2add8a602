"""The motion of the picture as a whole: a shift, a turn and a zoom, and later any affine map."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from colorot._morph.matching.views import View
from colorot._morph.plane import Array, Shape, cell_places, length

# The step that moves the rim of the coarsest view by about two pixels.
_STEP = 0.125
_TURNS = _STEP * np.arange(-7, 8)  # radians
_ZOOMS = _STEP * np.arange(-5, 6)  # logarithms
# What a step from standing still costs, as a share of the score: round things do not spin.
_RELUCTANCE = 0.01
_FIT_SIDE = 64


@dataclass(frozen=True, eq=False)
class Pose:
    """The place ``z``, from the middle in pixels of ``shape``, goes to ``linear @ z + shift``."""

    shape: Shape
    linear: NDArray[np.float64]
    shift: NDArray[np.float64]

    def inverse(self) -> "Pose":
        linear = np.linalg.inv(self.linear).astype(np.float64)
        return Pose(self.shape, linear, -linear @ self.shift)

    def motion(self, shape: Shape) -> Array:
        """Return the (h, w, 2) motion of each pixel of a view of any size, in its pixels."""
        scale = np.divide(shape, self.shape)
        y, x = ((np.arange(n) - (n - 1) / 2) / k for n, k in zip(shape, scale, strict=True))
        motion = np.empty((*shape, 2), np.float32)
        for axis, (a, b) in enumerate(self.linear - np.eye(2)):
            motion[..., axis] = scale[axis] * ((a * y + self.shift[axis])[:, None] + b * x)
        return motion


def search_pose(first: View, last: View) -> Pose:
    """Try every turn and zoom, and for each every shift at once, by correlation."""
    periodic, shape = first.plane.periodic, first.shape
    padded = [
        n if wraps else fft.next_fast_len(3 * n // 2)
        for n, wraps in zip(shape, periodic, strict=True)
    ]
    middle = (np.array(shape, np.float32) - 1) / 2
    from_middle = cell_places(shape) - middle

    def spectrum(view: View, linear: NDArray[np.float64]) -> NDArray[np.complex64]:
        places = (from_middle @ linear.T + middle).astype(np.float32)
        detail = np.moveaxis((view.features_at(places) * view.holds(places))[..., :3], -1, 0)
        return np.asarray(fft.rfft2(detail, padded))

    best, pose = -np.inf, Pose(shape, np.eye(2), np.zeros(2))
    for turn, zoom in [(0.0, 0.0)] if any(periodic) else itertools.product(_TURNS, _ZOOMS):
        # Each picture goes half the way, so that neither is favoured.
        cosine, sine = np.cos(turn / 2), np.sin(turn / 2)
        half = np.exp(zoom / 2) * np.array([[cosine, -sine], [sine, cosine]])
        product = spectrum(first, np.linalg.inv(half)).conj() * spectrum(last, half)
        scores = fft.irfft2(product.sum(axis=0), padded)
        score = scores.max() * (1 - _RELUCTANCE * np.hypot(turn, zoom) / _STEP)
        if score > best:
            peak = np.array(np.unravel_index(scores.argmax(), padded))
            shift = (peak + np.array(padded) // 2) % padded - np.array(padded) // 2
            best, pose = score, Pose(shape, half @ half, half @ shift)
    return pose


def refit_pose(pose: Pose, motion: Array, weights: Array, periodic: bool) -> Pose:
    """Return the affine map near ``pose`` that most of a weighted motion follows."""
    shape = motion.shape[0], motion.shape[1]
    every = slice(None, None, max(max(shape) // _FIT_SIDE, 1))
    scale = np.divide(pose.shape, shape)
    places = (cell_places(shape) - (np.array(shape) - 1) / 2)[every, every].reshape(-1, 2) * scale
    gaps = (motion - pose.motion(shape))[every, every].reshape(-1, 2) * scale
    weights = weights[every, every].reshape(-1, 1)
    basis = np.column_stack([places * (not periodic) / max(pose.shape), np.ones(len(places))])
    change = np.zeros((3, 2))
    for tolerance in (1.0, 0.7, 0.5, 0.3, 0.2):  # Pixels of the pose's shape.
        weighted = basis * weights / (1 + (length(gaps - basis @ change) / tolerance) ** 2) ** 2
        normal = weighted.T @ basis
        change = np.linalg.solve(
            normal + (1e-4 * normal[2, 2] + 1e-9) * np.eye(3), weighted.T @ gaps
        )
    linear = pose.linear + change[:2].T / max(pose.shape)
    if np.linalg.det(linear) < 0.1:
        return pose
    return Pose(pose.shape, linear, pose.shift + change[2])
