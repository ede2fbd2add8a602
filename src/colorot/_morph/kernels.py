"""The build of ``warp.pyx`` for this processor."""

from typing import TYPE_CHECKING

from colorot._kernels import compiled

if TYPE_CHECKING:
    from colorot._morph import warp
else:
    warp = compiled("warp")

__all__ = ["warp"]
