"""Two processes side by side, with default threads and with one thread each."""

import os
import statistics
import subprocess
import sys
from contextlib import ExitStack

from bench.report import Row, Tables
from colorot._machine import thread_count

# Reads numbers of threads, 0 for the default, and answers each with the seconds of one job.
_WORKER = """
import ctypes, ctypes.util, sys, time
job, side, iterations, preload = sys.argv[1], *map(int, sys.argv[2:])
if preload:
    ctypes.CDLL(ctypes.util.find_library("gomp"))
import colorot
from bench.pairs import pair
start, end = pair("astronaut, coffee", side)
for line in sys.stdin:
    began, n_threads = time.perf_counter(), int(line) or None
    if job == "solve":
        colorot.solve(start, end, tol=0, max_iter=iterations, n_threads=n_threads)
    else:
        for _ in colorot.morph(start, end, n_threads=n_threads).frames(33):
            pass
    print(time.perf_counter() - began, flush=True)
"""
# The job, its side, its iterations, and whether libgomp is loaded before colorot.
_CASES = [
    ("solve", 64, 300, False),
    ("solve", 64, 300, True),
    ("solve", 256, 25, False),
    ("morph", 512, 0, False),
]


def run(quick: bool) -> Tables:
    """Return the table by its title. A quick run has one case and one round."""
    cases = [case for case in _CASES if sys.platform == "linux" or not case[3]]
    rows = [_measure(*case, 1 if quick else 6) for case in (cases[:1] if quick else cases)]
    return {"Sharing the cores: median seconds": rows}


def _measure(job: str, side: int, iterations: int, preload: bool, rounds: int) -> Row:
    command = [sys.executable, "-c", _WORKER, job, str(side), str(iterations), str(int(preload))]
    defaults = {
        k: v for k, v in os.environ.items() if k not in ("OMP_WAIT_POLICY", "GOMP_SPINCOUNT")
    }
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        two = [stack.enter_context(subprocess.Popen(command, env=defaults, **pipes)) for _ in "ab"]
        _seconds(two, 1)  # To warm up.
        trials = {
            "two, default": (two, 0),
            "two, one thread each": (two, 1),
            "alone, default": (two[:1], 0),
            "alone, all threads": (two[:1], thread_count()),
        }
        times: dict[str, list[float]] = {name: [] for name in trials}
        for turn in range(rounds):
            # The order alternates, so that no trial always follows the same one.
            for name in list(trials)[:: -1 if turn % 2 else 1]:
                times[name].append(_seconds(*trials[name]))
    shared, single, alone, fixed = medians = list(map(statistics.median, times.values()))
    return {
        "job": f"{job}, {side} x {side}" + ", libgomp loaded first" * preload,
        **dict(zip(trials, medians, strict=True)),
        "ratio for two": shared / single,
        "ratio alone": alone / fixed,
    }


def _seconds(workers: list[subprocess.Popen[str]], n_threads: int) -> float:
    for worker in workers:
        print(n_threads, file=worker.stdin, flush=True)
    return max(float(worker.stdout.readline()) for worker in workers)
