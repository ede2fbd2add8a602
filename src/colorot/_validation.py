"""From the arguments of ``solve`` to a grid, a model and two images."""

import math
import numbers
from dataclasses import replace
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from colorot import _checks
from colorot._problem import Boundary, Grid, Model, Problem, TVNorm

GRID_OPTIONS = ("steps", "channel_axis", "boundary", "color_boundary", "spacing", "color_spacing")
MODEL_OPTIONS = ("p", "penalty", "tv", "tv_norm", "bounds", "balance")

_NEGATIVE_TOLERANCE = 1e-6


def precision(dtype: DTypeLike) -> np.dtype[Any]:
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = None
    if dtype is None or name not in ("float32", "float64"):
        raise ValueError(f"dtype must be 'float32' or 'float64', got {dtype!r}")
    return np.dtype(name)


def image_pair(start: ArrayLike, end: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    """Check types and shapes only, so that an oversized problem is refused before any copy."""
    first, last = _real_array("start", start), _real_array("end", end)
    if first.shape != last.shape:
        raise ValueError(
            f"start has shape {first.shape} and end has {last.shape}; resize one to match the "
            "other, or use colorot.morph, which does"
        )
    return first, last


def _real_array(name: str, image: ArrayLike) -> NDArray[Any]:
    if np.ma.isMaskedArray(image) and np.ma.getmaskarray(image).any():
        raise ValueError(f"{name} has masked entries; give them a value with {name}.filled(0)")
    if getattr(image, "mode", None) in ("P", "PA"):
        raise ValueError(f"{name} holds palette indices, not colours; pass {name}.convert('RGB')")
    try:
        array = np.asarray(image)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "buif":
        raise TypeError(
            f"{name} must be an array of real numbers, got {type(image).__name__} with dtype "
            f"{array.dtype}; colorot.read_image reads a picture file"
        )
    if array.ndim == 0 or array.size == 0:
        raise ValueError(
            f"{name} has shape {array.shape}; it needs at least one axis, and none may be empty"
        )
    return array


def density(name: str, array: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[np.float64]:
    """Return a checked copy at face value, with uint8 and uint16 scaled to [0, 1]."""
    image = np.array(array, dtype=np.float64, order="C")
    if array.dtype.kind == "u" and array.dtype.itemsize <= 2:
        image /= np.iinfo(array.dtype).max
    low, peak = float(image.min()), float(image.max())
    if not math.isfinite(low + peak):
        raise ValueError(f"{name} contains NaN or infinity; replace them, as np.nan_to_num does")
    if low < -_NEGATIVE_TOLERANCE * max(peak, 0):
        raise ValueError(
            f"{name} has negative values (down to {low:.3g}), but mass cannot be negative; "
            f"clip with np.maximum({name}, 0) or add an offset"
        )
    if peak > float(np.finfo(dtype).max) / 1e4:
        raise ValueError(_out_of_range(name, peak, dtype))
    return np.maximum(image, 0, out=image)


def _out_of_range(name: str, peak: float, dtype: np.dtype[Any]) -> str:
    remedy = "pass dtype='float64' or " if dtype == np.float32 else ""
    return f"the peak of {name}, {peak:.3g}, is beyond {dtype}'s range; {remedy}rescale the images"


def grid(
    shape: tuple[int, ...],
    *,
    steps: object,
    channel_axis: object,
    boundary: object,
    color_boundary: object,
    spacing: object,
    color_spacing: object,
) -> Grid:
    channel = _channel_axis(shape, channel_axis)
    sides = [n for axis, n in enumerate(shape) if axis != channel]
    if len(sides) > 3:
        raise ValueError(
            f"images of shape {shape} with channel_axis={channel} have {len(sides)} spatial axes; "
            "at most three are supported, beside one channel axis"
        )
    if spacing is None:
        spacing = 1 / max(sides, default=1)
    spacings = [_checks.positive("spacing", h) for h in _per_axis("spacing", spacing, len(sides))]
    periodic = [_is_periodic("boundary", b) for b in _per_axis("boundary", boundary, len(sides))]
    color_periodic = _is_periodic("color_boundary", color_boundary)
    color_step = None if color_spacing is None else _checks.positive("color_spacing", color_spacing)
    if channel is not None:
        periodic.insert(channel, color_periodic)
        spacings.insert(channel, color_step or 1 / shape[channel])
    n_steps = _checks.integer("steps", steps, 2)
    return Grid(n_steps, shape, channel, tuple(periodic), tuple(spacings))


def same_cells(grid: Grid, earlier: Grid) -> None:
    """Check that an earlier result can start a run. Its spacing may differ."""
    for name in ("shape", "steps", "channel_axis", "periodic"):
        if getattr(grid, name) != getattr(earlier, name):
            difference = f"{name}={getattr(earlier, name)}, not {getattr(grid, name)}"
            raise ValueError(
                "init is on another grid: the earlier run had "
                f"{'other boundaries' if name == 'periodic' else difference}; "
                "keep its size, steps and boundaries"
            )


def _channel_axis(shape: tuple[int, ...], axis: object) -> int | None:
    if isinstance(axis, str) and axis == "auto":
        if len(shape) <= 2:
            return None
        if shape[-1] == 3:
            return len(shape) - 1
        raise ValueError(
            f"channel_axis='auto' cannot tell which axis of shape {shape} is colour; pass "
            "channel_axis=-1 (channels last; drop an alpha channel first), channel_axis=0 "
            "(channels first) or channel_axis=None (a grey volume)"
        )
    if axis is None:
        return None
    if isinstance(axis, bool) or not isinstance(axis, numbers.Integral):
        raise TypeError(f"channel_axis must be an integer, None or 'auto', got {axis!r}")
    if not -len(shape) <= int(axis) < len(shape):
        raise ValueError(f"channel_axis={axis} is not an axis of images of shape {shape}")
    return int(axis) % len(shape)


def _per_axis(name: str, value: Any, n_axes: int) -> list[object]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, (list, tuple)):
        return [value] * n_axes
    if len(value) != n_axes:
        raise ValueError(
            f"{name}={value!r} has {len(value)} entries; give one value, or one for each of the "
            f"{n_axes} spatial axes"
        )
    return list(value)


def _is_periodic(name: str, value: object) -> bool:
    return bool(_checks.choice(name, value, get_args(Boundary)) == "periodic")


def model(
    *, p: object, penalty: object, tv: object, tv_norm: object, bounds: object, balance: object
) -> Model:
    exponent = _checks.number("p", p)
    if not 1 < exponent <= 2:
        raise ValueError(f"p must be greater than 1 and at most 2, got {p}")
    return Model(
        p=exponent,
        penalty=None if penalty is None else _checks.positive("penalty", penalty),
        tv=_checks.non_negative("tv", tv),
        tv_norm=_checks.choice("tv_norm", tv_norm, get_args(TVNorm)),
        bounds=_bounds(bounds),
        balance=_checks.flag("balance", balance),
    )


def _bounds(bounds: Any) -> tuple[float, float] | None:
    if bounds is None:
        return None
    try:
        low, high = bounds
    except (TypeError, ValueError):
        raise TypeError(f"bounds must be a pair (low, high) or None, got {bounds!r}") from None
    low = -math.inf if low is None else _checks.number("bounds[0]", low)
    high = math.inf if high is None else _checks.number("bounds[1]", high)
    if not (low <= high and high >= 0 and low < math.inf):
        raise ValueError(
            f"bounds={bounds!r} leave no room for mass; they need low <= high, a finite low and "
            "high >= 0"
        )
    return low, high


def problem(
    grid: Grid, model: Model, start: NDArray[Any], end: NDArray[Any], dtype: np.dtype[Any]
) -> Problem:
    result = Problem(grid, model, density("start", start, dtype), density("end", end, dtype))
    peak = max(float(result.start.max()), float(result.end.max()))
    if 0 < peak < float(np.finfo(dtype).tiny) * 1e4:
        raise ValueError(_out_of_range("start and end", peak, dtype))
    if not any(result.balance_factors):
        # Balancing against black leaves a cross-fade, and nothing to bound.
        return replace(result, model=replace(model, bounds=None))
    if model.bounds is not None and model.penalty is None:
        _check_mass_fits(result, *model.bounds)
    return result


def _check_mass_fits(problem: Problem, low: float, high: float) -> None:
    """The constraint fixes each frame's mean, so the bounds must contain it."""
    first, last = np.multiply(problem.balance_factors, problem.means)
    means = np.linspace(first, last, problem.grid.steps + 1)[1:-1]
    slack = 1e-7 * means.max()
    if means.min() < low - slack or means.max() > high + slack:
        raise ValueError(
            f"bounds=({low:g}, {high:g}) cannot hold the mass: the inner frames have means from "
            f"{means.min():.6g} to {means.max():.6g}; widen the bounds to include them, or set "
            "penalty so that mass may change"
        )
