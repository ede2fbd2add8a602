"""The manual's recipe for many pairs, on a local Dask cluster."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from PIL import Image

import colorot

RECIPE = Path(__file__).parents[2] / "examples" / "many_pairs.py"


def test_pairs_are_solved_on_a_local_cluster(tmp_path, rng):
    paths = [tmp_path / f"{index}.png" for index in range(3)]
    for path in paths:
        Image.fromarray(rng.integers(50, 256, (8, 10, 3), np.uint8)).save(path)
    command = [sys.executable, RECIPE, *paths, "--output", tmp_path / "out"]
    subprocess.run(command, check=True, timeout=180)
    for index in range(2):
        expected = colorot.solve(*map(colorot.read_image, paths[index : index + 2]), balance=True)
        result = colorot.load(tmp_path / "out" / f"{index:04d}.npz")
        np.testing.assert_allclose(result.frames, expected.frames, atol=1e-3)
