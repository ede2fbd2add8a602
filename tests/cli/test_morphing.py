"""``colorot morph``: folders, timing, points and transparency."""

from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal
from PIL import Image

import colorot


def save_flat(name, level):
    Image.new("L", (12, 8), level).save(name)


def levels_of(name):
    return np.rint(255 * np.load(name)[:, 4, 6, 0]).tolist()


def test_a_folder_stands_for_its_pictures_in_natural_order(run):
    Path("seq/inner.png").mkdir(parents=True)
    for name, level in {"f10.png": 90, "F2.PNG": 60, "f1.bmp": 30, "../last.png": 120}.items():
        save_flat(f"seq/{name}", level)
    for name in ("notes.txt", "._f1.png"):
        Path("seq", name).write_text("words")
    for _ in range(2):  # The second time, the output is in the folder.
        assert run("morph seq -o seq/out.npy last.png --frames 4") == 0
        assert levels_of("seq/out.npy") == [30, 60, 90, 120]


def test_folders_with_too_few_pictures(run, capsys):
    Path("seq").mkdir()
    assert run("morph seq -o out.gif") == 1
    assert "holds no pictures" in capsys.readouterr().err
    save_flat("seq/a.png", 9)
    assert run("morph seq -o out.gif") == 1
    assert "two or more" in capsys.readouterr().err


def test_loop_hold_and_ease(run):
    save_flat("a.png", 40), save_flat("b.png", 200)
    assert run("morph a.png b.png -o out.npy --frames 4 --loop --hold 0.2 --fps 10") == 0
    assert levels_of("out.npy") == [40, 40, 40, 120, 200, 200, 200, 120]
    assert run("morph a.png b.png -o out.npy --frames 5 --ease smooth") == 0
    assert levels_of("out.npy") == [40, 65, 120, 175, 200]


def test_twelve_bits_come_back(run):
    ramp = np.linspace(0, 4095, 256).reshape(16, 16).astype(np.uint16)
    Image.fromarray(ramp).save("a.png"), np.save("b.npy", ramp[::-1])
    assert run("morph a.png b.npy -o %d.png --frames 3 --depth 16") == 0
    for name, expected in (("0.png", ramp), ("2.png", ramp[::-1])):
        assert_array_equal(np.rint(65535 * colorot.read_image(name)[..., 0]), expected)
    assert run("morph a.png b.npy -o out.gif --depth 16") == 1
