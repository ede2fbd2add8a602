"""Two shots of one scene, whose true frames are known, and optical flow as the peer for them.

These paths are not optimal transport: brightness is kept, and content crosses the border.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import skimage.data
from numpy.typing import NDArray
from scipy import ndimage

from bench.scenes import Array, photograph

Times = Sequence[float]


@dataclass(frozen=True)
class Camera:
    """From start to end the view shifts by shares of its side, turns by degrees and grows."""

    shift: tuple[float, float] = (0, 0)
    turn: float = 0
    zoom: float = 0
    gain: tuple[float, float, float] = (1, 1, 1)

    def frames(self, name: str, side: int, times: Times = (0, 0.5, 1)) -> list[Array]:
        scene = photograph(name, side + 2 * round(0.16 * side))
        return [self.shot(scene, (side, side), t) for t in times]

    def shot(self, scene: Array, shape: tuple[int, int], t: float) -> Array:
        """Return the view of a scene's middle. Each of its points moves on a straight line."""
        rows, columns = np.ogrid[: shape[0], : shape[1]]
        place = rows - (shape[0] - 1) / 2 + 1j * (columns - (shape[1] - 1) / 2)
        place -= (t - 0.5) * max(shape) * complex(*self.shift)
        place /= 1 + (t - 0.5) * complex(self.zoom, -np.radians(self.turn))
        place += complex(scene.shape[0] - 1, scene.shape[1] - 1) / 2
        return _seen(scene, np.stack([place.real, place.imag])) * (1 - t + t * np.array(self.gain))


@dataclass(frozen=True)
class Passing:
    """A disc of another photograph shifts by shares of the side, before a camera."""

    shift: tuple[float, float]
    radius: float = 0.22
    camera: Camera = Camera()

    def frames(self, name: str, side: int, times: Times = (0, 0.5, 1)) -> list[Array]:
        front = photograph("chelsea" if name == "astronaut" else "astronaut", side)
        frames = []
        for t, back in zip(times, self.camera.frames(name, side, times), strict=True):
            place = np.indices((side, side)) - (t - 0.5) * side * np.reshape(self.shift, (2, 1, 1))
            cover = np.clip(self.radius * side - np.hypot(*(place - side / 2)), 0, 1)[..., None]
            frames.append(back + cover * (_seen(front, place) - back))
        return frames


SHOTS: dict[str, Camera | Passing] = {
    "pan": Camera(shift=(0.035, 0.115)),
    "turn": Camera(turn=12),
    "zoom": Camera(zoom=0.22),
    "dusk": Camera(shift=(0.02, -0.045), gain=(0.55, 0.6, 0.8)),
    "passing": Passing((0.03, 0.11)),
    "crossing": Passing((-0.1, 0.4), radius=0.12),
    "followed": Passing((0, 0), camera=Camera(shift=(0.02, 0.12))),
}
PHOTOGRAPHS = ("astronaut", "chelsea", "coffee", "rocket", "stereo_motorcycle")


def _seen(picture: Array, places: Array) -> Array:
    channels = np.moveaxis(picture, -1, 0)
    seen = [ndimage.map_coordinates(each, places, order=3, mode="nearest") for each in channels]
    return np.stack(seen, -1).clip(0, 1)


def stereo_pair() -> tuple[Array, Array, Array]:
    """Return Middlebury's motorcycle, left and right, and its (2, H, W) flow: NaN where unknown."""
    left, right, disparity = skimage.data.stereo_motorcycle()
    across = np.where(np.isfinite(disparity), -disparity, np.nan)
    return left / 255, right / 255, np.stack([0 * across, across])


def flow_error(flow: NDArray[np.floating], truth: Array) -> float:
    """Return the mean distance in pixels between two (2, H, W) flows."""
    return float(np.nanmean(np.hypot(*(flow - truth))))


def dis_flow(start: Array, end: Array) -> NDArray[np.float32]:
    """Return the (2, H, W) flow of OpenCV's dense inverse search, at its best preset."""
    import cv2

    greys = [cv2.cvtColor(np.uint8(255 * x + 0.5), cv2.COLOR_RGB2GRAY) for x in (start, end)]
    flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM).calc(*greys, None)
    return np.moveaxis(flow, -1, 0)[::-1]


def dis_halfway(start: Array, end: Array) -> Array:
    """Carry each picture half the way along its own flow, by cubic remapping, and blend them."""
    import cv2

    here = np.dstack(np.indices(start.shape[:2], np.float32)[::-1])
    blend, edge = np.zeros(start.shape), {"borderMode": cv2.BORDER_REPLICATE}
    for own, other in ((start, end), (end, start)):
        flow, source = np.dstack(dis_flow(own, other)[::-1]), here
        for _ in range(6):
            source = here - cv2.remap(flow, source, None, cv2.INTER_LINEAR, **edge) / 2
        blend += cv2.remap(np.float32(own), source, None, cv2.INTER_CUBIC, **edge) / 2
    return blend.clip(0, 1)
