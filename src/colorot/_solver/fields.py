"""The memory of a run, and how it is filled before the first iteration."""

import math

import numpy as np

from colorot._machine import Floats, Precision, aligned_zeros
from colorot._model import Problem
from colorot._results import State, array_shapes, field_names, sampled_steps
from colorot._solver.layout import Layout


class Fields:
    """Flat buffers for the kernels, and ``arrays``, the same memory in the images' shape."""

    def __init__(self, problem: Problem, layout: Layout, dtype: Precision, unit: float) -> None:
        primal, dual = field_names(problem.grid, problem.model, layout.moving_axes)
        self.primal = aligned_zeros((len(primal), layout.size), dtype)
        self.dual = aligned_zeros((len(dual), layout.size), dtype)
        self.potential = aligned_zeros((layout.size,), dtype)
        self.force = aligned_zeros((layout.size,), dtype) if len(dual) > len(primal) else None
        shapes = array_shapes(problem)
        self.arrays = {
            name: layout.view(field, shapes[name])
            for name, field in zip(primal + dual, [*self.primal, *self.dual], strict=True)
        }
        steps = sampled_steps(problem.grid.steps)
        self._sampled = self.arrays["frames"][steps.start : steps.stop : steps.step]
        self.arrays["anchor"] = np.zeros_like(self._sampled)
        self.bias: Floats | None = None
        self._layout = layout
        self.unit = unit
        first, last = problem.balance_factors
        self.arrays["frames"][0] = problem.start * first / unit
        self.arrays["frames"][-1] = problem.end * last / unit

    def add_bias(self) -> Floats:
        self.bias = aligned_zeros(self.potential.shape, self.potential.dtype)
        self.arrays["bias"] = self._layout.view(self.bias)
        return self.bias

    def drop_anchor(self) -> None:
        self.arrays["anchor"][...] = self._sampled

    def drift(self) -> float:
        """The rms change of the sampled frames since the anchor was dropped."""
        pairs = zip(self._sampled, self.arrays["anchor"], strict=True)
        return math.sqrt(np.mean([np.square(new - old).mean() for new, old in pairs]))

    def fill_crossfade(self) -> None:
        frames = self.arrays["frames"]
        change = frames[-1] - frames[0]
        for step in range(1, len(frames) - 1):
            frames[step] = frames[0] + step / (len(frames) - 1) * change

    def fill_from(self, state: State, magnify: float) -> None:
        """Copy another iterate's unknowns, with its mass multiplied by ``magnify``."""
        for name in self.arrays.keys() & state.arrays.keys():
            target, source = self.arrays[name], state.arrays[name]
            if name == "frames":
                target, source = target[1:-1], source[1:-1]
            factor = 1.0 if name.startswith(("dual", "bias")) else magnify * state.unit / self.unit
            # Frame by frame, so that Ctrl-C is heard and no temporary is large.
            for new, old in zip(target, source, strict=True):
                new[...] = old if factor == 1 else old * np.float64(factor)
