"""Films are read back with Pillow, PyAV and NumPy and compared with their frames."""

import io
import sys
import tracemalloc

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence
from skimage import data

from colorot._films import animation_bytes, check_film_path, write_film

ANIMATIONS = ["out.gif", "out.webp", "out.apng"]
NAMES = [*ANIMATIONS, "out.mp4", "out.png", "out.npy", "%03d.png"]


def color(index):
    return np.array([20 + 20 * (index % 11), 230 - 15 * (index % 11), 77])


def flat(index, shape=(10, 14)):
    return np.full((*shape, 3), color(index) / 255, np.float32)


def read_animation(file):
    frames, delays = [], []
    with Image.open(file) as image:
        assert image.info["loop"] == 0
        for frame in ImageSequence.Iterator(image):
            frames.append(np.asarray(frame.convert("RGB"), int))
            delays.append(frame.info["duration"])
    return np.array(frames), delays


def assert_shows(frames, indices, levels):
    assert_allclose(frames, [255 * flat(i, frames[0].shape[:2]) for i in indices], 0, levels + 1e-3)


@pytest.mark.parametrize(("name", "levels"), [("a.GIF", 1), ("a.WebP", 3), ("a.apng", 0)])
@pytest.mark.parametrize(
    ("n_frames", "bounce", "order"),
    [(4, False, [0, 1, 2, 3]), (4, True, [0, 1, 2, 3, 2, 1]), (2, True, [0, 1]), (1, True, [0])],
)
def test_animation_frames(tmp_path, name, levels, n_frames, bounce, order):
    write_film(tmp_path / name, lambda i: flat(i, (9, 13)), n_frames, fps=10, bounce=bounce)
    frames, _ = read_animation(tmp_path / name)
    assert frames.shape == (len(order), 9, 13, 3)
    assert_shows(frames, order, levels)


@pytest.mark.parametrize("name", ANIMATIONS)
@pytest.mark.parametrize("fps", [0.01, 7, 24, 29.97, 50])
def test_equal_frames_are_kept_and_time_adds_up(tmp_path, name, fps):
    write_film(tmp_path / name, lambda _: flat(0), 33, fps=fps)
    frames, delays = read_animation(tmp_path / name)
    tick = 10 if name == "out.gif" else 1
    assert len(frames) == 33
    assert sum(delays) == pytest.approx(33000 / fps, abs=tick / 2)
    assert max(delays) - min(delays) <= tick


