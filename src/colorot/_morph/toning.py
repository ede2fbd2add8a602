"""What the model does to colour and brightness, beyond carrying and blending the pictures."""

import math
from dataclasses import dataclass

import numpy as np

from .._transport import Transport
from .flow import FILL, TINT, WEIGHTS, Flow
from .kernels import warp
from .plane import Array, channel_sum, smoothstep

_BLUR = 4.0  # cells; enough to hide the solver's ripples
# Relative to the mean density. Ratios of densities below about this are noise.
_FAINT = 0.02
_MAX_GAIN = 2.0


@dataclass(frozen=True, eq=False)
class Tones:
    """For each of the model's frames, the change of gain, the tint and the fill at each node."""

    changes: Array  # (steps + 1, h + 2 rims, w + 2 rims, 7), zero at both ends

    def apply(self, nodes: Array, t: float) -> None:
        change = self._at(t)
        nodes[..., WEIGHTS] *= 1 + change[..., :1]
        nodes[..., TINT], nodes[..., FILL] = change[..., 1:4], change[..., 4:]

    def _at(self, t: float) -> Array:
        """A cubic B-spline in time, which drops what alternates from frame to frame."""
        steps = len(self.changes) - 1
        first = min(math.floor(t * steps), steps - 1) - 1
        total = np.zeros_like(self.changes[0])
        for knot in range(first, first + 4):
            distance = abs(t * steps - knot)
            weight = (max(2 - distance, 0) ** 3 - 4 * max(1 - distance, 0) ** 3) / 6
            if 0 <= knot <= steps:
                total += weight * self.changes[knot]
            else:  # Odd past the ends, so zero on them.
                total -= weight * self.changes[1 if knot < 0 else -2]
        return total


def match_tones(transport: Transport, flow: Flow) -> Tones:
    """Compare the model's frames with its own first and last, carried along the flow."""
    plane, frames = flow.plane, transport.frames
    steps, grid = len(frames) - 1, frames.shape[1:3]
    start, end = (plane.interpolating_spline(frames[k]) for k in (0, -1))
    changes = np.zeros((steps + 1, *(n + 2 * warp.GRID_RIM for n in grid), 7), np.float32)
    for step in range(1, steps):
        nodes = flow.nodes(step / steps, grid)
        carried = warp.render(nodes, start, end, plane.periodic, plane.n_threads)
        both = plane.blur(np.concatenate([frames[step], carried], -1, dtype=np.float32), _BLUR)
        changes[step] = plane.pad(_change(both[..., :3].clip(0, 1), both[..., 3:]), warp.GRID_RIM)
    return Tones(changes)


def _change(model: Array, carried: Array) -> Array:
    wanted, present = channel_sum(model), channel_sum(carried)
    faint = _FAINT * float(present.mean()) + 1e-12
    gain = np.minimum((wanted + faint) / (present + faint), _MAX_GAIN)
    tint = (model * present - carried * wanted) / (present * wanted + faint**2)
    fill = np.zeros_like(tint)
    return np.concatenate([gain - 1, tint, fill], axis=-1)
