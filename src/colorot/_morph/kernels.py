"""The build of ``_warp.pyx`` for this processor."""

import importlib
from typing import TYPE_CHECKING

from colorot._dispatch import INSTRUCTION_SET

if TYPE_CHECKING:
    from colorot import _warp as warp
else:
    warp = importlib.import_module(f"colorot._warp_{INSTRUCTION_SET}")

__all__ = ["warp"]
