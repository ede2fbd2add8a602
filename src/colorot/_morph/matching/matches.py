"""What two pictures share, as a straight track for each pixel of either that shows it."""

from dataclasses import dataclass, replace

import numpy as np

from colorot._morph.kernels import warp
from colorot._morph.plane import Array, Color, Plane, Shape, cell_size, regridded

# The fields of a track. Pairs are (row, column), in pixels of the matched size.
PLACE = slice(0, 2)  # at the start
MOTION = slice(2, 4)
LONE = 4  # 1 if only the start shows it, -1 if only the end does, 0 if both do
SAY = 5  # from 0 to 1: how far it overrules the smooth flow
PRIORITY = 6  # its weight where tracks overlap
TRACK_FIELDS = 7


@dataclass(frozen=True, eq=False)
class Matches:
    plane: Plane
    shape: Shape
    tracks: tuple[Array, Array]  # (N, TRACK_FIELDS), from the start's pixels and from the end's
    exposure: Color  # the end's mass over the start's
    rest_is_loose: bool  # what is not matched lies apart from it, on empty ground

    def overlay(self, paths: Array, t: float) -> None:
        """Let the tracks overrule (h, w, 3) paths, and say which picture alone shows a place."""
        warp.overlay(paths, self.plane.periodic, self.tracks, t, self.plane.n_threads)

    def halfway(self, grid: Shape) -> tuple[Array, Array]:
        """Return the mean displacement in each cell halfway, and the share that is matched."""
        scale, sums, shares = cell_size(self.shape, grid), [], []
        for tracks in self.tracks:
            places = (_middles(tracks) + 0.5) * scale
            places = np.where(self.plane.periodic, places % grid, places)
            inside = ((places >= 0) & (places < grid)).all(axis=1)
            cells = np.ravel_multi_index(tuple(places.astype(np.intp).T), grid, mode="clip")
            say = tracks[:, SAY] * inside
            weights = say * tracks[:, PRIORITY]
            columns = [*(tracks[:, MOTION] * scale).T * weights, weights, say * scale.prod()]
            totals = [np.bincount(cells, each, grid[0] * grid[1]) for each in columns]
            sums.append(np.stack(totals[:3], -1).reshape(*grid, 3))
            shares.append(self.plane.blur(totals[3].reshape(*grid, 1).astype(np.float32), 1))
        total = sums[0] + sums[1]
        displacement = total[..., :2] / (total[..., 2:] + 1e-12)
        share = np.maximum(shares[0], shares[1]).clip(0, 1) * (total[..., 2:] > 0)
        return displacement.astype(np.float32), share

    def muted(self, factor: Array) -> "Matches":
        """Return these with each say scaled by an (h, w, 1) factor at its place halfway."""
        first, last = (each.copy() for each in self.tracks)
        for tracks in (first, last):
            places = regridded(_middles(tracks)[None], self.shape, factor.shape)
            tracks[:, SAY] *= self.plane.sample(factor, places).ravel()
        return replace(self, tracks=(first[first[:, SAY] > 0], last[last[:, SAY] > 0]))


def _middles(tracks: Array) -> Array:
    return np.asarray(tracks[:, PLACE] + tracks[:, MOTION] / 2, np.float32)
