"""Signals, grey images, volumes and bands, from files to files."""

import json

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import colorot


def blob(shape, centre, peak=3000):
    offsets = np.indices(shape) - np.reshape(centre, (-1, *[1] * len(shape)))
    return peak * np.maximum(0, 1 - (offsets**2).sum(axis=0) / 9, dtype=np.float32)


@pytest.fixture
def stacks():
    for name, slice_ in (("a.tif", 4), ("b.tif", 9)):
        tifffile.imwrite(name, blob((14, 8, 10), (slice_, 4, 4)).astype(np.uint16))


@pytest.fixture
def grays():
    for name, column in (("a.png", 4), ("b.png", 9)):
        Image.fromarray(blob((8, 14), (4, column)).astype(np.uint16)).save(name)


def test_a_stack_is_a_volume(run, stacks, capsys):
    assert run("solve a.tif b.tif --raw -o out.tif --json --steps 8 --spacing 2,1,1") == 0
    output = capsys.readouterr()
    summary = json.loads(output.out)
    assert (summary["shape"], output.err) == ([14, 8, 10], "")
    assert summary["distance"] == pytest.approx(2 * 5, rel=0.03)
    frames = tifffile.imread("out.tif")
    assert (frames.shape, frames.dtype) == ((9, 14, 8, 10), np.float32)
    assert_allclose(frames[[0, -1]], [tifffile.imread(n) for n in ("a.tif", "b.tif")], 1e-6)


def test_without_raw_a_stack_warns_and_names_the_remedy(run, stacks, capsys):
    assert run("solve a.tif b.tif -o out.npy -q --steps 4") == 0
    lines = capsys.readouterr().err.splitlines()
    assert ["14 pages" in line and "--raw" in line for line in lines] == [True, True]


def test_grey_is_rgb_unless_raw(run, grays):
    assert run("solve a.png b.png -o rgb.npy --steps 4") == 0
    assert run("solve a.png b.png -o raw.npy --steps 4 --raw") == 0
    assert (np.load("rgb.npy").shape, np.load("raw.npy").shape) == ((5, 8, 14, 3), (5, 8, 14))


def test_a_film_of_data_shows_its_peak_as_white(run, grays):
    assert run("solve a.png b.png -o %d.png --steps 4 --raw") == 0
    with Image.open("0.png") as image:
        assert_allclose(np.asarray(image)[..., 1], blob((8, 14), (4, 4), 255), atol=0.6)


CASES = [
    ((20,), "", None),
    ((6, 9), "", None),
    ((9, 5), "--channel-axis -1", 1),
    ((6, 9, 3), "", 2),
    ((6, 9, 3), "--channel-axis none", None),
    ((7, 6, 9), "--channel-axis 0", 0),
    ((4, 5, 6, 2), "--channel-axis 3", 3),
]


@pytest.mark.parametrize(("shape", "flag", "axis"), CASES)
def test_arrays_are_solved_saved_and_resumed(run, rng, shape, flag, axis):
    start, end = 50 * rng.random((2, *shape), np.float32)
    np.save("a.npy", start), np.save("b.npy", end)
    common = "solve a.npy b.npy --tol 0 -q"
    assert run(f"{common} -o run.npz --max-iter 15 --steps 4 --balance {flag}") == 0
    assert run(f"{common} -o out.npy --max-iter 25 --resume run.npz") == 0
    expected = colorot.solve(
        start, end, steps=4, balance=True, tol=0, max_iter=40, channel_axis=axis
    )
    assert_array_equal(np.load("out.npy"), expected.frames)


def test_resuming_knows_that_the_run_was_raw(run, stacks, capsys):
    assert run("solve a.tif b.tif --raw -o run.npz --steps 4 --tol 0.1 -q") == 0
    assert run("solve a.tif b.tif -o run.npz --resume run.npz -q") == 0
    assert not capsys.readouterr().err
    assert run("solve b.tif a.tif -o run.npz --resume run.npz") == 1
    assert colorot.load("run.npz").converged


def test_pages_that_are_labelled_as_channels(run, rng, capsys):
    tifffile.imwrite("a.tif", rng.random((5, 6, 7), np.float32), imagej=True)
    assert run("solve a.tif a.tif --raw -o out.npz --steps 2 -q") == 0
    assert "--channel-axis 0" in capsys.readouterr().err
    assert run("solve a.tif a.tif --raw -o out.npz --steps 2 -q --channel-axis 0") == 0
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("cube.npy cube.npy -o o.npy", "--channel-axis"),
        ("cube.npy cube.npy -o o.npy --channel-axis 3", "--channel-axis 3 is not an axis"),
        ("cube.npy cube.npy -o o.gif --channel-axis none", "write .npy, .tif or .npz"),
        ("flat.npy cube.npy -o o.npy", "flat.npy has shape (8, 14) and cube.npy has (4, 4, 4)"),
        ("flat.npy a.png -o o.npy", "pass --raw"),
        ("flat.npy flat.npy -o o.npy --size 4", "leave out --size"),
        ("flat.npy low.npy -o o.npy", "low.npy has negative values"),
        ("flat.npy nan.npy -o o.npy", "nan.npy holds NaN"),
        ("a.png b.png -o o.npy --channel-axis none", "add --raw"),
    ],
)
def test_unusable_data(run, grays, capsys, arguments, words):
    flat = np.ones((8, 14))
    arrays = {"cube": np.ones((4, 4, 4)), "flat": flat, "low": -flat, "nan": flat * np.nan}
    for name, array in arrays.items():
        np.save(name, array)
    assert run(f"solve {arguments}") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
