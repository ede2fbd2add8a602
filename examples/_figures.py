"""Layout that the examples share."""

import numpy as np
from matplotlib.figure import Figure

from examples._inputs import Array

Results = dict[str, Array]

# In pixels of the figure. A tile is a whole multiple of every picture's side, so that the
# ripples in a frame are the model's and not the resampling's.
TILE, GAP, LABELS, TITLES = 128, 3, 150, 30
DPI = 100


def filmstrips(rows: Results, intervals: int = 8) -> Figure:
    """Lay out each sequence of square grey or RGB frames as a row, clipped to [0, 1]."""
    pitch = TILE + GAP
    width, height = LABELS + pitch * (intervals + 1), TITLES + pitch * len(rows)
    sheet = Figure(figsize=(width / DPI, height / DPI), dpi=DPI)
    for column in range(intervals + 1):
        centre = (LABELS + pitch * column + TILE / 2) / width, 1 - TITLES / 2 / height
        sheet.text(*centre, f"t = {column / intervals:g}", ha="center", va="center", size=11)
    for row, (label, frames) in enumerate(rows.items()):
        bottom = height - TITLES - pitch * row - TILE
        anchor = (LABELS - 2 * GAP) / width, (bottom + TILE / 2) / height
        sheet.text(*anchor, label, ha="right", va="center", size=11)
        for column, frame in enumerate(frames[:: (len(frames) - 1) // intervals]):
            place_tile(sheet, frame, LABELS + pitch * column, bottom)
    return sheet


def place_tile(sheet: Figure, picture: Array, left: int, bottom: int) -> None:
    nearest = np.arange(TILE) * len(picture) // TILE
    tile = np.clip(picture, 0, 1)[np.ix_(nearest, nearest)]
    sheet.figimage(tile, left, bottom, cmap="gray", vmin=0, vmax=1)
