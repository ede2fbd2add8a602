"""The quality, speed and memory of `colorot.morph`.

The 4K pair is the two paths in ``COLOROT_BENCH_PICTURES``, joined by ``os.pathsep``, or else two of
scikit-image's pictures, enlarged.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import skimage.data
from PIL import Image

import colorot
from bench.baseline import seconds_per_iteration
from bench.memory import in_fresh_process, peak_bytes
from bench.report import Row, Tables
from bench.scenes import SCENES, Array, psnr

_SIDE = 512
_BARYCENTER_SIDE = 64
_BASELINE_SIDE = 100


def run(quick: bool) -> Tables:
    """Return the tables by title. A quick run has fewer scenes, and leaves out 4K."""
    names = ["slide", "warp"] if quick else list(SCENES)
    return {
        f"Halfway PSNR on known paths, {_SIDE} x {_SIDE}": [_quality(name) for name in names],
        f"Halfway PSNR beside POT, {_BARYCENTER_SIDE} x {_BARYCENTER_SIDE}": [
            _quality(name, _BARYCENTER_SIDE, with_barycenter=True) for name in ("slide", "warp")
        ],
        "Morphing: reading, solving and rendering, without encoding": _costs(quick),
    }


def _quality(name: str, side: int = _SIDE, with_barycenter: bool = False) -> Row:
    start, truth, end = SCENES[name].frames(side)
    halfway = {"morph": colorot.morph(start, end)(0.5), "cross-fade": (start + end) / 2}
    if with_barycenter:
        halfway["POT barycenter"] = _barycenter(start, end)
    scores = {f"{method} (dB)": round(psnr(guess, truth), 1) for method, guess in halfway.items()}
    return {"scene": name, **scores}


def _barycenter(start: Array, end: Array) -> Array:
    """POT's debiased convolutional barycenter of each channel."""
    from ot.bregman import convolutional_barycenter2d_debiased

    channels = []
    for pair in np.moveaxis(np.stack([start, end]), -1, 0) + 1e-9:
        masses = pair.sum(axis=(1, 2), keepdims=True)
        middle = convolutional_barycenter2d_debiased(
            pair / masses, 0.004, numItermax=300, stopThr=1e-9, warn=False
        )
        channels.append(middle * masses.mean())
    return np.clip(np.stack(channels, -1), 0, 1)


def _costs(quick: bool) -> list[Row]:
    iteration = seconds_per_iteration(_BASELINE_SIDE)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        pairs = [_drawn_pair(Path(folder), (_SIDE, _SIDE))]
        if not quick:
            pairs.append(_given_pair() or _drawn_pair(Path(folder), (3840, 2160)))
        for pair in pairs:
            for n_frames in (33,) if quick else (33, 330):
                row = in_fresh_process(_measure, pair, n_frames)
                rows.append(row | {"baseline iterations": round(row["seconds"] / iteration, 1)})
    return rows


def _given_pair() -> list[Path]:
    given = os.environ.get("COLOROT_BENCH_PICTURES", "")
    paths = [Path(path) for path in given.split(os.pathsep) if path]
    if len(paths) not in (0, 2):
        raise ValueError(f"COLOROT_BENCH_PICTURES must be two paths joined by {os.pathsep!r}")
    return paths


def _drawn_pair(folder: Path, size: tuple[int, int]) -> list[Path]:
    paths = []
    for name in ("astronaut", "coffee"):
        image = Image.fromarray(getattr(skimage.data, name)())
        paths.append(folder / f"{name}-{size[0]}.jpg")
        image.resize(size, Image.Resampling.BICUBIC).save(paths[-1], quality=95)
    return paths


def _measure(pair: list[Path], n_frames: int) -> Row:
    began = time.perf_counter()
    m = colorot.morph(*pair)
    ready = time.perf_counter()
    ((height, width, _),) = {frame.shape for frame in m.frames(n_frames)}
    return {
        "size": f"{width} x {height}",
        "frames": n_frames,
        "seconds": round(time.perf_counter() - began, 2),
        "of which before the first frame": round(ready - began, 2),
        "peak MiB": round(peak_bytes() / 2**20),
    }
