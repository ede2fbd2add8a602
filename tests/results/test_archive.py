"""Saving, loading and pickling results."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import colorot

STORED = Path(__file__).parents[1] / "data"
START, END = [0.9, 0.6, 0.2, 0.1, 0.1], [0.1, 0.2, 0.3, 0.8, 0.9]


@pytest.fixture
def result(rng):
    options = {"steps": 3, "balance": True, "tv": 0.01, "bounds": (None, 2), "p": 1.5}
    return colorot.solve(*rng.random((2, 4, 1, 3)), tol=0, max_iter=25, **options)


@pytest.fixture
def saved(result, tmp_path):
    result.save(tmp_path / "new" / "run.NPZ")
    return tmp_path / "new" / "run.NPZ"


@pytest.mark.parametrize("route", ["file", "pickle"])
def test_round_trip(result, saved, route):
    copy = colorot.load(saved) if route == "file" else pickle.loads(pickle.dumps(result))
    for name in ("objective", "distance", "status", "iterations", "history"):
        assert getattr(copy, name) == getattr(result, name)
    np.testing.assert_array_equal(copy.frames, result.frames)
    np.testing.assert_array_equal(copy.velocity(), result.velocity())
    for ours, theirs in zip(copy.momentum, result.momentum, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_plain_numpy_reads_the_frames(result, saved):
    with np.load(saved, allow_pickle=False) as members:
        np.testing.assert_array_equal(dict(members)["frames"], result.frames)


def test_a_stored_file_of_format_1_opens_and_goes_on():
    path = STORED / "format-1.npz"
    earlier = colorot.load(path)
    assert (earlier.status, earlier.iterations) == ("max_iter", 25)
    with np.load(path) as members:
        np.testing.assert_array_equal(earlier.frames, members["frames"])
    result = colorot.solve(START, END, steps=4, tv=0.03, bounds=(0, 1), init=earlier)
    assert result._state.age == 25 + result.iterations
    np.testing.assert_allclose(result.frames[2], [0.226, 0.568, 0.568, 0.523, 0.216], atol=2e-3)


def test_a_stored_file_of_format_2_opens_and_goes_on():
    cost = np.ones((4, 5))
    cost[1, 2], cost[:, 3] = np.inf, 2
    call = {"steps": 4, "cost": cost, "reach": 1, "tol": 0}
    earlier = colorot.load(STORED / "format-2.npz")
    result = colorot.solve(START, END, init=earlier, max_iter=10, **call)
    assert result._state.age == 170
    whole = colorot.solve(START, END, max_iter=170, **call)
    np.testing.assert_allclose(result.frames, whole.frames, atol=1e-4)


def test_a_damaged_file_is_refused_or_unharmed(result, saved, rng):
    whole = saved.read_bytes()
    refused = 0
    for place in rng.integers(len(whole), size=300):
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            np.testing.assert_array_equal(colorot.load(saved).frames, result.frames)
        except ValueError as error:
            refused += "damaged" in str(error)
    assert refused > 150


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
def test_a_truncated_file_is_refused(saved, share):
    whole = saved.read_bytes()
    saved.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(ValueError, match=r"run\.NPZ: it is damaged"):
        colorot.load(saved)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "version 3.*upgrade colorot"),
        ({"state_frames": np.zeros(3)}, "damaged"),
        ({"header": np.array([{}], object)}, "damaged"),
    ],
)
def test_a_newer_or_altered_file_is_refused(saved, tmp_path, change, message):
    with np.load(saved) as members:
        np.savez(tmp_path / "other.npz", **dict(members) | change)
    with pytest.raises(ValueError, match=message):
        colorot.load(tmp_path / "other.npz")


def test_a_foreign_file_is_refused(tmp_path):
    np.savez(tmp_path / "other.npz", a=1)
    with pytest.raises(ValueError, match=r"not written by Transport\.save"):
        colorot.load(tmp_path / "other.npz")


def test_a_stored_pickle_of_format_1_opens_whole():
    earlier = pickle.loads((STORED / "format-1.pickle").read_bytes())
    again = colorot.solve(START, END, steps=4, tv=0.03, bounds=(0, None), tol=0, max_iter=25)
    assert (earlier.status, earlier.iterations) == ("max_iter", 25)
    assert earlier._outcome.distance == pytest.approx(0.43, abs=0.01)
    assert earlier._state.problem.matches(again._state.problem)
    np.testing.assert_allclose(earlier.frames, again.frames, atol=1e-5)


def test_a_new_pickle_names_only_the_lasting_function(result):
    assert re.findall(rb"colorot\S*\n\S+", pickle.dumps(result, protocol=0)) == [
        b"colorot._transport\n_unpickle"
    ]
