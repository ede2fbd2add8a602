"""What `distance` takes, what it refuses, and when it warns."""

import math
import re

import numpy as np
import pytest

import colorot
from bench.distance_pairs import digit, grey
from colorot._distance import comparing, ladder

ONES = np.ones((4, 5))


@pytest.mark.parametrize(
    ("start", "options", "error", "message"),
    [
        (0 * ONES, {}, ValueError, "start has no mass"),
        (-ONES, {}, ValueError, "start has negative values"),
        (np.nan * ONES, {}, ValueError, "NaN"),
        (np.inf * ONES, {}, ValueError, "infinity"),
        (ONES.T, {}, ValueError, "shape"),
        (1j * ONES, {}, TypeError, "real numbers"),
        ("a.png", {}, TypeError, "read_image"),
        (ONES, {"p": 0.9}, ValueError, "p must be at least 1"),
        (ONES, {"p": math.nan}, ValueError, "p must"),
        (ONES, {"p": "2"}, TypeError, "p must"),
        (ONES, {"rtol": 0}, ValueError, "rtol"),
        (ONES, {"rtol": 1}, ValueError, "rtol"),
        (ONES, {"gradient": "yes"}, TypeError, "gradient"),
        (ONES, {"boundary": "wall"}, ValueError, "boundary"),
        (ONES, {"spacing": (1, 2, 3)}, ValueError, "spacing"),
        (ONES, {"channel_axis": 2}, ValueError, "channel_axis"),
        (ONES, {"n_threads": 0}, ValueError, "n_threads"),
    ],
)
def test_bad_input(start, options, error, message):
    with pytest.raises(error, match=message):
        colorot.distance(start, ONES, **options)


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda x, t=t: x.astype(t) for t in ("?", "u1", "u2", ">u2", "i8", "f2", "f4", ">f8")),
        lambda x: x * 1e300,
        lambda x: x * 1e-300,
        lambda x: x - 1e-9,
        np.asfortranarray,
        lambda x: np.repeat(x, 2, 1)[:, ::2],
        lambda x: x.tolist(),
    ],
)
def test_any_type_and_layout(convert):
    start, end = (np.round(digit(figure)) for figure in (1, 4))
    given = convert(start)
    kept = np.array(given)
    assert colorot.distance(given, end) == pytest.approx(colorot.distance(start, end), rel=1e-4)
    assert np.array_equal(given, kept)


def test_axes_of_one_pixel_play_no_part(rng):
    start, end = rng.random((2, 9))
    truth = colorot.distance(start, end)
    assert colorot.distance(start[None], end[None]) == truth
    assert colorot.distance(start[:, None], end[:, None], channel_axis=1) == truth
    assert colorot.distance([[2]], [[3]]) == 0


@pytest.mark.parametrize("spacing", [2.0**-600, 2.0**600])
def test_any_unit_of_length(spacing):
    start, end = digit(1), digit(4)
    truth = spacing * colorot.distance(start, end, spacing=1)
    assert colorot.distance(start, end, spacing=spacing) == truth


def test_multiples_are_equal_to_the_rounding_of_their_type(rng):
    image = rng.random((30, 30), np.float32)
    assert colorot.distance(image, image * np.float32(0.3)) == 0


def test_threads_do_not_change_the_value():
    for start, end in ((digit(3), digit(8)), (grey("camera", 128), grey("moon", 128))):
        one, two = (colorot.distance(start, end, n_threads=n) for n in (1, 2))
        assert one == pytest.approx(two, rel=1e-5)


@pytest.mark.parametrize("pair", [("camera", "moon"), (3, 8)])
def test_a_tolerance_out_of_reach_gives_a_warning_and_the_best_value(monkeypatch, pair):
    start, end = (digit(each) if isinstance(each, int) else grey(each, 64) for each in pair)
    truth = colorot.distance(start, end, rtol=0.004)
    monkeypatch.setattr(comparing, "_WORK", (1e6, 2e6, 1e7))
    monkeypatch.setattr(comparing, "_POINTS", (1000, 2000, 3000))
    with pytest.warns(colorot.ConvergenceWarning, match="estimated error") as caught:
        value = colorot.distance(start, end, rtol=1e-6)
    assert [each.filename for each in caught] == [__file__]
    low, high = map(float, re.findall(r"at (?:least|most) ([\d.]+)", str(caught[0].message)))
    assert low <= truth <= high
    assert value == pytest.approx(truth, rel=0.01)


def test_a_lack_of_memory_gives_a_warning(monkeypatch, rng):
    solve = ladder.Ladder._solve

    def solve_in_little_memory(self, steps):
        if self._level < 0:
            raise MemoryError
        return solve(self, steps)

    monkeypatch.setattr(ladder.Ladder, "_solve", solve_in_little_memory)
    with pytest.warns(colorot.ConvergenceWarning):
        assert colorot.distance(*rng.random((2, 16, 16, 3))) > 0


def test_a_distance_below_rounding_gives_a_warning(rng):
    start = rng.random((8, 8, 3))
    with pytest.warns(colorot.ConvergenceWarning):
        assert colorot.distance(start, start + 1e-11 * rng.random(start.shape)) < 1e-10
