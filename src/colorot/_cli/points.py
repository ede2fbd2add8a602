"""``--points``: from a table to places in the film's frame."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from colorot._cli.inputs import Shape
from colorot._cli.tables import read_table
from colorot._pictures import fit_points


@dataclass(frozen=True)
class Points:
    path: str
    table: NDArray[np.float64]
    """(K, pictures, 2), as x and y in each picture's own upright pixels."""
    lines: list[int]

    @classmethod
    def read(cls, path: str, n_pictures: int) -> "Points":
        data = Path(path).read_bytes()
        try:
            return cls(path, *read_table(data, n_pictures))
        except ValueError as error:
            raise ValueError(f"cannot read the points in {path}: {error}") from None

    def placed(
        self, index: int, name: str, own_shape: Shape, shape: Shape, fit: str
    ) -> NDArray[np.float64]:
        """Return one picture's (K, 2) points, where fitting it to `shape` puts them."""
        own, size = self.table[:, index], np.array(own_shape[::-1])
        # The far edge as drawing programs count it, from the corner, is let in.
        self._require(
            index,
            (own >= -0.5) & (own <= size),
            f"is outside {name}, of {size[0]} x {size[1]} pixels; give x (the column) first, "
            "counting from 0 in the upright picture",
        )
        placed = fit_points(np.minimum(own, size - 0.5), own_shape, shape, fit)
        last = np.array(shape[::-1]) - 0.5
        self._require(
            index,
            (placed >= -1) & (placed <= last + 0.5),
            f"is in the part of {name} that is cropped; pass --fit contain or --fit stretch",
        )
        return np.clip(placed, -0.5, last)

    def _require(self, index: int, holds: NDArray[np.bool_], otherwise: str) -> None:
        if not holds.all():
            row = int(holds.all(axis=1).argmin())
            x, y = self.table[row, index]
            raise ValueError(
                f"{self.path}, line {self.lines[row]}: x = {x:g}, y = {y:g} {otherwise}"
            )
