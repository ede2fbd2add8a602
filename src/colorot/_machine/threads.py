"""The cores and threads that this process may use."""

import os
from concurrent.futures import ThreadPoolExecutor

from colorot._machine import cgroups
from colorot._machine.runtime import can_start_threads, cpu

_MAX_THREADS = 256


def usable_cores() -> frozenset[int]:
    """The numbers of the cores, also where OpenMP has pinned this thread to one of them."""
    if not hasattr(os, "sched_getaffinity"):
        return frozenset(range(os.cpu_count() or 1))
    return cpu.bound_cores() or frozenset(os.sched_getaffinity(0))


def thread_count(requested: int | None = None) -> int:
    """The threads that a kernel may use: as requested, or as many as every limit allows."""
    return worker_count(requested) if can_start_threads() else 1


def worker_count(requested: int | None = None) -> int:
    """Like `thread_count`, for threads that are not OpenMP's and so need no working runtime."""
    if requested is None:
        asked = cpu.openmp_threads() if cpu.OPENMP else _MAX_THREADS
        requested = min(asked, len(usable_cores()), *cgroups.cpu_quotas())
    return min(requested, _MAX_THREADS)


def worker_pool(n_threads: int) -> ThreadPoolExecutor:
    """A pool whose threads, and those that they start, spread over the usable cores."""
    return ThreadPoolExecutor(n_threads, "colorot", initializer=_unpin)


def _unpin() -> None:
    if cores := cpu.bound_cores():
        # libgomp pins every thread to the same first place, once, when it enters a region.
        cpu.team_seconds_queued(1)
        os.sched_setaffinity(0, cores)
