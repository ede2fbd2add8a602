"""What processes do together. Every method is collective, and trivial for a process alone."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colorot._machine import Floats

T = TypeVar("T")


class Communicator(Protocol):
    """An mpi4py communicator, which is named only by its shape so that mpi4py stays optional."""

    def Get_rank(self) -> int: ...
    def Get_size(self) -> int: ...


class Team:
    rank = 0
    size = 1
    comm: Communicator | None = None

    @contextmanager
    def together(self) -> Iterator[None]:
        """If the block fails on any rank, raise on all. It must hold no collective call."""
        yield

    @contextmanager
    def deferring_interrupts(self) -> Iterator[None]:
        """Keep Ctrl-C for the end of the next ``together``, where all ranks can leave at once."""
        yield

    def everyones(self, value: T) -> list[T]:
        """Each rank's value, in order."""
        return [value]

    def from_root(self, value: T | None) -> T:
        assert value is not None
        return value

    def total(self, values: ArrayLike) -> NDArray[np.float64]:
        """The sum over ranks, the same on each to the last bit."""
        return np.asarray(values, np.float64)

    def collect(self, part: Floats, root: int) -> list[Floats]:
        """Each rank's array on ``root``, and none elsewhere."""
        return [part]

    def hand_out(self, parts: Sequence[Floats], mine: Floats) -> None:
        """Fill each rank's contiguous ``mine`` with its entry of rank 0's ``parts``."""
        mine[...] = parts[0]

    def shift(self, outgoing: Floats, to: int | None, incoming: Floats, source: int | None) -> None:
        """Send to one rank while receiving from another; None is nobody."""

    def transpose(self, outgoing: Floats, incoming: Floats) -> None:
        """Send row j of ``outgoing`` to rank j, and receive its row for this rank."""
        incoming[...] = outgoing

    def neighbours_on_machine(self, value: T) -> list[T]:
        """The values of the ranks that share this one's machine, its own included."""
        return [value]


ALONE = Team()


def team_of(comm: object) -> Team:
    if comm is None:
        return ALONE
    # Whoever has a communicator has imported it; importing it here would start MPI.
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not isinstance(comm, mpi.Intracomm) or not comm:
        raise TypeError(
            f"comm must be an mpi4py communicator such as MPI.COMM_WORLD, or None, got {comm!r}"
        )
    from colorot._ranks.mpi import MpiTeam

    return MpiTeam(comm) if comm.Get_size() > 1 else ALONE
