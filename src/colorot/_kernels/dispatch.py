"""Choose among the builds of the kernels."""

import importlib.util
import os
from types import ModuleType

import numpy as np
from numpy.typing import DTypeLike

from colorot._machine import cpu


def instruction_sets() -> list[str]:
    """Those that were built and that this processor runs, slowest first."""
    return [
        name
        for name in cpu.instruction_sets()
        if importlib.util.find_spec(f"colorot._kernels.core_{name}_float32")
    ]


def _choose_instruction_set() -> str:
    supported = instruction_sets()
    if not supported:
        raise ImportError(
            "this processor runs none of colorot's kernels; "
            "install it again without the instruction_sets option"
        )
    name = os.environ.get("COLOROT_ISA") or supported[-1]
    if name not in supported:
        raise ImportError(
            f"COLOROT_ISA={name!r} is not available on this machine; "
            f"unset it or choose from {', '.join(supported)}"
        )
    return name


INSTRUCTION_SET = _choose_instruction_set()
_BUILT_ONCE = {"measuring": "baseline"}


def instruction_set() -> str:
    """The one in use."""
    return INSTRUCTION_SET


def compiled(name: str, dtype: DTypeLike = "float32") -> ModuleType:
    """Return a build of one of meson.build's ``kernels``. The stub by its source describes it."""
    build = f"{name}_{_BUILT_ONCE.get(name, INSTRUCTION_SET)}_{np.dtype(dtype).name}"
    return importlib.import_module(f"colorot._kernels.{build}")
