"""The keywords that `distance` and `distance_matrix` share, checked once."""

from dataclasses import dataclass

from colorot._model import GridOptions, checks


@dataclass(frozen=True)
class Options:
    grid: GridOptions
    p: float
    rtol: float
    n_threads: int | None

    def __post_init__(self) -> None:
        if not 1 <= checks.number("p", self.p) <= 2:
            raise ValueError(f"p must be at least 1 and at most 2, got {self.p}")
        if not 0 < checks.number("rtol", self.rtol) < 1:
            raise ValueError(f"rtol must be above 0 and below 1, such as 0.01; got {self.rtol}")
        checks.store(
            self, p=float(self.p), rtol=float(self.rtol), n_threads=checks.threads(self.n_threads)
        )
