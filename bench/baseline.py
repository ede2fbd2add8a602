"""The speed baseline: the paper's Algorithm 1 (p = 2, periodic colour) in NumPy and SciPy."""

import time
from collections.abc import Iterator

import numpy as np
import scipy.fft as sf


def iterates(
    a: np.ndarray, b: np.ndarray, steps: int = 32, sigma: float = 50.0, workers: int = 2
) -> Iterator[np.ndarray]:
    """Yield each iteration's frames, shape (steps + 1, H, W, 3), between two (H, W, 3) images."""
    a, b = (np.moveaxis(z, -1, 0).astype(float) for z in (a, b))
    shape = (steps, *a.shape)
    scale = (steps, 3, max(a.shape[1:]), max(a.shape[1:]))
    tau = 0.99 / sigma
    eig = sum(
        (scale[k] * 2 * np.sin(np.pi * np.arange(n) / (n if k == 1 else 2 * n))).reshape(
            [-1 if j == k else 1 for j in range(4)]
        )
        ** 2
        for k, n in enumerate(shape)
    )[:, :2].copy()
    eig.flat[0] = np.inf
    lo, hi, mid = slice(None, -1), slice(1, None), slice(1, -1)
    x = [np.zeros([n + (j == k and k != 1) for j, n in enumerate(shape)]) for k in range(4)]
    x[0][0], x[0][-1] = a, b

    def cut(k: int, s: slice) -> tuple[slice, ...]:
        return (slice(None),) * k + (s,)

    def sides(k: int) -> tuple[np.ndarray, np.ndarray]:
        return (x[k], np.roll(x[k], -1, 1)) if k == 1 else (x[k][cut(k, lo)], x[k][cut(k, hi)])

    def push(k: int, z: np.ndarray, own: float, previous: float) -> None:
        if k == 1:
            x[k] += own * z + previous * np.roll(z, 1, 1)
        else:
            x[k][cut(k, mid)] += own * z[cut(k, hi)] + previous * z[cut(k, lo)]

    y = np.zeros((4, *shape))
    extrapolated = y
    while True:
        for k in range(4):
            push(k, extrapolated[k], -tau / 2, -tau / 2)
        r = sum(scale[k] * (right - left) for k, (left, right) in enumerate(map(sides, range(4))))
        r = sf.rfft(sf.dctn(r, axes=(0, 2, 3), workers=workers), axis=1, workers=workers) / eig
        r = sf.idctn(sf.irfft(r, 3, axis=1, workers=workers), axes=(0, 2, 3), workers=workers)
        for k in range(4):
            push(k, r, scale[k], -scale[k])
        w = y + sigma / 2 * np.stack([left + right for left, right in map(sides, range(4))])
        s = (w[1:] ** 2).sum(0) / 2
        mu = np.maximum(w[0], 0)
        mu += np.minimum(s / (1 + mu) ** 2, np.cbrt(s))
        for _ in range(4):
            mu = np.maximum(
                mu - ((mu - w[0]) * (1 + mu) ** 2 - s) / ((1 + mu) * (1 + 3 * mu - 2 * w[0])), 0
            )
        w[0] -= mu
        w[1:] /= 1 + mu
        extrapolated, y = 2 * w - y, w
        yield np.moveaxis(x[0], 1, -1)


def seconds_per_iteration(side: int) -> float:
    """Time one iteration on a square RGB pair, without the set-up and the first touch of memory."""
    run = iterates(*np.random.default_rng(0).random((2, side, side, 3)))
    next(run)
    began = time.perf_counter()
    for _ in range(10):
        next(run)
    return (time.perf_counter() - began) / 10