@pytest.mark.parametrize(("name", "shortest"), [("out.gif", 20), ("out.webp", 11)])
@pytest.mark.parametrize("bounce", [False, True])
def test_fast_films_keep_their_length_and_ends(tmp_path, name, shortest, bounce):
    write_film(tmp_path / name, flat, 10, fps=100, bounce=bounce)
    frames, delays = read_animation(tmp_path / name)
    assert min(delays) >= shortest
    assert sum(delays) == (180 if bounce else 100)
    assert_shows(frames[[0, len(frames) // 2 if bounce else -1]], [0, 9], 3)


def test_gif_of_a_photograph_is_faithful_and_does_not_flicker(tmp_path):
    photograph = data.astronaut()[::4, ::4]

    def frame(index):
        picture = photograph / 255
        picture[:8, 8 * index : 8 * index + 8] = 1, 0, 1
        return picture

    write_film(tmp_path / "out.gif", frame, 4, fps=10)
    frames, _ = read_animation(tmp_path / "out.gif")
    assert (frames[:, 8:] == frames[0, 8:]).all()
    assert len(np.unique(frames.reshape(-1, 3), axis=0)) <= 256
    assert np.sqrt(np.mean((frames[0] - 255 * frame(0)) ** 2)) < 6
    assert (frames[0, 8:][(photograph[8:] == 0).all(axis=2)] == 0).all()


def test_gif_palette_covers_frames_between_its_samples(tmp_path):
    fade = np.linspace([1, 0, 0], [0, 0, 1], 60)
    write_film(tmp_path / "out.gif", lambda i: np.full((4, 4, 3), fade[i]), 60, fps=25)
    frames, _ = read_animation(tmp_path / "out.gif")
    assert_allclose(frames.mean(axis=(1, 2)), 255 * fade, atol=2)


def test_animation_bytes():
    frames, delays = read_animation(io.BytesIO(animation_bytes(flat, 3, 20)))
    assert_shows(frames, [0, 1, 2, 1], 1)
    assert delays == [50] * 4


@pytest.mark.parametrize(
    ("shape", "stored"), [((32, 48),) * 2, ((33, 47), (34, 48)), ((1, 1), (2, 2))]
)
@pytest.mark.parametrize("fps", [0.5, 29.97])
def test_mp4(tmp_path, shape, stored, fps):
    write_film(tmp_path / "out.MP4", lambda i: flat(5 * i, shape), 3, fps=fps, bounce=True)
    with av.open(tmp_path / "out.MP4") as container:
        stream = container.streams.video[0]
        frames = np.array([frame.to_ndarray(format="rgb24") for frame in container.decode(stream)])
        codec = stream.codec_context
        assert (codec.name, codec.pix_fmt) == ("h264", "yuv420p")
        tags = codec.colorspace, codec.color_primaries, codec.color_trc, codec.color_range
        assert tags == (1, 1, 13, 1)
        assert stream.duration * stream.time_base == pytest.approx(4 / fps)
    assert frames.shape == (4, *stored, 3)
    assert_shows(frames, [0, 5, 10, 5], 4)


def test_mp4_uses_the_matrix_that_it_declares(tmp_path):
    write_film(tmp_path / "red.mp4", lambda _: np.full((32, 32, 3), [1.0, 0, 0]), 1, fps=25)
    with av.open(tmp_path / "red.mp4") as container:
        planes = next(container.decode(video=0)).to_ndarray()
    assert_allclose(planes[[0, 32, 40], 0], [63, 102, 240], atol=1)  # BT.709 red, limited range.


@pytest.mark.parametrize(("n_frames", "shown"), [(1, [0]), (3, [0, 1, 2]), (33, range(0, 33, 4))])
def test_strip(tmp_path, n_frames, shown):
    write_film(tmp_path / "out.png", flat, n_frames, fps=25, bounce=True)
    with Image.open(tmp_path / "out.png") as strip:
        assert_array_equal(strip, np.hstack([np.full((10, 14, 3), color(i)) for i in shown]))


def test_values_are_clipped_and_rounded(tmp_path):
    frame = np.array([[[-0.3, 100.6 / 255, 1.4]]], np.float32)
    write_film(tmp_path / "out.png", lambda _: frame, 1, fps=25)
    with Image.open(tmp_path / "out.png") as strip:
        assert strip.getpixel((0, 0)) == (0, 101, 255)
    assert frame[0, 0, 2] == np.float32(1.4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_npy_keeps_values_and_dtype(tmp_path, dtype):
    frames = np.asfortranarray(np.random.default_rng(0).normal(size=(3, 4, 5, 3)), dtype)
    write_film(tmp_path / "out.NPY", frames.__getitem__, 3, fps=25, bounce=True)
    assert_array_equal(np.load(tmp_path / "out.NPY"), frames[[0, 1, 2, 1]], strict=True)


@pytest.mark.parametrize(
    ("pattern", "levels"), [("%03d.png", 0), ("f%d.JPG", 2), ("%02d.tif", 0), ("%d.webp", 3)]
)
def test_numbered_files(tmp_path, pattern, levels):
    write_film(tmp_path / "frames" / pattern, flat, 3, fps=25, bounce=True)
    paths = sorted((tmp_path / "frames").iterdir())
    assert [path.name for path in paths] == [pattern % number for number in range(4)]
    assert_shows([np.asarray(Image.open(path)) for path in paths], [0, 1, 2, 1], levels)


@pytest.mark.parametrize("name", ["100%.gif", "my%20dog.gif", "50%done.gif", "my%20docs/a.gif"])
def test_a_percent_sign_alone_makes_no_pattern(tmp_path, name):
    write_film(tmp_path / name, flat, 2, fps=25)
    assert_shows(read_animation(tmp_path / name)[0], [0, 1], 1)


@pytest.mark.parametrize("name", ["out.webp", "out.apng", "%d.png"])
def test_bounce_renders_each_frame_once(tmp_path, name):
    rendered = []
    write_film(tmp_path / name, lambda i: rendered.append(i) or flat(i), 4, fps=25, bounce=True)
    assert rendered == [0, 1, 2, 3]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_failure_leaves_the_old_file(tmp_path, name, error):
    def frame(index):
        if index == 3:
            raise error
        return flat(index)

    old = tmp_path / name.replace("%03d", "000")
    old.write_text("old")
    with pytest.raises(error):
        write_film(tmp_path / name, frame, 5, fps=25)
    assert list(tmp_path.iterdir()) == [old]
    assert old.read_text() == "old"


@pytest.mark.parametrize("name", NAMES)
def test_memory_does_not_grow_with_length(tmp_path, name):
    noise = np.random.default_rng(0).random((96, 96, 1), np.float32).repeat(3, axis=2)

    def peak(n_frames):
        tracemalloc.start()
        write_film(tmp_path / name, lambda _: noise.copy(), n_frames, fps=25, bounce=True)
        result = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return result

    # Twice, since one run may meet the growth of the interpreter's table of interned paths.
    assert peak(13) + 3 * noise.nbytes > min(peak(65), peak(65))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("out.avi", r"\.mp4, \.gif, \.webp"),
        ("out", r"\.mp4, \.gif, \.webp"),
        ("%d-%d.png", "exactly one"),
        ("%s.png", "exactly one"),
        ("%03d/a.png", "exactly one"),
        ("%03d.mp4", r"must end in one of \.png"),
    ],
)
def test_bad_names(tmp_path, name, message):
    with pytest.raises(ValueError, match=message):
        check_film_path(tmp_path / name)


@pytest.mark.parametrize("name", NAMES)
def test_check_tries_the_place_and_leaves_nothing(tmp_path, name):
    check_film_path(tmp_path / "new" / name)
    assert not list(tmp_path.iterdir())
    (tmp_path / "new").touch()
    with pytest.raises(OSError, match="cannot write"):
        check_film_path(tmp_path / "new" / name)


def test_missing_pyav(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(ImportError, match=r"colorot\[video\]"):
        check_film_path(tmp_path / "out.mp4")


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        *[({"fps": fps}, ValueError, "fps") for fps in (0, -1, np.nan, np.inf)],
        ({"fps": "25"}, TypeError, "fps"),
        ({"n_frames": 0}, ValueError, "n_frames"),
        ({"n_frames": 2.5}, TypeError, "n_frames"),
        ({"frame": lambda _: np.zeros((4, 4))}, ValueError, r"\(H, W, 3\)"),
        ({"frame": lambda i: flat(0, (4, 4 + i))}, ValueError, "frame 1 has shape"),
        ({"frame": lambda _: flat(0) * np.nan}, ValueError, "NaN"),
        ({"frame": lambda _: flat(0, (1, 16384))}, ValueError, "at most 16383"),
    ],
)
def test_bad_arguments(tmp_path, changes, error, message):
    with pytest.raises(error, match=message):
        write_film(tmp_path / "out.webp", **{"frame": flat, "n_frames": 2, "fps": 25, **changes})
    assert not list(tmp_path.iterdir())
