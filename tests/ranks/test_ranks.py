"""Solves over real MPI ranks. The checks themselves are in jobs.py."""

import subprocess
import sys
from pathlib import Path

import pytest
from launching import needs_mpi, on_ranks

import colorot

JOBS = Path(__file__).with_name("jobs.py")

pytestmark = needs_mpi


def run(n_ranks, jobs, folder):
    done = on_ranks(n_ranks, JOBS, jobs, folder)
    assert (done.returncode, done.stdout.count("passed")) == (0, n_ranks), done.stderr


@pytest.mark.parametrize("n_ranks", [2, 3, 4])
def test_ranks_agree_with_a_lone_process(n_ranks, tmp_path):
    run(n_ranks, "every_model,convergence", tmp_path)


def test_a_run_saved_by_three_ranks_resumes_on_two_or_alone(tmp_path):
    run(3, "save", tmp_path)
    run(2, "resume", tmp_path)


def test_trouble_on_one_rank_ends_the_call_on_all(tmp_path):
    run(3, "failures,memory,subgroups", tmp_path)


def test_a_killed_rank_leaves_the_last_save_whole(tmp_path):
    assert on_ranks(2, JOBS, "killed_while_saving", tmp_path).returncode != 0
    assert colorot.load(tmp_path / "run.npz").iterations == 10


def test_without_comm_mpi_is_never_imported(tmp_path):
    code = """if True:
        import sys, colorot
        result = colorot.solve([1, 2], [2, 1])
        result.save(sys.argv[1])
        assert result.gather() is result and result.local_slice == (slice(None),)
        assert colorot.load(sys.argv[1]).converged and "mpi4py" not in sys.modules
    """
    assert subprocess.run([sys.executable, "-c", code, tmp_path / "run.npz"]).returncode == 0


def test_something_else_is_no_communicator():
    with pytest.raises(TypeError, match=r"MPI\.COMM_WORLD"):
        colorot.solve([1, 2], [2, 1], comm=4)
