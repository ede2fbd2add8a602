"""How much memory this process may still take."""

import os
import sys
from collections.abc import Iterator
from typing import NamedTuple

from colorot._machine import cgroups, procfs


class Memory(NamedTuple):
    """Bytes that are still available; ``sys.maxsize`` where no limit is known."""

    own: int  # under the limits of this process alone
    shared: int  # with the other processes of the machine, or of the control group


def available_memory() -> Memory:
    shared = [*_machine_headroom(), *cgroups.memory_headrooms()]
    return Memory(min([sys.maxsize, *_own_headrooms()]), min([sys.maxsize, *shared]))


def require_memory(needed: int, remedy: str, available: int | None = None) -> None:
    """Raise MemoryError unless ``needed`` bytes fit in ``available``, by default all there is."""
    if available is None:
        available = min(available_memory())
    if needed > available:
        raise MemoryError(
            f"this problem needs about {needed / 2**30:.3g} GiB of memory, but "
            f"{max(available, 0) / 2**30:.3g} GiB is available; {remedy}"
        )


def _machine_headroom() -> Iterator[int]:
    if (kibibytes := procfs.number(procfs.PROC / "meminfo", "MemAvailable:")) is not None:
        yield kibibytes * 1024
    elif hasattr(os, "sysconf"):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _own_headrooms() -> Iterator[int]:
    if sys.platform != "win32":
        import resource

        for kind, key in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - 1024 * (procfs.number(procfs.PROC / "self/status", key) or 0)
