"""How many threads and how much memory this process may use."""

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from colorot._machine import cpu

_PROC = Path("/proc")
_CGROUP = Path("/sys/fs/cgroup")
_MAX_THREADS = 256

# libgomp's pool does not survive a fork: a child that asks it for a second thread hangs.
_IMPORTING_PROCESS = os.getpid()


def thread_count(requested: int | None = None) -> int:
    """The threads that a kernel may use: as requested, or as many as every limit allows."""
    count = requested
    if not cpu.OPENMP or os.getpid() != _IMPORTING_PROCESS:
        return 1
    if count is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        count = min(cpu.openmp_threads(), cores or 1, *_cpu_quotas())
    return min(count, _MAX_THREADS)


def require_memory(needed: int, remedy: str) -> None:
    available = min(_memory_limits(), default=sys.maxsize)
    if needed > available:
        raise MemoryError(
            f"this problem needs about {needed / 2**30:.3g} GiB of memory, but "
            f"{max(available, 0) / 2**30:.3g} GiB is available; {remedy}"
        )


def _read(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _number(path: Path, key: str | None = None) -> int | None:
    """The first word of a file, or the word after ``key``, if it is a number."""
    words = _read(path)
    if key is not None:
        words = words[words.index(key) + 1 :] if key in words else []
    return int(words[0]) if words and words[0].isdigit() else None


def _cgroups(controller: str) -> Iterator[Path]:
    """The process's control groups and their ancestors, in versions 1 and 2."""
    for line in _read(_PROC / "self/cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            yield from (_CGROUP / controllers / folder for folder in (group, *group.parents))


def _cpu_quotas() -> Iterator[int]:
    for group in _cgroups("cpu"):
        words = _read(group / "cpu.max") or (
            _read(group / "cpu.cfs_quota_us") + _read(group / "cpu.cfs_period_us")
        )
        if len(words) == 2 and words[0].isdigit():
            yield max(1, math.floor(int(words[0]) / int(words[1])))


def _memory_limits() -> Iterator[int]:
    if (kibibytes := _number(_PROC / "meminfo", "MemAvailable:")) is not None:
        yield kibibytes * 1024
    elif hasattr(os, "sysconf"):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for group in _cgroups("memory"):
        for limit_file, usage_file, prefix in (
            ("memory.max", "memory.current", ""),
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        ):
            if (limit := _number(group / limit_file)) is not None:
                # The file cache counts as used, but gives way.
                cache = sum(
                    _number(group / "memory.stat", f"{prefix}{kind}_file") or 0
                    for kind in ("active", "inactive")
                )
                yield limit - (_number(group / usage_file) or 0) + cache
    if sys.platform != "win32":
        import resource

        for kind, key in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - 1024 * (_number(_PROC / "self/status", key) or 0)
