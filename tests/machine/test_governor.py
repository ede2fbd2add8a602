"""The number of threads under contention, on a simulated scheduler and on the real one."""

import os
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from colorot._machine import beside_helpers, cpu, governor, threads_now


class Scheduler:
    """Shares its cores evenly between our threads and some others."""

    def __init__(self, n_cores):
        self.n_cores = n_cores
        self.now = self.queued = self.idle = self.used = 0.0

    def run(self, seconds, others, requested=None, helpers=0):
        """Return the team's size in each millisecond. Helpers are threads of our own process."""
        counts = []
        for _ in range(round(1000 * seconds)):
            counts.append(threads_now(requested, self.n_cores))
            demand = counts[-1] + others + helpers
            self.used += 1e-3 * (demand - others) * min(1, self.n_cores / demand)
            self.queued += 1e-3 * counts[-1] * max(0, 1 - self.n_cores / demand)
            self.idle += 1e-3 * max(0, self.n_cores - demand)
            self.now += 1e-3
        return counts


@pytest.fixture(params=[2, 16])
def scheduler(request, monkeypatch):
    made_up = Scheduler(request.param)
    clocks = SimpleNamespace(monotonic=lambda: made_up.now, process_time=lambda: made_up.used)
    monkeypatch.setattr(governor, "time", clocks)
    monkeypatch.setattr(governor, "_seconds_idle", lambda: made_up.idle)
    monkeypatch.setattr(governor, "_GOVERNOR", governor.Governor())
    monkeypatch.setattr(governor, "can_start_threads", lambda: True)
    monkeypatch.setattr(cpu, "team_seconds_queued", lambda _: made_up.queued)
    return made_up


def test_a_lone_team_keeps_its_threads(scheduler):
    assert set(scheduler.run(3, others=0)) == {scheduler.n_cores}


def test_a_team_makes_room_and_takes_it_back(scheduler):
    half = scheduler.n_cores // 2
    assert set(scheduler.run(1, others=half)[200:]) == {half}
    assert scheduler.run(5, others=half).count(half) > 4500
    assert set(scheduler.run(1, others=0)[100:]) == {scheduler.n_cores}


def test_a_crowded_machine_leaves_one_thread(scheduler):
    assert scheduler.run(1, others=100)[-1] == 1


def test_a_team_yields_to_rivals_but_not_to_its_own_helpers(scheduler):
    n_cores = scheduler.n_cores
    with beside_helpers():
        assert set(scheduler.run(1, others=0, helpers=n_cores)) == {n_cores}
        assert scheduler.run(1, others=n_cores, helpers=n_cores)[-1] == 1
    scheduler.run(1, others=0)
    assert scheduler.run(1, others=0, helpers=n_cores)[-1] < n_cores


def test_a_requested_number_is_kept(scheduler):
    assert set(scheduler.run(1, others=100, requested=scheduler.n_cores)) == {scheduler.n_cores}


@pytest.mark.skipif(not Path("/proc/thread-self/schedstat").exists(), reason="needs Linux")
def test_waiting_for_a_core_is_seen():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    command = [sys.executable, "-c", "print(flush=True)\nwhile True: pass"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as rival:
        try:
            rival.stdout.readline()
            queued, began = cpu.team_seconds_queued(1), time.thread_time()
            while time.thread_time() < began + 0.1:
                pass
            assert cpu.team_seconds_queued(1) - queued > 0.03
        finally:
            rival.kill()
            os.sched_setaffinity(0, cores)
