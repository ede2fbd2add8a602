"""The build of ``pixels.pyx`` for this processor."""

from typing import TYPE_CHECKING

from colorot._kernels import compiled

if TYPE_CHECKING:
    from colorot._films import pixels
else:
    pixels = compiled("pixels")

__all__ = ["pixels"]
