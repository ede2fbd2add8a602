"""Reduce a whole film to 256 colours, with a dither that stands still.

Error diffusion changes everywhere when one pixel changes, which shows as flicker. Here the palette
entry of a pixel depends on its colour and position alone.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from colorot._films.film import Film, Pixels

_Colors = NDArray[np.float32]

_N_ENTRIES = 256
_N_SAMPLED_FRAMES = 12
_N_SAMPLED_PIXELS = 3000
_N_REFINEMENTS = 6
# Colours are looked up in cells of 7 bits a channel, which is exact to one level in 255.
_N_CELLS = 1 << 21
_DITHER_PATTERN = np.array([[0, 2], [3, 1]], np.int32)
# Passing on less than the whole error keeps far-off entries from speckling flat areas.
_DITHER_STRENGTH = 0.6


class Palette:
    """The colours of a film, and the means to express its frames in them."""

    def __init__(self, film: Film) -> None:
        self._entries = _cluster(_sample(film))
        # The entries that each cell is mixed from, worked out when the cell first occurs.
        self._mixes = np.zeros((_N_CELLS, _DITHER_PATTERN.size), np.uint8)
        self._known = np.zeros(_N_CELLS, np.bool_)

    def to_bytes(self) -> bytes:
        """Return 256 RGB triples."""
        return self._entries.astype(np.uint8).tobytes().ljust(3 * _N_ENTRIES, b"\0")

    def indices(self, pixels: Pixels) -> Pixels:
        """Return the (H, W) palette indices that render `pixels`."""
        cells = _cells(pixels)
        new = np.unique(cells[~self._known.take(cells)])
        self._mixes[new] = self._mix(_cell_colors(new))
        self._known[new] = True
        cells *= _DITHER_PATTERN.size
        for (row, column), rank in np.ndenumerate(_DITHER_PATTERN):
            cells[row::2, column::2] += rank
        return self._mixes.take(cells)

    def _mix(self, colors: _Colors) -> NDArray[np.intp]:
        """Choose entries that average to each colour, each making up for those before it."""
        error = np.zeros_like(colors)
        choices = []
        for _ in range(_DITHER_PATTERN.size):
            choices.append(_nearest(colors + _DITHER_STRENGTH * error, self._entries))
            error += colors - self._entries[choices[-1]]
        # The entries go from dark to light, so sorting spreads brightness evenly over the pattern.
        return np.sort(np.stack(choices, axis=1), axis=1)


def _cells(pixels: Pixels) -> NDArray[np.int32]:
    halved = pixels >> 1
    cells = halved[..., 0].astype(np.int32)
    for channel in (1, 2):
        cells <<= 7
        cells |= halved[..., channel]
    return cells


def _cell_colors(cells: NDArray[np.int32]) -> _Colors:
    halved = cells[:, None] >> np.array([14, 7, 0]) & 127
    colors: _Colors = (2 * halved + (halved >> 6)).astype(np.float32)  # Reaches both 0 and 255.
    return colors


def _sample(film: Film) -> Pixels:
    """Return pixels of a few frames, and blends of them for the frames in between."""
    random = np.random.default_rng(0)
    samples = []
    for index in film.spaced(_N_SAMPLED_FRAMES):
        pixels = film.pixels(index).reshape(-1, 3)
        # The same places in every frame, so that blends follow what happens at a place.
        samples.append(pixels[np.random.default_rng(1).integers(0, len(pixels), _N_SAMPLED_PIXELS)])
    if film.n_frames > len(samples):
        for before, after in list(pairwise(sample[::2] for sample in samples)):
            weight = random.random((len(before), 1))
            samples.append(np.rint(before * (1 - weight) + after * weight).astype(np.uint8))
    return np.concatenate(samples)


def _cluster(samples: Pixels) -> _Colors:
    """Return at most 256 colours, from dark to light, by weighted k-means."""
    cells, counts = np.unique(_cells(samples), return_counts=True)
    colors = _cell_colors(cells)
    entries = colors
    if len(colors) > _N_ENTRIES:
        # The root keeps a large background from taking the entries that a small subject needs.
        weights = np.sqrt(counts)
        entries = _spread(colors, weights)
        for _ in range(_N_REFINEMENTS):
            labels = _nearest(colors, entries)
            totals = np.bincount(labels, weights, _N_ENTRIES)
            sums = np.stack([np.bincount(labels, weights * c, _N_ENTRIES) for c in colors.T], 1)
            np.divide(sums, totals[:, None], out=entries, where=totals[:, None] > 0)
        # Flat areas get their own colour, and so no dither.
        flat = colors[counts > len(samples) / 100]
        entries[_nearest(flat, entries)] = flat
    return np.rint(entries[np.argsort(entries @ [0.3, 0.6, 0.1])])


def _spread(colors: _Colors, weights: NDArray[np.float64]) -> _Colors:
    """Pick starting entries one by one, each where the weighted error is largest."""
    channels = np.ascontiguousarray(colors.T)
    distances = np.full(len(colors), 3 * 255.0**2, np.float32)
    picks = []
    for _ in range(_N_ENTRIES):
        picks.append(np.argmax(weights * distances))
        np.minimum(distances, np.square(channels - channels[:, picks[-1:]]).sum(0), out=distances)
    return colors[picks]


def _nearest(colors: _Colors, entries: _Colors) -> NDArray[np.intp]:
    half_norms = np.square(entries).sum(axis=1) / 2
    nearest = np.empty(len(colors), np.intp)
    block = 256  # Small enough for the cache, and for BLAS to start no threads.
    for start in range(0, len(colors), block):
        scores = colors[start : start + block] @ entries.T - half_norms
        nearest[start : start + block] = scores.argmax(axis=1)
    return nearest
