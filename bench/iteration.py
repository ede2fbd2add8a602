"""What one iteration costs, beside the NumPy baseline and the speed of memory."""

import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import colorot
from bench import baseline
from bench.pairs import pair
from bench.report import Tables
from colorot import Tuning, _dispatch, _machine

STEPS = 32
THREADS = 2
SIZES_TITLE = "One iteration by size"

# Each takes one measurement, in nanoseconds per cell and iteration.
Timers = dict[str, Callable[[], float]]


def run(quick: bool) -> Tables:
    sizes = [(64, 64), (100, 100), (256, 256)]
    if not quick:
        sizes += [(128, 128), (512, 512), (1080, 1920)]
    side, rounds = (128, 1) if quick else (256, 5)
    return {
        SIZES_TITLE: _by_size(sorted(sizes), rounds),
        f"One iteration by option, {side} x {side}": _relative(_options(side), rounds),
        "One penalised iteration by linear solver, 32 x 32": _relative(_solvers(32), 1),
    }


def _solver_time(
    height: int, width: int | None = None, skip: int = 10, isa: str | None = None, **options: Any
) -> float:
    """Time iterations of a real run after the first `skip`, convergence tests included."""
    start, end = pair("astronaut, coffee", height, width)
    timed = options.pop("timed", 40 if start.size < 10**6 else 10)
    with mock.patch.object(_dispatch, "INSTRUCTION_SET", isa or _dispatch.INSTRUCTION_SET):
        options = {"n_threads": THREADS, "tol": 0, "max_iter": skip + timed} | options
        history = colorot.solve(start, end, **options).history
    first = next(record for record in history if record.iteration == skip)
    return (history[-1].seconds - first.seconds) / timed / (STEPS * start.size) * 1e9


def _baseline_time(side: int) -> float:
    return baseline.seconds_per_iteration(side) / (STEPS * 3 * side**2) * 1e9


def _streaming_time(height: int, width: int) -> float:
    """Read and write nine float32 arrays once, on as many threads."""
    n_cells = STEPS * 3 * height * width
    parts = np.array_split(np.ones(9 * n_cells, np.float32), THREADS)
    with ThreadPoolExecutor(THREADS) as pool:
        began = time.perf_counter()
        list(pool.map(lambda part: [np.negative(part, out=part).size for _ in range(5)], parts))
        return (time.perf_counter() - began) / 5 / n_cells * 1e9


def _medians(timers: Timers, rounds: int) -> dict[str, float]:
    """Take turns, so that a busy spell of the machine hits every contender."""
    samples = [[timer() for timer in timers.values()] for _ in range(rounds)]
    return dict(zip(timers, map(statistics.median, zip(*samples, strict=True)), strict=True))


def _by_size(sizes: list[tuple[int, int]], rounds: int) -> list[dict[str, Any]]:
    rows = []
    for height, width in sizes:
        timers: Timers = {
            "colorot (ns)": partial(_solver_time, height, width),
            "streaming floor (ns)": partial(_streaming_time, height, width),
        }
        if width <= 256:
            timers["baseline (ns)"] = partial(_baseline_time, width)
        times = _medians(timers, rounds if width <= 512 else 1)
        if "baseline (ns)" in times:
            times["baseline / colorot"] = times["baseline (ns)"] / times["colorot (ns)"]
        rows.append({"size": f"{width} x {height}", "cells": STEPS * 3 * height * width} | times)
    return rows


def _options(side: int) -> Timers:
    prime = {128: 127, 256: 251}[side]
    variants: dict[str, dict[str, Any]] = {
        "default": {},
        "after iteration 150": {"skip": 160},
        "one thread": {"n_threads": 1},
        "float64": {"dtype": "float64"},
        "p = 1.3": {"p": 1.3},
        f"side {prime}": {"height": prime},
        "periodic space": {"boundary": "periodic"},
        "penalty": {"penalty": 1},
        "tv": {"tv": 0.01},
        "bounds": {"bounds": (0, 1)},
        "spectral solver": {"tuning": Tuning(linear_solver="spectral"), "timed": 10},
    }
    variants |= {f"{isa} instructions": {"isa": isa} for isa in _machine.instruction_sets()[:-1]}
    return {name: partial(_solver_time, **{"height": side} | v) for name, v in variants.items()}


def _solvers(side: int) -> Timers:
    return {
        name: partial(_solver_time, side, timed=10, penalty=1, tuning=Tuning(linear_solver=name))
        for name in ("auto", "spectral", "schur", "cg")
    }


def _relative(timers: Timers, rounds: int) -> list[dict[str, Any]]:
    times = _medians(timers, rounds)
    first = next(iter(times.values()))
    return [{"variant": name, "ns": ns, "relative": ns / first} for name, ns in times.items()]
