"""Peak memory of a solve, its result included."""

import multiprocessing
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import colorot
from bench.report import Row, Tables


def run(quick: bool) -> Tables:
    # Later, and by iteration 150, a float32 run holds one more field.
    cases = [(320, 20)] if quick else [(320, 20), (320, 160)]
    return {"Peak memory of solve": [in_fresh_process(_measure, *case) for case in cases]}


def in_fresh_process(measure: Callable[..., Row], *arguments: Any) -> Row:
    """Peak memory never goes down, so each measurement needs a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def peak_bytes() -> int:
    if sys.platform == "linux":  # There, getrusage's figure includes the parent's peak.
        words = Path("/proc/self/status").read_text().split()
        return 1024 * int(words[words.index("VmHWM:") + 1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _measure(side: int, iterations: int) -> Row:
    start, end = np.random.default_rng(0).random((2, side, side, 3))
    before = peak_bytes()
    result = colorot.solve(start, end, balance=True, tol=0, max_iter=iterations)
    n_cells = result.frames[1:].size
    assert all(np.isfinite(array.sum()) for array in (result.frames, *result.momentum))
    return {
        "size": f"{side} x {side}",
        "iterations": iterations,
        "bytes per cell": (peak_bytes() - before) / n_cells,
    }
