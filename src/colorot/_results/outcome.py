"""How a run went."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["converged", "max_iter", "stopped"]


class ConvergenceWarning(UserWarning):
    """`solve` reached ``max_iter`` before ``tol``. It still returns its result."""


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
