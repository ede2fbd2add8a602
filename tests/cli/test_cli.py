"""The command, as a user runs it."""

import json
import multiprocessing
import signal
import subprocess
import sys
import time
from importlib import metadata

import numpy as np
import pytest
from PIL import Image

import colorot
from colorot._cli import main

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")


@pytest.fixture(autouse=True)
def pictures(_in_own_folder, rng):
    for name, size in {"a": (24, 16), "b": (20, 30), "c": (24, 16)}.items():
        Image.fromarray(rng.integers(40, 256, (3, 4, 3), np.uint8)).resize(size).save(f"{name}.png")


def launch(command):
    arguments = [sys.executable, "-m", "colorot", *command.split()]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_solve_writes_what_the_function_returns(run, capsys):
    options = "--steps 4 --p 1.5 --penalty 2 --tv 0.01 --tv-norm anisotropic --bounds 0.1 0.9"
    options += " --boundary mirror,periodic --color-boundary mirror --spacing 0.1 --balance"
    assert run(f"solve a.png c.png -o new/out.npy --json {options}") == 0
    expected = colorot.solve(
        colorot.read_image("a.png"),
        colorot.read_image("c.png"),
        steps=4,
        p=1.5,
        penalty=2,
        tv=0.01,
        tv_norm="anisotropic",
        bounds=(0.1, 0.9),
        boundary=("mirror", "periodic"),
        color_boundary="mirror",
        spacing=0.1,
        balance=True,
    )
    np.testing.assert_array_equal(np.load("new/out.npy"), expected.frames)
    output = capsys.readouterr()
    assert not output.err
    summary = json.loads(output.out)
    assert (summary["converged"], summary["distance"]) == (True, expected.distance)


@pytest.mark.parametrize(
    ("name", "size", "n_frames"), [("out.gif", (12, 8), 5), ("out.png", (60, 8), 1)]
)
def test_solve_writes_pictures(run, name, size, n_frames, capsys):
    assert run(f"solve a.png b.png -o {name} --size 12 --steps 4") == 0
    with Image.open(name) as image:
        assert (image.size, image.n_frames) == (size, n_frames)
    assert "converged" in capsys.readouterr().err


def test_not_converging_is_one_warning_line(run, capsys):
    assert run("solve a.png b.png -o out.npy --max-iter 3 --quiet") == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("colorot: warning: not converged")


def test_several_pictures_make_one_film(run):
    assert (
        run("morph a.png b.png c.png -o out.npy --frames 5 --bounce --fit stretch --tv 0.01") == 0
    )
    film = np.load("out.npy")
    assert film.shape == (8, 16, 24, 3)
    first = colorot.morph("a.png", "b.png", fit="stretch", tv=0.01)
    for index, expected in {0: first(0), 1: first(0.5), 2: first(1), 7: first(0.5)}.items():
        np.testing.assert_array_equal(film[index], expected)
    np.testing.assert_array_equal(film[4], colorot.read_image("c.png"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--spacing 1,wide", "--spacing: needs a number, got 'wide'"),
        ("--bounds low 1", "--bounds: needs a number"),
        ("--color-spacing -1", "--color-spacing must be positive"),
        ("--max-iter 3", "raise --max-iter or --tol"),
        ("--bounds 0.99 1", "set --penalty"),
        ("--spacing 1e30", "use --dtype float64"),
        ("--steps 10000000000", "`colorot morph`"),
    ],
)
def test_messages_name_the_flags(run, capsys, options, words):
    run(f"solve a.png c.png -o out.png {options}")
    assert words in capsys.readouterr().err


def test_demo_and_info(run, capsys):
    assert run("demo --size 48 --frames 5") == 0
    with Image.open("demo.gif") as image:
        assert (image.size, image.n_frames) == ((48, 32), 5)
    assert run("info") == 0
    text = capsys.readouterr().out
    for word in (metadata.version("colorot"), "threads", "OpenMP", "instruction set", "FFTW 3."):
        assert word in text


