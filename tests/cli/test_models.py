"""``barycenter``, ``--cost`` and ``--reach``, and the warning about a distance."""

import json

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import colorot

SIGNALS = {
    "a": (0.9, 0.6, 0.2, 0.1, 0.1),
    "b": (0.1, 0.2, 0.3, 0.8, 0.9),
    "c": (0.1, 0.3, 1.2, 0.3, 0.1),
    "cost": (1, 1, 4, 1, 1),
}


@pytest.fixture
def signals():
    for name, values in SIGNALS.items():
        np.save(name, values)


@pytest.fixture
def squares():
    for name, left in (("a.png", 4), ("b.png", 32)):
        image = Image.new("RGB", (48, 48))
        image.paste((200, 100, 0), (left, 4, left + 12, 16))
        image.save(name)


def save_wall(name, length):
    """One pixel thin, and black on transparency."""
    image = Image.new("RGBA", (48, 48))
    image.paste((0, 0, 0, 255), (25, 0, 26, length))
    image.save(name)


# The values are an interior-point solver's.
@pytest.mark.parametrize(
    ("flags", "objective"), [("--cost cost.npy", 0.068364), ("--reach 1", 0.024485)]
)
def test_known_objectives_and_resuming_with_them(run, signals, capsys, flags, objective):
    assert run(f"solve a.npy b.npy -o run.npz --steps 4 --tol 0 --max-iter 5 -q {flags}") == 0
    assert run("solve a.npy b.npy -o run.npz --resume run.npz --tol 1e-5 --json") == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(objective, rel=1e-3)


def test_known_barycenter(run, signals, capsys):
    command = "barycenter a.npy b.npy c.npy --steps 4 --tol 1e-5 --weights 2 1 1"
    assert run(f"{command} -o m.npy --json") == 0
    assert_allclose(np.load("m.npy"), [0.208, 0.691, 0.777, 0.225, 0.123], atol=2e-3)
    summary = json.loads(capsys.readouterr().out)
    assert run(f"{command} -o m.npz") == run(f"{command} -o m.tif") == 0
    with np.load("m.npz") as saved:
        assert saved["frames"].shape == (3, 5, 5)
        assert saved["distances"].tolist() == summary["distances"]
        assert_array_equal(tifffile.imread("m.tif").squeeze(), saved["image"])


def test_the_barycenter_of_pictures_lies_between_them(run, squares):
    assert run("barycenter a.png b.png -o m.png --size 12 --steps 4 --weights 3 1") == 0
    red = colorot.read_image("m.png")[..., 0]
    assert red.sum(axis=0) @ np.arange(12) / red.sum() == pytest.approx(2 + 7 / 4, abs=0.2)


def test_a_thin_wall_survives_shrinking(run, squares, capsys):
    save_wall("wall.png", 28), save_wall("closed.png", 48)
    command = "solve a.png b.png -o out.npy --size 12 --steps 8 --balance --tol 0.01 -q --cost"
    assert run(f"{command} wall.png") == 0
    frames = np.load("out.npy")
    assert np.abs(frames[:, :7, 6]).max() < 0.02 < frames[:, 7:, 6].max()
    assert run(f"{command} wall.png -o run.npz") == 0
    assert run("solve a.png b.png -o run.npz --resume run.npz --tol 0.01 -q") == 0
    assert not capsys.readouterr().err
    assert run(f"{command} closed.png") == 1
    assert "--reach or --penalty" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("level", "status", "words"), [(40, 0, "% of a.png"), (255, 1, "a.png has mass")]
)
def test_a_picture_with_mass_on_the_walls(run, capsys, level, status, words):
    picture = np.zeros((4, 8), np.uint8)
    picture[:, 0], picture[0, 4] = 255, level
    Image.fromarray(picture).save("a.png")
    Image.fromarray(np.uint8(255) * (np.arange(32).reshape(4, 8) != 4)).save("wall.png")
    assert run("solve a.png a.png -o out.npy --steps 2 --cost wall.png") == status
    assert words in capsys.readouterr().err
    if status == 0:
        start = np.load("out.npy")[0, ..., 0]
        assert (start[0, 4], start.sum()) == (0, pytest.approx(picture.sum() / 255))


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("barycenter a.npy b.npy -o m.npy --weights 1", 1, "one for each of the 2 inputs"),
        ("barycenter a.npy b.npy -o m.npy --weights 1 -1", 1, "non-negative"),
        ("barycenter a.npy zero.npy -o m.npy", 1, "zero.npy has no mass"),
        ("barycenter a.npy b.npy -o m.png", 1, "not a grey or RGB picture"),
        ("solve a.npy b.npy -o m.npy --cost zero.npy", 1, "cost must be positive"),
        ("solve a.npy b.npy -o m.npy --cost mask.npy", 1, "mask.npy is a mask"),
        ("solve a.npy b.npy -o m.npy --cost wall.npy", 1, "a.npy has mass on a wall"),
        ("solve a.npy b.npy -o m.npy --reach 1 --penalty 1", 2, "reach"),
    ],
)
def test_failures(run, signals, capsys, command, status, words):
    np.save("zero", np.zeros(5)), np.save("mask", np.ones(5, bool))
    np.save("wall", [1, 1, np.inf, 1, 1])
    assert run(command) == status
    assert words in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize(
    ("command", "n_warnings"),
    [
        ("solve a.png b.png", 1),
        ("solve a.png b.png --json", 1),
        ("solve a.png b.png --quiet", 0),
        ("solve a.png b.png --balance", 0),
        ("morph a.png b.png --json --no-balance", 0),
    ],
)
def test_a_misleading_distance_warns_once_where_it_is_printed(run, capsys, command, n_warnings):
    Image.new("L", (8, 8), 100).save("a.png"), Image.new("L", (8, 8), 120).save("b.png")
    assert run(f"{command} -o out.npy --steps 4") == 0
    lines = [line for line in capsys.readouterr().err.splitlines() if "warning" in line]
    assert ["--balance" in line for line in lines] == [True] * n_warnings
