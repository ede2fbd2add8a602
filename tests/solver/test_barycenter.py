"""Barycenters against a conic solver, `solve` and shapes whose barycenter is known."""

import pickle

import numpy as np
import pytest
from reference import Model, conic_barycenter

import colorot
from colorot import Tuning

TIGHT = {"tol": 1e-6, "max_iter": 100_000, "dtype": "float64"}
SIGNALS = [[0.9, 0.6, 0.2, 0.1, 0.1], [0.1, 0.2, 0.3, 0.8, 0.9], [0.1, 0.3, 1.2, 0.3, 0.1]]
GRIDS = [
    ((7,), {"channel_axis": None}),
    ((4, 5), {"channel_axis": None, "boundary": ("mirror", "periodic"), "spacing": (0.3, 0.2)}),
    ((3, 4, 3), {"channel_axis": 2}),
    ((3, 3, 2), {"channel_axis": None, "boundary": ("periodic", "periodic", "mirror")}),
]


@pytest.mark.parametrize(("shape", "options"), GRIDS, ids=str)
@pytest.mark.parametrize(
    "model",
    [{}, {"p": 1.4}, {"tv": 0.01}, {"bounds": (0.4, 0.7)}, {"cost": "finite"}, {"cost": "walls"}],
    ids=str,
)
def test_matches_conic_solver(rng, shape, options, model):
    images, weights = 0.2 + 0.7 * rng.random((3, *shape)), [1, 3, 2]
    if "cost" in model:
        cost = rng.uniform(0.5, 3, shape)
        if model["cost"] == "walls":
            cost.flat[0], images.reshape(3, -1)[:, 0] = np.inf, 0
        model = {"cost": cost}
    objective, image = conic_barycenter(Model(shape, 3, **options), images, weights, **model)
    result = colorot.barycenter(images, weights, steps=3, n_threads=2, **options, **model, **TIGHT)
    assert result.converged
    assert result.objective == pytest.approx(objective, rel=2e-4)
    np.testing.assert_allclose(result.image, image, atol=3e-3)


@pytest.mark.parametrize("solver", ["auto", "spectral"])
def test_known_value(instruction_set, solver):
    tuning = Tuning(linear_solver=solver)
    result = colorot.barycenter(SIGNALS, [2, 1, 1], steps=4, tuning=tuning, **TIGHT)
    assert result.objective == pytest.approx(0.006474, abs=1e-6)
    np.testing.assert_allclose(result.image, [0.208, 0.691, 0.777, 0.225, 0.123], atol=1e-3)


@pytest.mark.parametrize("steps", [5, 16])
def test_two_equal_weights_give_the_middle_of_a_solve(rng, instruction_set, steps):
    images = 0.1 + rng.random((2, 6, 7, 3))
    images /= images.mean(axis=(1, 2, 3), keepdims=True)
    whole = colorot.solve(*images, steps=2 * steps, tol=1e-4)
    result = colorot.barycenter(images, steps=steps, tol=1e-4)
    np.testing.assert_allclose(result.frames[0], whole.frames[: steps + 1], atol=3e-3)
    np.testing.assert_allclose(result.frames[1], whole.frames[: steps - 1 : -1], atol=3e-3)
    assert result.distances.sum() == pytest.approx(whole.distance, rel=1e-3)


@pytest.mark.parametrize("weights", [(1, 2, 5), (0, 1, 1), (0, 0, 1)], ids=str)
def test_gaussians_average_their_centres_and_widths(weights):
    x = (np.arange(128) + 0.5) / 128
    centres, widths, masses = np.array([[0.25, 0.7, 0.5], [0.04, 0.06, 0.08], [1, 2, 4]])

    def gaussian(centre, width, mass):
        return mass * np.exp(-(((x - centre) / width) ** 2) / 2) / width

    images = list(map(gaussian, centres, widths, masses))
    centre, width, mass = np.average([centres, widths, masses], axis=1, weights=weights)
    result = colorot.barycenter(images, weights)
    exact = gaussian(centre, width, mass)
    np.testing.assert_allclose(result.image, exact, atol=0.01 * exact.max())
    np.testing.assert_allclose(
        result.distances, np.hypot(centres - centre, widths - width), atol=2e-3
    )
    np.testing.assert_allclose(result.frames[:, 0], images * (mass / masses)[:, None], atol=1e-4)
    np.testing.assert_array_equal(result.frames[:, -1], [result.image] * 3)


def test_a_result_describes_itself_and_can_be_pickled():
    seen = []
    result = pickle.loads(pickle.dumps(colorot.barycenter(SIGNALS, callback=seen.append)))
    assert result.frames.shape == (3, 17, 5)
    assert result.history == tuple(seen)
    assert f"3 images of shape (5,), converged after {result.iterations}" in repr(result)


def test_running_out_of_iterations_warns():
    with pytest.warns(colorot.ConvergenceWarning, match="raise max_iter or tol$") as caught:
        assert colorot.barycenter(SIGNALS, max_iter=3).status == "max_iter"
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        ({"images": SIGNALS[:1]}, ValueError, "at least two"),
        ({"images": 3}, TypeError, "sequence of arrays"),
        ({"images": [[1, 2], [1, 2, 3]]}, ValueError, r"images\[1\] has shape \(3,\)"),
        ({"images": [[1, 2], [0, 0]]}, ValueError, r"images\[1\] has no mass"),
        ({"images": [[1, 2], [1, -2]]}, ValueError, r"images\[1\] has negative"),
        ({"weights": [1, 2]}, ValueError, "each of the 3 images"),
        ({"weights": [1, -1, 1]}, ValueError, "non-negative"),
        ({"weights": [0, 0, 0]}, ValueError, "one must be positive"),
        ({"weights": [1, np.nan, 1]}, ValueError, "finite"),
        ({"weights": "abc"}, TypeError, "numbers"),
        ({"bounds": (0, 0.1)}, ValueError, "cannot hold the mass"),
        ({"images": [[1, 0, 2], [2, 0, 1]], "cost": [1, np.inf, 1]}, ValueError, "impossible"),
        *(({name: 1}, TypeError, f"no {name}, because") for name in ("penalty", "reach", "comm")),
        ({"step": 4}, TypeError, "unexpected keyword argument 'step'"),
    ],
)
def test_bad_input(call, error, text):
    with pytest.raises(error, match=text):
        colorot.barycenter(**{"images": SIGNALS} | call)
