"""Control groups and resource limits, on machines made up of files."""

import os
import sys

import numpy as np
import pytest

import colorot
from colorot._machine import available_memory, cpu, procfs, require_memory, worker_count

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's process interface")

MOUNTS = r"""22 1 8:1 / / rw - ext4 /dev/sda1 rw
30 22 0:26 / {0}/v2 rw shared:4 - cgroup2 cgroup2 rw,nsdelegate
31 22 0:27 / {0}/cpuset rw - cgroup cgroup rw,cpuset
32 22 0:28 / {0}/cpu,cpuacct rw - cgroup cgroup rw,cpuacct,cpu
33 22 0:29 /docker/x {0}/the\040memory rw - cgroup cgroup rw,memory
"""


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Return a function that makes up a machine with 64 cores and the given files."""
    monkeypatch.setattr(procfs, "PROC", tmp_path)
    monkeypatch.setattr(cpu, "openmp_threads", lambda: 64)
    monkeypatch.setattr(cpu, "bound_cores", frozenset)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))

    def write(groups, files):
        tables = {"self/cgroup": groups, "self/mountinfo": MOUNTS.format(tmp_path)}
        for name, text in (tables | files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(os.fsencode(text + "\n"))

    return write


def quota_v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("groups", "files", "count"),
    [
        ("0::/a/b", {"v2/a/b/cpu.max": "max 100000"}, 64),
        ("0::/a/b", {"v2/a/b/cpu.max": "max 100000", "v2/a/cpu.max": "300000 100000"}, 3),
        ("0::/", {"v2/cpu.max": "50000 100000"}, 1),
        ("0::/../other", {"v2/cpu.max": "500000 100000"}, 5),
        ("0::/my job:\udcd0", {"v2/my job:\udcd0/cpu.max": "400000 100000"}, 4),
        ("4:cpu,cpuacct:/docker/x", quota_v1("cpu,cpuacct", "200000"), 2),
        ("4:cpuacct,cpu:/job", quota_v1("cpu,cpuacct/job", "200000"), 2),
        ("4:cpuacct,cpu:/job", quota_v1("cpu,cpuacct/job", "-1"), 64),
        ("4:cpuacct,cpu:/\n3:cpuset:/job", quota_v1("cpu,cpuacct/job", "200000"), 64),
    ],
)
def test_default_threads_follow_cgroup_quotas(machine, groups, files, count):
    machine(groups, files)
    assert worker_count() == count


V2_USE = {"v2/a/memory.current": "89999000", "v2/a/memory.stat": "anon 5\ninactive_file 20000000"}


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/a/b", V2_USE | {"v2/a/b/memory.max": "max", "v2/a/memory.max": "90000000"}),
        ("0::/a/b", V2_USE | {"v2/a/memory.max": "900000000", "v2/a/memory.high": "90000000"}),
        (
            "3:memory:/docker/x/a",
            {
                "the memory/a/memory.limit_in_bytes": "90000000",
                "the memory/a/memory.usage_in_bytes": "70000000",
            },
        ),
    ],
)
def test_memory_check_follows_cgroup_limits(machine, groups, files):
    machine(groups, files)
    assert colorot.solve(*np.ones((2, 32, 32, 3))).converged
    with pytest.raises(MemoryError, match=r"0\.0186 GiB is available"):
        colorot.solve(*np.ones((2, 128, 128, 3)))


def test_own_limits_are_told_from_shared_ones(machine, monkeypatch):
    status = "Name:\tVmSize: 1 \udcd0\nVmSize:\t 3 kB\nVmData:\t 2 kB"
    machine("", {"meminfo": "MemTotal: 9 kB\nMemAvailable: 5 kB", "self/status": status})
    monkeypatch.setattr("resource.getrlimit", lambda _: (10240, 10240))
    memory = available_memory()
    assert (memory.own, memory.shared) == (7168, 5120)
    require_memory(6000, "", available=6000)
    with pytest.raises(MemoryError, match="a remedy"):
        require_memory(6000, "a remedy")
