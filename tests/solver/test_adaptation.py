"""The schedule of relaxations."""

import numpy as np
import pytest

from colorot import Tuning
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
