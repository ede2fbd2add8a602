"""Layout that the examples share."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from examples._inputs import Array

Results = dict[str, Array]

TILE_INCHES = 0.96
LABEL_INCHES = 1.3


def show(axes: Axes, picture: Array) -> None:
    """Show a grey or RGB picture pixel by pixel, clipped to [0, 1]."""
    axes.imshow(np.clip(picture, 0, 1), cmap="gray", vmin=0, vmax=1, interpolation="nearest")
    axes.set(xticks=[], yticks=[], frame_on=False)


def label_row(axes: Axes, label: str) -> None:
    axes.set_ylabel(label, rotation=0, ha="right", va="center", fontsize=9)


def filmstrips(rows: Results, intervals: int = 8) -> Figure:
    """Lay out each sequence of frames as a row, at evenly spaced times."""
    width = LABEL_INCHES + TILE_INCHES * (intervals + 1)
    height = 0.3 + TILE_INCHES * len(rows)
    sheet = Figure(figsize=(width, height), dpi=100)
    margins = {"left": LABEL_INCHES / width, "right": 1, "bottom": 0, "top": 1 - 0.3 / height}
    tiles = sheet.subplots(
        len(rows),
        intervals + 1,
        squeeze=False,
        gridspec_kw={**margins, "wspace": 0.03, "hspace": 0.03},
    )
    for row, (label, frames) in zip(tiles, rows.items(), strict=True):
        label_row(row[0], label)
        for axes, frame in zip(row, frames[:: (len(frames) - 1) // intervals], strict=True):
            show(axes, frame)
    for index, axes in enumerate(tiles[0]):
        axes.set_title(f"t = {index / intervals:g}", fontsize=9)
    return sheet
