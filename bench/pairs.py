"""The pairs of images that the solver is measured on, each scaled to equal mass."""

import numpy as np

from bench.scenes import Array, photograph

PHOTOGRAPHS = {
    "astronaut, coffee": ("astronaut", "coffee"),
    "cat, rocket": ("chelsea", "rocket"),
    "dark sky, retina": ("hubble_deep_field", "retina"),
    "dark sky, dusk": ("hubble_deep_field", "rocket"),
    "pale tissue, cat": ("immunohistochemistry", "chelsea"),
    "pale tissue, astronaut": ("immunohistochemistry", "astronaut"),
}
SHAPES = "discs on black"


def pair(name: str, height: int, width: int | None = None) -> tuple[Array, Array]:
    side = max(height, width or height)
    if name == SHAPES:
        y, x = (np.indices((side, side, 1))[:2] + 0.5) / side
        start = (np.hypot(y - 0.3, x - 0.3) < 0.2) * np.array([1.0, 0, 0])
        end = (np.hypot(y - 0.6, x - 0.7) < 0.2) * np.array([0, 0, 1.0])
    else:
        start, end = (photograph(picture, side) for picture in PHOTOGRAPHS[name])
    start, end = start[:height, :width], end[:height, :width]
    mean = (start.mean() + end.mean()) / 2
    return start * mean / start.mean(), end * mean / end.mean()
