"""Choose among the builds of the kernels."""

import importlib.util
import os
from types import ModuleType

import numpy as np
from numpy.typing import DTypeLike

from colorot import _machine


def _choose_instruction_set() -> str:
    supported = [
        name
        for name in _machine.instruction_sets()
        if importlib.util.find_spec(f"colorot._core_{name}_float32")
    ]
    name = os.environ.get("COLOROT_ISA") or supported[-1]
    if name not in supported:
        raise ImportError(
            f"COLOROT_ISA={name!r} is not available on this machine; "
            f"unset it or choose from {', '.join(supported)}"
        )
    return name


INSTRUCTION_SET = _choose_instruction_set()


def kernels(dtype: DTypeLike) -> ModuleType:
    """Return the build of ``_core.pyx`` for this precision; ``_core.pyi`` describes it."""
    return importlib.import_module(f"colorot._core_{INSTRUCTION_SET}_{np.dtype(dtype).name}")
