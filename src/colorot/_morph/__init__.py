"""Morph pictures of any size: solve small and smooth, then carry the pictures along the flow."""

from .building import morph
from .result import Morph

__all__ = ["Morph", "morph"]
