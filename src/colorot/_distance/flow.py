"""What the ladder asks of a solver on one grid."""

from dataclasses import dataclass
from typing import Protocol

from colorot._distance.space import Array, Space


class Budget:
    """Work is counted, not timed, so that results repeat. The unit is an update of one cell."""

    def __init__(self) -> None:
        self.limit = self.spent = 0.0

    def affords(self, work: float) -> bool:
        return self.spent + work <= self.limit

    def spend(self, work: float) -> None:
        self.spent += work


@dataclass(frozen=True)
class Task:
    """Two densities on the cells of ``space``, each with a mean of 1."""

    space: Space
    start: Array
    end: Array
    p: float
    steps: int
    n_threads: int | None

    @property
    def n_cells(self) -> int:
        return self.steps * self.start.size


@dataclass(frozen=True)
class Aim:
    """Costs are distances to the power p."""

    rtol: float
    floor: float  # A cost that is below this counts as this in the tolerance.
    reach: float  # Mass that could be travelling further than this has been accounted for.

    def tolerance(self, cost: float) -> float:
        return self.rtol * max(cost, self.floor)


class Flow(Protocol):
    """The solution of a task, as far as it has been found."""

    task: Task
    cost: float
    doubt: float  # how far the cost may be from the task's least
    ceiling: float  # The least cost is not above this, if nothing travels beyond the reach.
    has_stragglers: bool  # Some mass has turned out to be much faster than the bulk.

    def settle(self, aim: Aim, budget: Budget) -> None:
        """Iterate until the doubt and the ceiling meet the aim, or the work runs out."""

    def slopes(self, axis: int) -> tuple[Array, Array]:
        """Those of the cost by a shift of each cell's mass, in the start and in the end."""

    def onset_cost(self) -> float:
        """What the steps miss of the cost where a channel is empty at either end."""

    def jitter_cost(self, variance: float) -> float:
        """What the cost would gain if all mass also had to make a small move at random."""

    def potentials(self) -> tuple[Array, Array]: ...
