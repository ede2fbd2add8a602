"""The examples of `distance` do what they say."""

import numpy as np
from numpy.testing import assert_allclose

from examples import clustering, fitting
from examples._inputs import TINY, Grid


def test_the_fit_finds_the_ellipse_from_afar():
    results = fitting.experiment(Grid(side=48, steps=0))
    assert not np.any(results["fits"][0] * results["picture"])
    assert_allclose(results["parameters"][-1][:2], fitting.TRUTH[:2], atol=0.005)
    assert_allclose(results["parameters"][-1][2:], fitting.TRUTH[2:], atol=0.08)


def test_the_clusters_are_the_digits():
    results = clustering.experiment(TINY)
    clusters, figures = results["clusters"], results["figures"]
    assert np.array_equal(clusters[:, None] == clusters, figures[:, None] == figures)
