"""One solve on two MPI ranks of one thread, beside a lone process of two threads.

The ranks time both in turns: while rank 0 runs the lone solve, rank 1 sleeps.
"""

import itertools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

import numpy as np

import colorot
from bench.memory import peak_bytes
from bench.pairs import pair
from bench.report import Row, Tables
from colorot._solver import Options, Run

_PAIR = "astronaut, coffee"
_TURN = 10  # iterations, which include one convergence test


def run(quick: bool) -> Tables:
    side = 128 if quick else 512
    lone, shared = (_launch(n_ranks, "memory", side)["peak MiB"] for n_ranks in (1, 2))
    memory = {"lone peak MiB": lone, "rank's peak MiB": shared, "memory ratio": shared / lone}
    return {f"Two ranks against two threads, {side} x {side}": [_launch(2, "time", side) | memory]}


def _launch(n_ranks: int, job: str, side: int) -> Row:
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    loopback = "lo0" if sys.platform == "darwin" else "lo"
    command = [mpiexec, "-iface", loopback, "-hosts", "127.0.0.1", "-n", str(n_ranks)]
    command += [sys.executable, "-m", "bench.ranks", job, str(side)]
    output = subprocess.check_output(command, env=os.environ | {"UCX_TLS": "self,sm"})
    return json.loads(output)


def _time(side: int) -> Row:
    from mpi4py.MPI import COMM_WORLD as world

    images, options = pair(_PAIR, side), Options().updated(tol=0)
    shared = Run(*images, options.updated(n_threads=1, comm=world)).iterate()
    lone = Run(*images, options.updated(n_threads=2)).iterate() if world.rank == 0 else iter(())
    times = []
    for iterations in [shared, lone] * 12:
        arrived = world.Ibarrier()
        while not arrived.Test():
            time.sleep(0.002)
        began = time.perf_counter()
        deque(itertools.islice(iterations, _TURN), maxlen=0)
        times.append(1e3 * (time.perf_counter() - began) / _TURN)
    ranks, threads = np.reshape(times[2:], (-1, 2)).T
    return {
        "ranks (ms)": np.median(ranks),
        "threads (ms)": np.median(threads),
        "time ratio": np.median(ranks / threads),
    }


def _memory(side: int) -> Row:
    """The largest peak of a whole process, past the iteration that adds a field, with a save."""
    from mpi4py.MPI import COMM_WORLD as world

    result = colorot.solve(*pair(_PAIR, side), tol=0, max_iter=160, comm=world)
    with tempfile.TemporaryDirectory() as folder:
        result.save(world.bcast(folder) + "/run.npz")
    return {"peak MiB": max(world.allgather(peak_bytes())) / 2**20}


if __name__ == "__main__":
    from mpi4py.MPI import COMM_WORLD

    row = {"time": _time, "memory": _memory}[sys.argv[1]](int(sys.argv[2]))
    if COMM_WORLD.rank == 0:
        print(json.dumps(row))
