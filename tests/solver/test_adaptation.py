"""The schedule of relaxations and step sizes."""

import numpy as np
import pytest

from colorot import Tuning, solve
from colorot._solver import Options, Run

AGES = range(1, 2001)
BRIGHT, BLACK = ([1, 2, 3], [3, 2, 1]), ([1, 0, 0], [0, 0, 1])


def schedule(images, **options):
    adaptation = Run(*images, Options().updated(**options))._adaptation
    relaxations = np.array([adaptation.relaxation(age) for age in AGES])
    return relaxations, np.array([adaptation.is_checkpoint(age) for age in AGES])


@pytest.mark.parametrize("mean", [1.2, 1.5, 1.9, 1.999])
def test_reflections_and_plain_steps_have_the_mean_relaxation(mean):
    relaxations, checked = schedule(BRIGHT, tuning=Tuning(relaxation=mean))
    assert set(relaxations) == {1, 2}
    assert (relaxations[checked] == 1).all()
    assert mean - checked.mean() <= relaxations.mean() <= mean + 1 / len(AGES)


@pytest.mark.parametrize(
    ("images", "options"),
    [
        (BLACK, {}),
        (BRIGHT, {"tv": 0.01}),
        (([0, *range(1, 20)],) * 2, {"cost": [np.inf] + [1] * 19}),
    ],
    ids=["empty cells", "tv", "walls"],
)
def test_what_is_undamped_is_never_reflected(images, options):
    relaxations, checked = schedule(images, **options)
    assert set(relaxations[~checked]) == {Tuning().relaxation}


def test_without_rescaling_every_step_has_the_given_relaxation():
    relaxations, _ = schedule(BRIGHT, tuning=Tuning(relaxation=1.7, rescale=False))
    assert set(relaxations) == {1.7}


@pytest.mark.parametrize(
    ("options", "stretches"),
    [({}, True), ({"tv": 1e-4}, False), ({"tuning": Tuning(sigma=1.0)}, False)],
    ids=["damped", "undamped", "a given sigma"],
)
def test_the_length_scale_grows_only_in_a_damped_descent(options, stretches):
    start = np.linspace(0.5, 2, 100)
    result = solve(start, start[::-1], tol=0, max_iter=300, **options)
    scaled_speed = result._state.scales.length * result._outcome.distance
    assert scaled_speed > 0.9 if stretches else scaled_speed == pytest.approx(0.8, rel=0.05)


def sigmas(images, **options):
    run = Run(*images, Options().updated(tol=0, max_iter=1000, **options))
    return np.array([run._work.steps.scales.sigma for _ in run.iterate()])


def test_sigma_dips_while_the_frames_creep_and_returns_gently():
    start, end = 0.5 + np.random.default_rng(0).random((2, 400)) * np.linspace(0.1, 2, 400)
    end = end[::-1] * start.mean() / end.mean()
    sigma = sigmas((start, end))
    assert 0.004 < sigma.min() < 0.75 * sigma[-1]
    assert (sigma[1:] <= 1.15 * sigma[:-1]).all()


def test_the_stretch_is_bounded():
    start = np.linspace(0.5, 2, 100)
    result = solve(start, start[::-1], tol=0, max_iter=1000)
    assert result._state.scales.length * result._outcome.distance < 1.01 * 0.8 * 1.35
