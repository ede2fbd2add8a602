"""The gradient, against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import colorot
from bench.distance_pairs import blob, digit, grey
from bench.scenes import photograph


def blobs():
    return blob(32, (0.3, 0.4), (0.08, 0.12), 20), blob(32, (0.6, 0.6), (0.1, 0.07))


def tinted():
    start, end = blobs()
    return start[..., None] * [1, 0.3, 0.2], end[..., None] * [0.3, 1, 0.4]


def patches():
    start, end = np.zeros((2, 3, 40, 40))
    start[:, 2:12, 3:15] = photograph("coffee", 12)[:10].transpose(2, 0, 1) + 0.3
    end[:, 25:37, 20:32] = photograph("chelsea", 12).transpose(2, 0, 1) + 0.3
    return start, end


CASES = {
    "grey": (lambda: (grey("camera", 64), grey("coffee", 64)), {}),
    "grey, p = 1": (lambda: (grey("camera", 40), grey("coffee", 40)), {"p": 1}),
    "periodic": (
        lambda: (grey("camera", 32), grey("coffee", 32)),
        {"p": 1.5, "boundary": "periodic", "spacing": (3, 2)},
    ),
    "colour": (lambda: (photograph("coffee", 24), photograph("chelsea", 24)), {}),
    "colour, p = 1": (lambda: (photograph("coffee", 24), photograph("chelsea", 24)), {"p": 1}),
    "blobs": (blobs, {}),
    "tinted blobs": (tinted, {}),
    "patches far apart": (patches, {"channel_axis": 0}),
    "digits": (lambda: (digit(1), digit(7)), {}),
    "digits, p = 1": (lambda: (digit(1), digit(7)), {"p": 1}),
    "a shift": (lambda: (digit(1), np.roll(digit(1), 3, 1)), {}),
}


@pytest.mark.parametrize("name", CASES)
def test_along_smooth_directions(name):
    make, options = CASES[name]
    images = make()
    value, *gradients = colorot.distance(*images, gradient=True, **options)
    assert value == colorot.distance(*images, **options)
    for side, (image, gradient) in enumerate(zip(images, gradients, strict=True)):
        assert gradient.shape == image.shape
        assert abs(np.sum(gradient * image)) < 1e-9 * value  # Scaling changes nothing.
        places = np.indices(image.shape) / np.reshape(image.shape, (-1,) + (1,) * image.ndim)
        waves = [image * np.cos(3 * place) for place in places]
        direction = max(waves, key=lambda wave: abs(np.sum(gradient * wave)))
        values = []
        for step in (-0.1, 0.1):
            moved = list(images)
            moved[side] = image + step * direction
            values.append(colorot.distance(*moved, rtol=0.005, **options))
        assert np.sum(gradient * direction) == pytest.approx(np.diff(values)[0] / 0.2, rel=0.05)


@pytest.mark.parametrize("boundary", ["mirror", "periodic"])
@pytest.mark.parametrize("p", [1.2, 2])
def test_each_entry_of_a_signal_even_where_it_is_zero(rng, boundary, p):
    start, end = rng.random((2, 12))
    start[[0, 5, 6]] = end[[2, 11]] = 0
    options = {"p": p, "boundary": boundary, "spacing": 2.5}
    value, d_start, d_end = colorot.distance(start, end, gradient=True, **options)
    for gradient, (a, b) in ((d_start, (1, 0)), (d_end, (0, 1))):
        moved = [colorot.distance(start + a * s, end + b * s, **options) for s in 1e-7 * np.eye(12)]
        assert_allclose(gradient, (np.array(moved) - value) / 1e-7, atol=0.01 * np.ptp(gradient))


def test_mass_added_to_the_empty_part_of_an_image():
    start, end = digit(1), np.roll(digit(7), 4, 1)
    value, d_start, _ = colorot.distance(start, end, rtol=0.003, gradient=True)
    added = np.zeros_like(start)
    added[22:26, :4] = start.sum() / 16 / 500
    change = colorot.distance(start + added, end, rtol=0.003) - value
    assert np.sum(d_start * added) == pytest.approx(change, rel=0.1)


def test_it_is_by_the_entries_as_given(rng):
    start, end = rng.integers(1, 256, (2, 20), np.uint8)
    small = colorot.distance(start, end * 1e-200, gradient=True)
    plain = colorot.distance(start / 255, end / 255, gradient=True)
    assert_allclose(small[1] * 255, plain[1])
    assert_allclose(small[2] * 255e-200, plain[2])


def test_it_is_zero_between_equal_images(rng):
    image = rng.random((5, 6, 3))
    value, d_start, d_end = colorot.distance(image, 0.3 * image, gradient=True)
    assert value == 0
    assert d_start.shape == d_end.shape == image.shape
    assert not np.any([d_start, d_end])
