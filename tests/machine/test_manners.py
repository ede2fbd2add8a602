"""Life inside other programs: threads, forks, limits and process-wide state."""

import ctypes.util
import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl

import colorot
from colorot._machine import cpu, thread_count, usable_cores

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's process interface")
# A build that lacks OpenMP by accident must fail, so one that lacks it on purpose says so.
threaded = pytest.mark.skipif("COLOROT_TEST_NO_OPENMP" in os.environ, reason="built without OpenMP")
two_cores = pytest.mark.skipif(len(usable_cores()) < 2, reason="needs two cores")

PRELUDE = """
import os, numpy as np, colorot
a, b = np.random.default_rng(0).random((2, 24, 24, 3))
def solve(**options):
    return colorot.solve(a, b, tol=0, **{"max_iter": 5} | options)
"""


def python(code, first="", **environment):
    command = [sys.executable, "-c", textwrap.dedent(first) + PRELUDE + textwrap.dedent(code)]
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
@threaded
@pytest.mark.parametrize(("parent_used_openmp", "count"), [(True, "1"), (False, "2")])
def test_first_import_in_a_forked_child(parent_used_openmp, count):
    runtime = ctypes.util.find_library("gomp")
    if runtime is None or not hasattr(ctypes.CDLL(cpu.__file__), "GOMP_parallel"):
        pytest.skip("needs the system's libgomp")
    first = f"""
        import ctypes, os, signal
        if {parent_used_openmp}:
            nothing = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
            ctypes.CDLL({runtime!r}).GOMP_parallel(nothing, None, 2, 0)
        if os.fork():
            os._exit(os.wait()[1] != 0)
        signal.alarm(100)
    """
    code = "solve(n_threads=2); print(colorot._machine.thread_count(2))"
    # A wheel has a libgomp to itself, which the parent has not touched.
    bundled = "libgomp-" in Path(cpu.__file__).read_bytes().decode("latin-1")
    assert python(code, first) == ("2" if bundled else count)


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
        assert thread_count() == 1
        assert thread_count(3) == 3


@linux_only
@threaded
@two_cores
@pytest.mark.parametrize("first", ["", "import pyfftw"])  # which has a libgomp of its own
@pytest.mark.parametrize("binding", [{"OMP_PROC_BIND": "spread"}, {"OMP_PLACES": "threads"}])
def test_binding_keeps_every_core(first, binding):
    code = """
        from colorot._machine import thread_count, worker_pool
        before = set(os.listdir("/proc/self/task"))
        solve(n_threads=2)
        (second,) = set(os.listdir("/proc/self/task")) - before
        with worker_pool(1) as pool:
            pool.submit(solve, n_threads=1).result()
            in_pool = pool.submit(os.sched_getaffinity, 0).result()
        print(thread_count(), os.sched_getaffinity(int(second)), sorted(in_pool))
    """
    cores = sorted(os.sched_getaffinity(0))[:2]
    first = f"import os; os.sched_setaffinity(0, {cores})\n{first}"
    assert python(code, first, OMP_NUM_THREADS="2", **binding) == f"2 {{{cores[1]}}} {cores}"


@linux_only
@threaded
def test_binding_to_one_core_gives_one_thread_and_import_pins_nothing():
    cores = os.sched_getaffinity(0)
    code = COUNT + "; print(sorted(os.sched_getaffinity(0)))"
    assert python(code, OMP_PLACES=f"{{{min(cores)}}}") == f"1\n{sorted(cores)}"


@linux_only
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan reserves terabytes")
def test_memory_check_follows_the_address_space_limit():
    code = """
        import resource
        with open("/proc/self/comm", "wb") as name:
            name.write(8 * chr(233).encode())  # Linux keeps 15 bytes: half of the last letter.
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
