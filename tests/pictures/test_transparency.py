"""Pictures that keep their transparency, and points that follow a fit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from colorot._pictures import FITS, as_picture, composite, fit_picture, fit_points, with_alpha

RGBA = np.random.default_rng(0).integers(0, 256, (6, 8, 4), np.uint8)


@pytest.mark.parametrize("form", ["array", "pillow", "a.png", "a.tif"])
def test_alpha_is_kept_straight(form, tmp_path):
    source = RGBA if form == "array" else Image.fromarray(RGBA)
    if "." in form:
        source.save(tmp_path / form)
        source = tmp_path / form
    kept = as_picture(source, "start", alpha=True)
    assert_allclose(kept, RGBA / 255, atol=1e-6)
    assert_allclose(composite(kept, (0, 0, 0)), as_picture(source, "start"), atol=1e-6)
    ground = Image.new("RGBA", (8, 6), (255, 102, 0))
    truth = np.asarray(Image.alpha_composite(ground, Image.fromarray(RGBA)))[..., :3] / 255
    assert_allclose(composite(kept, (1, 0.4, 0)), truth, atol=1 / 255)


def test_an_opaque_picture_has_three_channels():
    opaque = RGBA | np.uint8([0, 0, 0, 255])
    assert as_picture(opaque, "start", alpha=True).shape == (6, 8, 3)


@pytest.mark.parametrize("channels", [(), (1,), (2,), (3,), (4,)])
@pytest.mark.parametrize(("white", "secret"), [(1.0, np.nan), (1.0, -9999), (np.uint8(255), 77)])
def test_what_a_mask_hides_is_transparent(channels, white, secret):
    data = np.full((3, 4, *channels), white)
    data[(1, 2, 0)[: data.ndim]] = secret
    masked = np.ma.masked_where(data != white, data)
    truth = np.ones((3, 4, 4))
    truth[1, 2] = 0
    assert_array_equal(as_picture(masked, "start", alpha=True), truth)
    assert_array_equal(as_picture(masked, "start"), truth[..., :3])


@pytest.mark.parametrize("shape", [(7, 9), (50, 31)])
@pytest.mark.parametrize("fit", FITS)
def test_hidden_colours_leave_no_fringe(shape, fit):
    logo = np.zeros((20, 20, 4), np.float32)
    logo[5:15, 5:15] = (1, 0.8, 0.5, 1)
    fitted = fit_picture(logo, shape, fit)
    seen = fitted[fitted[..., 3] > 1e-3]
    assert seen[:, 3].min() < 0.9
    assert np.abs(seen[:, :3] - (1, 0.8, 0.5)).max() < 1e-3


def test_bars_are_transparent():
    fitted = fit_picture(with_alpha(np.ones((4, 4, 3), np.float32)), (4, 8), "contain")
    assert_allclose(fitted[0, :, 3], [0, 0, 1, 1, 1, 1, 0, 0], atol=1e-6)


@pytest.mark.parametrize("shape", [(40, 60), (33, 71), (90, 64)])
@pytest.mark.parametrize("fit", FITS)
def test_points_go_where_the_picture_goes(shape, fit):
    y, x = np.indices((40, 60))
    spot = np.exp(-((x - 26.3) ** 2 + (y - 17.6) ** 2) / 10).astype(np.float32)
    fitted = fit_picture(spot[..., None], shape, fit)[..., 0]
    centre = [(fitted * each).sum() / fitted.sum() for each in np.indices(shape)[::-1]]
    assert_allclose(fit_points([[26.3, 17.6]], spot.shape, shape, fit)[0], centre, atol=0.02)
