"""The limits of the process's control groups, in versions 1 and 2.

psutil does not read these, and loky and Dask miss those of a group's ancestors, where batch systems
and systemd put them.
"""

import functools
import re
import time
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from colorot._machine import procfs


def cpu_quotas() -> tuple[int, ...]:
    """Each quota, in whole cores. Small kernels ask often, so an answer serves for a second."""
    return _recent_quotas(procfs.PROC, int(time.monotonic()))


@functools.lru_cache(maxsize=1)
def _recent_quotas(proc: Path, second: int) -> tuple[int, ...]:
    quotas = []
    for group in _groups("cpu"):
        words = procfs.text(group / "cpu.max").split() or [
            procfs.text(group / name).strip() for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        ]
        if len(words) == 2 and all(word.isdecimal() for word in words):
            quotas.append(max(1, int(words[0]) // int(words[1])))
    return tuple(quotas)


def memory_headrooms() -> Iterator[int]:
    """Yield the bytes left below each limit."""
    for group in _groups("memory"):
        for limit_file, usage_file, prefix in (
            ("memory.max", "memory.current", ""),
            ("memory.high", "memory.current", ""),  # Beyond it a process lives, but barely moves.
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
        ):
            if (limit := procfs.number(group / limit_file)) is not None:
                # The file cache counts as used, but gives way.
                cache = sum(
                    procfs.number(group / "memory.stat", f"{prefix}{kind}_file") or 0
                    for kind in ("active", "inactive")
                )
                yield limit - (procfs.number(group / usage_file) or 0) + cache


def _groups(controller: str) -> tuple[Path, ...]:
    return _folders(procfs.PROC, tuple(procfs.lines(procfs.PROC / "self/cgroup")), controller)


@functools.lru_cache(maxsize=4)  # The table of mounts can have thousands of lines.
def _folders(proc: Path, memberships: tuple[str, ...], controller: str) -> tuple[Path, ...]:
    """The folders of the process's groups and of their ancestors."""
    folders: list[Path] = []
    for membership in memberships:
        controllers, _, name = membership.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        for root, mount in _mounts(proc, controller if controllers else None):
            # A container's mount shows its own group as the root.
            group = PurePosixPath(name)
            inside = group.is_relative_to(root) and ".." not in group.parts
            below = group.relative_to(root) if inside else PurePosixPath()
            folders += [mount / folder for folder in (below, *below.parents)]
    return tuple(folders)


def _mounts(proc: Path, controller: str | None) -> Iterator[tuple[str, Path]]:
    """Yield the group at the top of each mount of a controller, or of version 2, and its place."""
    for line in procfs.lines(proc / "self/mountinfo"):
        mount, _, file_system = line.partition(" - ")
        kind, *_, options = file_system.split(" ")
        if (kind == "cgroup" and controller in options.split(",")) or (
            kind == "cgroup2" and controller is None
        ):
            root, place = map(_unescaped, mount.split(" ")[3:5])
            yield root, Path(place)


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)
