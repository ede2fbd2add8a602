"""How a run went."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["converged", "max_iter", "stopped"]


class ConvergenceWarning(UserWarning):
    """The accuracy that was asked for was not reached. The call still returns its best result."""


@dataclass(frozen=True)
class Progress:
    """One record of ``Transport.history``. The residuals are relative."""

    iteration: int
    seconds: float
    objective: float
    primal_residual: float
    dual_residual: float


@dataclass(frozen=True)
class Outcome:
    status: Status
    distance: float
    history: tuple[Progress, ...]


class Result:
    """What `Transport` and `Barycenter` tell of their run."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @property
    def objective(self) -> float:
        return self.history[-1].objective

    @property
    def status(self) -> Status:
        return self._outcome.status

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def iterations(self) -> int:
        return self.history[-1].iteration

    @property
    def history(self) -> tuple[Progress, ...]:
        return self._outcome.history
