"""The keywords of `solve`, checked once into frozen values.

A new option is a field of one group, an entry of `Keywords`, and an argument of `solve`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Literal, TypedDict, TypeVar, Unpack

from numpy.typing import ArrayLike, DTypeLike

from colorot._machine import Precision
from colorot._model import (
    Boundary,
    CostOptions,
    GridOptions,
    Model,
    Tuning,
    TVNorm,
    checks,
    precision,
)
from colorot._ranks import Communicator, Team, team_of
from colorot._results import Progress, Transport, state_of

Callback = Callable[[Progress], object]


class _CommonKeywords(TypedDict, total=False):
    p: float
    tv: float
    tv_norm: TVNorm
    bounds: tuple[float | None, float | None] | None
    boundary: Boundary | Sequence[Boundary]
    color_boundary: Boundary
    spacing: float | Sequence[float] | None
    color_spacing: float | None
    tol: float
    max_iter: int
    dtype: DTypeLike
    n_threads: int | None
    callback: Callback | None
    progress: bool
    tuning: Tuning | None


class PictureKeywords(_CommonKeywords, total=False):
    """Those of `morph`, which makes its own grid."""

    steps: int
    penalty: float | None
    reach: float | None
    balance: bool
    init: Transport | None


class BarycenterKeywords(_CommonKeywords, total=False):
    channel_axis: int | Literal["auto"] | None
    cost: ArrayLike | None


class Keywords(PictureKeywords, BarycenterKeywords, total=False):
    comm: Communicator | None


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How a run starts, goes and ends. None of this changes the minimiser."""

    tol: float = 1e-3
    max_iter: int = 10_000
    dtype: DTypeLike = "float32"
    n_threads: int | None = None
    init: Transport | None = None
    callback: Callback | None = None
    progress: bool = False
    tuning: Tuning | None = None
    comm: Communicator | None = None

    def __post_init__(self) -> None:
        checks.store(
            self,
            tol=checks.non_negative("tol", self.tol),
            max_iter=checks.integer("max_iter", self.max_iter, 1),
            dtype=precision(self.dtype).name,
            n_threads=checks.threads(self.n_threads),
            progress=checks.flag("progress", self.progress),
        )
        checks.optional("init", self.init, Transport)
        checks.optional("callback", self.callback, Callable)
        checks.optional("tuning", self.tuning, Tuning)

    @property
    def team(self) -> Team:
        return team_of(self.comm)

    @property
    def precision(self) -> Precision:
        return precision(self.dtype)


@dataclass(frozen=True)
class Options:
    grid: GridOptions = field(default_factory=GridOptions)
    model: Model = field(default_factory=Model)
    run: RunOptions = field(default_factory=RunOptions)
    cost: CostOptions = field(default_factory=CostOptions)

    @classmethod
    def resuming(cls, earlier: Transport) -> "Options":
        """The options that continue an earlier run."""
        state = state_of(earlier)
        run = RunOptions(init=earlier, dtype=state.dtype, comm=state.share.team.comm)
        grid, model, cost = state.problem.grid, state.problem.model, state.problem.cost
        return cls(GridOptions.of(grid), model, run, CostOptions.of(cost, grid))

    def updated(self, **given: Unpack[Keywords]) -> "Options":
        """Return these options with some keywords changed."""
        if unknown := given.keys() - Keywords.__annotations__.keys():
            raise TypeError(f"solve() got an unexpected keyword argument {min(unknown)!r}")
        return Options(
            _with(self.grid, given),
            _with(self.model, given),
            _with(self.run, given),
            _with(self.cost, given),
        )


_Group = TypeVar("_Group", GridOptions, Model, RunOptions, CostOptions)


def _with(group: _Group, given: Mapping[str, object]) -> _Group:
    own = {each.name: given[each.name] for each in fields(group) if each.name in given}
    return replace(group, **own) if own else group  # type: ignore[arg-type]
