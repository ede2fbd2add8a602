"""Unusual input gives the right result, and bad input a clear error."""

import numpy as np
import pytest
from PIL import Image

import colorot
from colorot import Tuning


@pytest.fixture
def pair(rng):
    return 0.1 + rng.random((2, 6, 7, 3))


def short(start, end, **options):
    return colorot.solve(start, end, **{"steps": 4, "tol": 0, "max_iter": 30} | options)


@pytest.mark.parametrize("options", [{}, {"p": 1.2}, {"penalty": 1}, {"balance": True}], ids=str)
@pytest.mark.parametrize("scale", [0, 1])
def test_identical_and_black_images_stand_still(pair, scale, options):
    image = scale * pair[0]
    result = colorot.solve(image, image, **options)
    assert result.converged
    assert result.iterations <= 10
    assert result.objective == result._outcome.distance == 0
    np.testing.assert_allclose(
        result.frames, np.broadcast_to(image, result.frames.shape), atol=1e-6
    )
    assert not result.velocity().any()


@pytest.mark.parametrize("change", [1e-7, 1e-5, 1e-3, 1e-2])
def test_nearly_identical_images_converge(pair, change):
    result = colorot.solve(pair[0], pair[0] + change * pair[1])
    assert result.converged
    assert result._outcome.distance < 3 * change + 1e-6


@pytest.mark.parametrize("options", [{}, {"penalty": 100}], ids=str)
@pytest.mark.parametrize("mass", [0, 0.5])
def test_mass_that_appears_on_black_converges(mass, options):
    spot = np.exp(-np.square(np.indices((12, 12)) - 3).sum(axis=0) / 3)
    assert colorot.solve(mass * spot, spot[::-1, ::-1], max_iter=3000, **options).converged


@pytest.mark.parametrize("color_boundary", ["mirror", "periodic"])
def test_one_red_pixel_to_one_blue_converges(color_boundary):
    result = colorot.solve([[[1.0, 0, 0]]], [[[0, 0, 1.0]]], color_boundary=color_boundary)
    assert result.converged
    assert result.frames[16, 0, 0, 0] == pytest.approx(result.frames[16, 0, 0, 2], abs=0.01)


def test_single_lit_pixels_travel():
    start, end = np.zeros((2, 9, 9))
    start[2, 2] = end[2, 6] = 1
    result = colorot.solve(start, end, steps=8)
    np.testing.assert_allclose(result.frames.sum(axis=(1, 2)), 1, atol=1e-4)
    np.testing.assert_allclose(
        result.frames.sum(axis=1) @ np.arange(9), np.linspace(2, 6, 9), atol=0.2
    )
    assert result._outcome.distance == pytest.approx(4 / 9, rel=0.1)


@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (1, 9, 1)])
def test_a_single_row_is_a_signal(rng, shape):
    start, end = rng.random((2, 9))
    row = short(start.reshape(shape), end.reshape(shape), channel_axis=None)
    np.testing.assert_allclose(row.frames.reshape(5, 9), short(start, end).frames, atol=1e-6)


def test_a_single_cell_fades():
    np.testing.assert_allclose(colorot.solve([1], [3], steps=4).frames[:, 0], [1, 1.5, 2, 2.5, 3])


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda a: a.astype(">f8"),
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
        lambda a: a[::-1].copy()[::-1],
        np.ma.masked_invalid,
    ],
)
def test_the_form_of_an_array_does_not_matter(pair, convert):
    before = pair.copy()
    np.testing.assert_array_equal(short(*map(convert, pair)).frames, short(*pair).frames)
    np.testing.assert_array_equal(pair, before)


@pytest.mark.parametrize(
    ("dtype", "top"), [("u1", 255), ("<u2", 65535), (">u2", 65535), ("i2", 1), ("u4", 1), ("?", 1)]
)
def test_only_uint8_and_uint16_are_scaled(dtype, top):
    assert short(np.ones(3, dtype), np.ones(3, dtype)).frames[0, 0] == np.float32(1 / top)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("scale", [1e-20, 1e-5, 255, 1e5, 1e20])
@pytest.mark.parametrize("model", ["plain", "penalty", "tv", "bounds", "balance"])
def test_any_magnitude(pair, scale, dtype, model):
    def solve(scale):
        options = {
            "plain": {"p": 1.5},
            "penalty": {"penalty": 1 / scale},
            "tv": {"tv": 0.01},
            "bounds": {"bounds": (0.4 * scale, 0.8 * scale)},
            "balance": {"balance": True},
        }
        return short(*(scale * pair), dtype=dtype, **options[model])

    plain, scaled = solve(1), solve(scale)
    assert scaled.frames.dtype == dtype
    np.testing.assert_allclose(scaled.frames / scale, plain.frames, atol=1e-4)
    np.testing.assert_allclose(scaled.momentum[1] / scale, plain.momentum[1], atol=1e-4)
    assert scaled.objective / scale == pytest.approx(plain.objective, rel=1e-3)
    assert scaled.distance == pytest.approx(plain.distance, rel=1e-3)


