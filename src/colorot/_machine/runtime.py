"""Load the OpenMP runtime, whatever the process has been through before.

Wheels bundle their own copies of libgomp. Under OMP_PROC_BIND or OMP_PLACES, each takes the cores
of the thread that loads it for the whole machine, and then pins that thread to the first of them.
Every later copy, thread and child process would have one core.
"""

import ctypes
import importlib
import os
from pathlib import Path
from typing import TYPE_CHECKING

from colorot._machine import procfs

_FORKED_WITHOUT_EXEC = 0x40  # Linux's PF_FORKNOEXEC


def can_start_threads() -> bool:
    """libgomp's pool does not survive a fork: a child that asks it for a second thread hangs."""
    return cpu.OPENMP and os.getpid() == _OWNER


def _load() -> int | None:
    """Load ``cpu``, leave the affinity as it was, and return the process that owns the pool."""
    earlier = _copies_of_libgomp()
    if hasattr(os, "sched_setaffinity"):
        affinity = os.sched_getaffinity(0)
        if (whole := _before_pinning(affinity, earlier)) != affinity:
            os.sched_setaffinity(0, whole)
        try:
            if importlib.import_module("colorot._machine.cpu").bound_cores():
                importlib.import_module("pyfftw")  # Its copy would pin this thread later.
        finally:
            if os.sched_getaffinity(0) != affinity:
                os.sched_setaffinity(0, affinity)
    # A copy that was there already may have come, with a pool, from the parent.
    inherited = earlier and _is_fork() and _copies_of_libgomp() == earlier
    return None if inherited else os.getpid()


def _copies_of_libgomp() -> set[str]:
    mapped = (line.split(maxsplit=5)[-1] for line in procfs.lines(procfs.PROC / "self/maps"))
    return {path for path in mapped if "libgomp" in path and Path(path).name.startswith("libgomp")}


def _before_pinning(affinity: set[int], copies: set[str]) -> set[int]:
    """Return the cores that this thread had, if one of the copies has pinned it."""
    whole = set(affinity)
    for path in copies:
        places = _places(path)
        if places[:1] == [affinity]:
            whole.update(*places)
    return whole


def _places(path: str) -> list[set[int]]:
    places = []
    try:
        library = ctypes.CDLL(path, os.RTLD_NOLOAD)
        for place in range(library.omp_get_num_places()):
            cores = (ctypes.c_int * library.omp_get_place_num_procs(place))()
            library.omp_get_place_proc_ids(place, cores)
            places.append(set(cores))
    except (OSError, AttributeError):  # Deleted since, or older than OpenMP 4.5.
        return []
    return places


def _is_fork() -> bool:
    after_name = procfs.text(procfs.PROC / "self/stat").rpartition(")")[2].split()
    return len(after_name) > 6 and bool(int(after_name[6]) & _FORKED_WITHOUT_EXEC)


_OWNER = _load()

if TYPE_CHECKING:
    from colorot._machine import cpu
else:
    cpu = importlib.import_module("colorot._machine.cpu")

__all__ = ["can_start_threads", "cpu"]
