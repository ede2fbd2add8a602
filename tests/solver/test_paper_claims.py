"""What Fitschen, Laus and Steidl say of their models."""

import numpy as np
import pytest

import colorot


@pytest.fixture
def red_and_yellow():
    y, x = np.mgrid[:12, :12] / 11
    spots = [np.exp(-((x - c) ** 2 + (y - c) ** 2) / 0.05)[..., None] for c in (0.3, 0.7)]
    return 0.05 + spots[0] * [1, 0, 0], 0.05 + spots[1] * [1, 1, 0]


def rms(difference):
    return np.sqrt(np.mean(difference**2))


def test_growing_penalty_approaches_the_constrained_result(red_and_yellow):
    def frames(penalty):
        return colorot.solve(*red_and_yellow, steps=8, penalty=penalty).frames

    constrained = frames(None)
    errors = [rms(frames(penalty) - constrained) for penalty in (0.1, 1, 10, 100, 1000)]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < errors[0] / 100


def test_small_penalty_gives_a_crossfade(red_and_yellow):
    result = colorot.solve(*red_and_yellow, steps=8, penalty=1e-5)
    np.testing.assert_allclose(result.frames, np.linspace(*red_and_yellow, 9), atol=2e-3)


@pytest.mark.parametrize(("tv", "peak"), [(0, 1.4), (0.03, 1.03)])
def test_tv_removes_the_travelling_boxs_overshoot(tv, peak):
    box = np.zeros(100)
    box[10:30] = 1
    result = colorot.solve(box, np.roll(box, 60), tv=tv)
    assert result.frames.max() == pytest.approx(peak, rel=0.03)


@pytest.mark.parametrize(("color_boundary", "commutes"), [("periodic", True), ("mirror", False)])
def test_shifting_the_channels_shifts_the_result_if_periodic(
    red_and_yellow, color_boundary, commutes
):
    plain, shifted = (
        colorot.solve(
            *np.roll(red_and_yellow, k, -1), steps=8, color_boundary=color_boundary
        ).frames
        for k in (0, 2)
    )
    error = np.abs(np.roll(plain, 2, -1) - shifted).max()
    assert error < 1e-3 if commutes else error > 0.05
