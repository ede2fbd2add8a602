"""Life inside other programs: threads, forks, limits and process-wide state."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import colorot
from colorot._machine import cpu, resources

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's process interface")
# A build that lacks OpenMP by accident must fail, so one that lacks it on purpose says so.
threaded = pytest.mark.skipif("COLOROT_TEST_NO_OPENMP" in os.environ, reason="built without OpenMP")

PRELUDE = """
import os, numpy as np, colorot
a, b = np.random.default_rng(0).random((2, 24, 24, 3))
def solve(**options):
    return colorot.solve(a, b, tol=0, **{"max_iter": 5} | options)
"""


def python(code, **environment):
    command = [sys.executable, "-c", PRELUDE + textwrap.dedent(code)]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | environment, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@linux_only
@threaded
def test_the_build_really_is_threaded():
    assert cpu.OPENMP
    code = """
        solve(n_threads=1)
        before = len(os.listdir("/proc/self/task"))
        solve(n_threads=4)
        print(len(os.listdir("/proc/self/task")) - before)
    """
    assert python(code) == "3"


def test_solves_from_several_python_threads(rng):
    pairs = [rng.random((2, 9 + k, 20 - k, 3)) for k in range(8)]

    def solve(pair):
        return colorot.solve(*pair, steps=4, tol=0, max_iter=20, n_threads=2).frames

    with ThreadPoolExecutor(4) as pool:
        for pair, frames in zip(pairs, pool.map(solve, pairs), strict=True):
            np.testing.assert_array_equal(frames, solve(pair))


@linux_only
def test_a_child_forked_after_a_solve_does_not_hang():
    code = """
        import multiprocessing
        def work(_):
            return solve(n_threads=2).distance, float(colorot.morph(a, b, n_threads=2)(0.5).mean())
        mine = work(0)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            print(np.allclose(pool.map_async(work, [0]).get(60), mine, rtol=1e-3))
    """
    assert python(code) == "True"


@linux_only
def test_ctrl_c_raises_keyboard_interrupt():
    code = """
        import signal, threading
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            solve(max_iter=10**9)
        except KeyboardInterrupt:
            print("interrupted")
    """
    assert python(code) == "interrupted"


def test_floating_point_state_is_left_alone():
    code = """
        settings = np.geterr()
        solve(n_threads=2, tv=0.01)
        colorot.morph(a, b)(0.5)
        print(np.float32(1e-38) / np.float32(100) * np.float32(2) > 0, np.geterr() == settings)
    """
    assert python(code) == "True True"


COUNT = "from colorot._machine import thread_count; print(thread_count())"


def test_default_threads_follow_omp_num_threads():
    assert python(COUNT, OMP_NUM_THREADS="1") == "1"


@linux_only
def test_default_threads_follow_affinity():
    assert python("os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);" + COUNT) == "1"


@threaded
def test_default_threads_follow_threadpoolctl():
    with threadpoolctl.threadpool_limits(1, user_api="openmp"):
        assert resources.thread_count() == 1
        assert resources.thread_count(3) == 3


@pytest.fixture
def control_group(tmp_path, monkeypatch):
    """Return a function that makes up a machine with 64 cores and the given control files."""
    monkeypatch.setattr(resources, "_PROC", tmp_path)
    monkeypatch.setattr(resources, "_CGROUP", tmp_path)
    monkeypatch.setattr(cpu, "openmp_threads", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return write


@threaded
@pytest.mark.parametrize(
    ("files", "count"),
    [
        ({"self/cgroup": "0::/a/b", "a/b/cpu.max": "max 100000"}, 64),
        ({"self/cgroup": "0::/a/b", "a/b/cpu.max": "max 100000", "a/cpu.max": "300000 100000"}, 3),
        ({"self/cgroup": "0::/", "cpu.max": "50000 100000"}, 1),
        (
            {
                "self/cgroup": "4:cpu,cpuacct:/docker/x",
                "cpu,cpuacct/cpu.cfs_quota_us": "200000",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
            },
            2,
        ),
    ],
)
def test_default_threads_follow_cgroup_quotas(control_group, files, count):
    control_group(files)
    assert resources.thread_count() == count


@pytest.mark.parametrize(
    "files",
    [
        {
            "self/cgroup": "0::/a/b",
            "a/b/memory.max": "max",
            "a/memory.max": "90000000",
            "a/memory.current": "89999000",
            "a/memory.stat": "anon 5\ninactive_file 20000000",
        },
        {
            "self/cgroup": "3:memory:/a",
            "memory/a/memory.limit_in_bytes": "90000000",
            "memory/a/memory.usage_in_bytes": "70000000",
        },
    ],
)
def test_memory_check_follows_cgroup_limits(control_group, files):
    control_group(files)
    assert colorot.solve(*np.ones((2, 32, 32, 3))).converged
    with pytest.raises(MemoryError, match=r"0\.0186 GiB is available"):
        colorot.solve(*np.ones((2, 128, 128, 3)))


@linux_only
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan reserves terabytes")
def test_memory_check_follows_the_address_space_limit():
    code = """
        import resource
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        try:
            colorot.solve(*np.ones((2, 1024, 1024, 3)))
        except MemoryError as error:
            print(error)
    """
    assert "needs about" in python(code)


def test_instruction_set_can_be_chosen_and_a_wrong_one_is_refused():
    assert python("print(colorot._kernels.instruction_set())", COLOROT_ISA="baseline") == "baseline"
    with pytest.raises(AssertionError, match="choose from baseline"):
        python("", COLOROT_ISA="abacus")
