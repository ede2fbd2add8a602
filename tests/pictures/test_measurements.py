"""Measured data keeps its shape and values, and what a picture of it loses is said."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from colorot._pictures import read_data, read_image, read_picture

STACK = np.random.default_rng(0).integers(0, 4096, (5, 6, 7, 8), np.uint16)
VOLUME, RGB = STACK[0], (STACK[0, :, :, :3] >> 4).astype(np.uint8)
GRAY = {"photometric": "minisblack"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.bin"


def assert_holds(path, values, channel_axis):
    data = read_data(path)
    assert_array_equal(data.values, values, strict=False)
    assert (data.values.shape, data.channel_axis) == (values.shape, channel_axis)


@pytest.mark.parametrize(
    ("values", "options", "channel_axis"),
    [
        (VOLUME[0], {}, None),
        (VOLUME[0, :1], {}, None),
        (VOLUME[0] - 70.5, {}, None),
        (VOLUME[0] > 2000, {}, None),
        (VOLUME, GRAY, None),
        (VOLUME, {**GRAY, "metadata": None, "compression": "zlib"}, None),
        (VOLUME, {**GRAY, "byteorder": ">", "bigtiff": True}, None),
        (VOLUME, {**GRAY, "planarconfig": "contig"}, 2),
        (VOLUME, {**GRAY, "planarconfig": "separate"}, 0),
        (VOLUME, {"imagej": True, "metadata": {"axes": "ZYX"}, "truncate": True}, None),
        (STACK, {"imagej": True, "metadata": {"axes": "ZCYX"}}, 1),
        (STACK, {**GRAY, "ome": True, "metadata": {"axes": "CZYX"}}, 0),
        (STACK[..., :3], {"photometric": "rgb"}, 3),
    ],
)
def test_tiff_as_it_was_written(path, values, options, channel_axis):
    tifffile.imwrite(path, values, **options)
    assert_holds(path, values, channel_axis)


def test_pages_written_one_by_one_are_a_volume(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(RGB[::2, ::2], subfiletype=1)
        for page in VOLUME:
            tiff.write(page)
    assert_holds(path, VOLUME, None)


def test_unlike_images_in_one_tiff_are_not_dropped_silently(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(VOLUME, **GRAY)
        tiff.write(RGB)
    with pytest.warns(UserWarning, match="2 separate images"):
        assert_holds(path, VOLUME, None)


@pytest.mark.parametrize("writer", ["plain", "imagej", "ome", "pillow"])
@pytest.mark.parametrize("fraction", [0.3, 0.6, 0.9])
def test_a_stack_that_is_cut_short_is_refused(path, writer, fraction):
    volume = np.tile(VOLUME, (1, 8, 8))
    if writer == "pillow":
        first, *rest = map(Image.fromarray, volume)
        first.save(path, "TIFF", save_all=True, append_images=rest)
    else:
        tifffile.imwrite(path, volume, imagej=writer == "imagej", ome=writer == "ome", **GRAY)
    assert_holds(path, volume, None)
    path.write_bytes(path.read_bytes()[: int(fraction * path.stat().st_size)])
    with pytest.raises(ValueError, match="truncated"):
        read_data(path)


@pytest.mark.parametrize("kind", ["PNG", "JPEG2000", "PPM"])
def test_deep_grey_is_2d_and_unscaled(path, kind):
    Image.fromarray(VOLUME[0]).save(path, kind)
    assert_holds(path, VOLUME[0], None)


@pytest.mark.parametrize("kind", ["PNG", "GIF", "BMP"])
def test_masks_and_grey_palettes_are_2d(path, kind):
    Image.fromarray(RGB[..., 0]).convert("P").save(path, kind)
    assert_holds(path, RGB[..., 0], None)
    if kind != "GIF":
        Image.fromarray(RGB[..., 0] > 99).save(path, kind)
        assert_holds(path, RGB[..., 0] > 99, None)


def test_alpha_is_a_channel_only_if_it_is_used(path):
    Image.fromarray(RGB).convert("RGBA").save(path, "PNG")
    assert_holds(path, RGB, 2)
    Image.fromarray(RGB[..., [0, 1, 2, 0]]).save(path, "PNG")
    with pytest.warns(UserWarning, match="transparency"):
        assert_holds(path, RGB[..., [0, 1, 2, 0]], 2)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ([1j], "complex"),
        (["a"], "not real"),
        ([None], "objects"),
        ([], "no image"),
        (1, "no image"),
    ],
)
def test_arrays_that_are_no_images(tmp_path, values, reason):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(ValueError, match=f"a.npy: .*{reason}"):
        read_data(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (GRAY, "6 pages"),
        ({"imagej": True, "truncate": True}, "6 pages"),
        ({**GRAY, "planarconfig": "separate"}, r"bands \(5\)"),
    ],
)
def test_a_picture_of_a_stack_warns_at_the_caller(path, options, words):
    tifffile.imwrite(path, VOLUME, **options)
    with pytest.warns(UserWarning, match=f"{words}.*--raw") as told:
        assert_allclose(read_image(path)[..., 0], VOLUME[0] / 65535, 1e-6)
    assert [each.filename for each in told] == [__file__]


def test_a_pyramid_is_one_picture(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(RGB)
        tiff.write(RGB[::2, ::2], subfiletype=1)
    assert read_image(path).shape == RGB.shape


@pytest.mark.parametrize("kind", ["GIF", "PNG", "WEBP", "AVIF"])
def test_an_animation_where_a_still_is_wanted(path, kind):
    first, second = Image.fromarray(RGB), Image.fromarray(~RGB)
    first.save(path, kind, save_all=True, append_images=[second])
    with pytest.warns(UserWarning, match="2 frames"):
        read_picture(path, still=True)


def blob(peak):
    y, x = np.mgrid[:24, :24]
    return peak * np.exp(-((y - 12) ** 2 + (x - 7) ** 2) / 10, dtype=np.float32)


@pytest.mark.parametrize(
    "values", [blob(3000), blob(3), blob(1) - 0.2, blob(2000).astype("i2") - 1000]
)
def test_clipping_warns(path, values):
    tifffile.imwrite(path, values)
    with pytest.warns(UserWarning, match="clipped.*--raw"):
        read_image(path)


def test_highlights_are_clipped_quietly(path):
    tifffile.imwrite(path, 0.5 + blob(1.2))
    assert_array_equal(read_image(path)[..., 0], np.minimum(0.5 + blob(1.2), 1))