@pytest.mark.parametrize("scale", [1e-20, 1e20])
@pytest.mark.parametrize("options", [{"penalty": 1}, {"bounds": (0, None)}], ids=str)
def test_weights_that_a_magnitude_makes_extreme(pair, scale, options):
    pair = pair / pair.mean(axis=(1, 2, 3), keepdims=True)
    result = colorot.solve(*(scale * pair), steps=4, **options)
    if "penalty" in options and scale < 1:
        expected = np.linspace(*pair, 5)
    else:
        expected = colorot.solve(*pair, steps=4, bounds=options.get("bounds")).frames
    np.testing.assert_allclose(result.frames / scale, expected, atol=0.02)
    assert np.isfinite([result.objective, result._outcome.distance]).all()


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_any_spacing(pair, unit):
    plain, scaled = short(*pair), short(*pair, spacing=unit / 7, color_spacing=unit / 3)
    np.testing.assert_allclose(scaled.frames, plain.frames, atol=1e-4)
    assert scaled.distance / unit == pytest.approx(plain.distance, rel=1e-3)


def test_rounding_below_zero_counts_as_zero():
    assert short([1, -5e-7], [0, 1]).frames[0, 1] == 0


@pytest.mark.parametrize(
    ("start", "end", "error", "message"),
    [
        ([1, np.nan], [1, 1], ValueError, "start contains NaN"),
        ([1, 1], [1, np.inf], ValueError, "end contains NaN or infinity"),
        ([1, -0.01], [1, 1], ValueError, "start has negative.*clip"),
        ([1, 1], [1, 1, 1], ValueError, r"\(2,\).*\(3,\).*resize"),
        ([], [], ValueError, "empty"),
        (1, 2, ValueError, "at least one axis"),
        ([[1, 2], [3]], [1], ValueError, "rectangular"),
        ([1j], [1], TypeError, "real numbers"),
        ("a.png", "b.png", TypeError, "read_image"),
        (np.ma.masked_equal([1, 2], 1), [1, 2], ValueError, "masked"),
        (Image.new("P", (2, 2)), np.ones((2, 2)), ValueError, "palette"),
        (np.ones((5, 5, 4)), np.ones((5, 5, 4)), ValueError, "channel_axis=-1.*channel_axis=None"),
        (np.ones((3, 5, 5)), np.ones((3, 5, 5)), ValueError, "channel_axis=0"),
        (np.ones((2, 2, 2, 2, 3)), np.ones((2, 2, 2, 2, 3)), ValueError, "at most three"),
        ([1e60, 0], [0, 1e60], ValueError, "float64"),
        ([1e-60, 0], [0, 1e-60], ValueError, "float64"),
    ],
)
def test_bad_images(start, end, error, message):
    with pytest.raises(error, match=message):
        colorot.solve(start, end)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("steps", 1, ValueError),
        ("steps", 2.5, TypeError),
        ("p", 1, ValueError),
        ("p", 2.1, ValueError),
        ("p", np.nan, ValueError),
        ("penalty", 0, ValueError),
        ("penalty", np.inf, ValueError),
        ("tv", -1, ValueError),
        ("tv_norm", "l1", ValueError),
        ("bounds", 1, TypeError),
        ("bounds", (1, 0), ValueError),
        ("bounds", (0, np.nan), ValueError),
        ("bounds", (0, 0.1), ValueError),
        ("bounds", (0.9, 2), ValueError),
        ("balance", "no", TypeError),
        ("channel_axis", 3, ValueError),
        ("channel_axis", "last", TypeError),
        ("boundary", "wrap", ValueError),
        ("boundary", ["mirror"] * 3, ValueError),
        ("color_boundary", None, ValueError),
        ("spacing", (1, 0), ValueError),
        ("color_spacing", "1", TypeError),
        ("tol", -1, ValueError),
        ("max_iter", 0, ValueError),
        ("dtype", "float16", ValueError),
        ("dtype", "nonsense", ValueError),
        ("n_threads", 0, ValueError),
        ("init", "run.npz", TypeError),
        ("callback", 1, TypeError),
        ("tuning", {"sigma": 1}, TypeError),
    ],
)
def test_bad_options_are_named(pair, name, value, error):
    with pytest.raises(error, match=name):
        colorot.solve(*pair, **{name: value})


@pytest.mark.parametrize(
    "settings",
    [
        {"sigma": 0},
        {"sigma": 2, "tau": 1},
        {"theta": 0},
        {"theta": 0.5},
        {"relaxation": 2},
        {"linear_solver": "lu"},
    ],
    ids=str,
)
def test_bad_tuning(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        Tuning(**settings)


@pytest.mark.parametrize("solver", ["schur", "cg"])
def test_penalised_solvers_refuse_the_constrained_model(pair, solver):
    with pytest.raises(ValueError, match="set penalty"):
        colorot.solve(*pair, tuning=Tuning(linear_solver=solver))


def test_overflow_is_an_error_and_not_a_result(pair):
    with pytest.raises(ValueError, match="overflowed"):
        colorot.solve(*(1e25 * pair), tuning=Tuning.paper())


def test_a_problem_too_large_is_refused_before_its_input_is_read():
    huge = np.broadcast_to(np.nan, (200_000, 200_000, 3))
    with pytest.raises(MemoryError, match=r"needs about .* GiB.*morph"):
        colorot.solve(huge, huge)