@pytest.mark.parametrize(
    "command",
    [
        "",
        "morph a.png -o out.gif",
        "solve a.png b.png",
        "solve a.png b.png -o out.gif --p 3",
        "solve a.png b.png -o out.gif --boundary wrap",
        "morph a.png b.png -o out.gif --frames 1",
        "morph a.png b.png -o out.gif --fps 0",
        "morph a.png b.png -o out.gif --size -4",
    ],
)
def test_wrong_usage(run, command, capsys):
    assert run(command) == 2
    assert "error:" in capsys.readouterr().err


@pytest.mark.parametrize("verb", ["solve", "morph"])
@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("a.png missing.png -o out.gif", "missing.png"),
        ("a.png text.png -o out.gif", "text.png"),
        ("missing.png b.png -o out.xyz", "out.xyz"),
        ("missing.png b.png -o a.png/out.gif", "out.gif"),
        ("a.png b.png -o out.gif --bounds 0 0.01", "bounds"),
        ("a.png b.png -o out.gif --steps 1000000000", "GiB"),
    ],
)
def test_failure_is_one_line_and_keeps_an_existing_file(
    run, verb, arguments, named, tmp_path, capsys
):
    for name in ("text.png", "out.gif"):
        (tmp_path / name).write_text("words")
    assert run(f"{verb} {arguments}") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert (tmp_path / "out.gif").read_text() == "words"


def test_resume_takes_size_and_model_from_the_file(run):
    model = "--size 12 --steps 5 --penalty 3 --color-boundary mirror --balance"
    assert run(f"solve a.png b.png -o straight.npz --tol 0 --max-iter 40 {model}") == 0
    assert run(f"solve a.png b.png -o run.npz --tol 0 --max-iter 15 {model}") == 0
    assert run("solve a.png b.png -o run.npz --tol 0 --max-iter 25 --resume run.npz") == 0
    np.testing.assert_array_equal(
        colorot.load("run.npz").frames, colorot.load("straight.npz").frames
    )


def test_resuming_with_other_pictures_keeps_the_saved_run(run, tmp_path, capsys):
    assert run("solve a.png b.png -o run.npz --steps 4 -q") == 0
    before = (tmp_path / "run.npz").read_bytes()
    assert run("solve a.png c.png -o run.npz --resume run.npz") == 1
    assert "other pictures" in capsys.readouterr().err
    assert run("solve a.png c.png -o new.npz --resume run.npz --bounds none 2") == 0
    assert "warm start" in capsys.readouterr().err
    assert (tmp_path / "run.npz").read_bytes() == before


ENDLESS = "solve a.png b.png -o run.npz --tol 0 --max-iter 1000000000 --threads 1"


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_is_saved_and_goes_on_exactly(run, tmp_path, number):
    with launch(f"{ENDLESS} --save-every 0.05") as process:
        try:
            wait_for((tmp_path / "run.npz").exists)
        finally:
            process.send_signal(number)
        _, errors = process.communicate(timeout=30)
    assert process.returncode == 130
    assert errors == "colorot: interrupted and saved; go on with --resume run.npz\n"
    stopped = colorot.load("run.npz")
    assert stopped.status == "stopped"
    assert run(f"{ENDLESS} --max-iter 7 --resume run.npz") == 0
    assert run(f"{ENDLESS} --max-iter {stopped.iterations + 7} -o straight.npz") == 0
    np.testing.assert_array_equal(
        colorot.load("run.npz").frames, colorot.load("straight.npz").frames
    )


@posix_only
def test_killing_a_saving_run_never_leaves_a_broken_file(tmp_path, rng):
    path = tmp_path / "run.npz"
    context = multiprocessing.get_context("forkserver")  # Imports once for all twenty.
    context.set_forkserver_preload(["colorot._cli"])
    for delay in rng.uniform(0, 0.05, 20):
        path.unlink(missing_ok=True)
        process = context.Process(target=main, args=[f"{ENDLESS} --save-every 0".split()])
        process.start()
        try:
            wait_for(path.exists)
            time.sleep(delay)
        finally:
            process.kill()
            process.join()
        assert list(tmp_path.glob("*.npz")) == [path]
        assert colorot.load(path).iterations > 0
