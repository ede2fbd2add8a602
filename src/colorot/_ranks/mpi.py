"""A team of MPI ranks. This is the one module that imports mpi4py."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5
from numpy.typing import ArrayLike, NDArray

from colorot._machine import Floats
from colorot._ranks.team import Team

T = TypeVar("T")

# Other ranks raise the first of these that fits, so that one `except` serves all.
_KINDS = (KeyboardInterrupt, MemoryError, FileNotFoundError, OSError, TypeError, ValueError)

# A private copy of each communicator keeps our messages from the caller's, and is freed with it.
_PRIVATE = MPI.Comm.Create_keyval(delete_fn=lambda comm, key, private: private.Free())

_give_way = getattr(os, "sched_yield", lambda: time.sleep(0))


def _wait(*requests: MPI.Request) -> None:
    """MPI's own wait spins, which starves the rank it waits for if both share a core."""
    while not MPI.Request.Testall(requests):
        _give_way()


class MpiTeam(Team):
    _interrupted = False

    def __init__(self, comm: MPI.Intracomm) -> None:
        self.comm, self.rank, self.size = comm, comm.Get_rank(), comm.Get_size()
        if comm.Get_attr(_PRIVATE) is None:
            comm.Set_attr(_PRIVATE, comm.Dup())
        private = comm.Get_attr(_PRIVATE)
        assert isinstance(private, MPI.Intracomm)
        self._private = private

    @contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
            if MpiTeam._interrupted:
                MpiTeam._interrupted = False
                raise KeyboardInterrupt
        except BaseException as error:
            kind = next((kind for kind in _KINDS if isinstance(error, kind)), RuntimeError)
            self.total(1)
            self.everyones((kind, str(error) if kind in _KINDS else repr(error)))
            raise
        if self.total(0):
            for rank, failure in enumerate(self.everyones(None)):
                if failure is not None:
                    kind, message = failure
                    raise kind(f"on rank {rank}: {message or 'interrupted'}")

    @contextmanager
    def deferring_interrupts(self) -> Iterator[None]:
        def note(*_: object) -> None:
            if MpiTeam._interrupted:
                raise KeyboardInterrupt
            MpiTeam._interrupted = True

        ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if ours:
            signal.signal(signal.SIGINT, note)
        try:
            yield
            with self.together():
                pass
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    def everyones(self, value: T) -> list[T]:
        _wait(self._private.Ibarrier())
        return self._private.allgather(value)

    def from_root(self, value: T | None) -> T:
        _wait(self._private.Ibarrier())
        received: T = pkl5.Intracomm(self._private).bcast(value)  # It has no limit of 2 GiB.
        return received

    def total(self, values: ArrayLike) -> NDArray[np.float64]:
        mine = np.array(values, np.float64, order="C")
        everyones = np.empty((self.size, *mine.shape))
        _wait(self._private.Iallgather(mine, everyones))
        return np.asarray(everyones.sum(axis=0))

    def collect(self, part: Floats, root: int) -> list[Floats]:
        shapes = self.everyones(part.shape)
        if self.rank != root:
            _wait(self._private.Isend(np.ascontiguousarray(part), root))
            return []
        parts = [np.empty(shape, part.dtype) for shape in shapes]
        _wait(*(self._private.Irecv(parts[j], j) for j in range(self.size) if j != root))
        parts[root] = part
        return parts

    def hand_out(self, parts: Sequence[Floats], mine: Floats) -> None:
        if self.rank > 0:
            _wait(self._private.Irecv(mine, 0))
            return
        mine[...] = parts[0]
        _wait(
            *(self._private.Isend(np.ascontiguousarray(parts[j]), j) for j in range(1, self.size))
        )

    def shift(self, outgoing: Floats, to: int | None, incoming: Floats, source: int | None) -> None:
        _wait(
            self._private.Irecv(incoming, MPI.PROC_NULL if source is None else source),
            self._private.Isend(outgoing, MPI.PROC_NULL if to is None else to),
        )

    def transpose(self, outgoing: Floats, incoming: Floats) -> None:
        _wait(self._private.Ialltoall(outgoing, incoming))

    def neighbours_on_machine(self, value: T) -> list[T]:
        machine = MPI.Get_processor_name()
        return [each for name, each in self.everyones((machine, value)) if name == machine]
