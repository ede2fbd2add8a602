"""Morph pictures of any size: solve small and smooth, then carry the pictures along the flow."""

from colorot._morph.building import morph
from colorot._morph.result import Morph

__all__ = ["Morph", "morph"]
