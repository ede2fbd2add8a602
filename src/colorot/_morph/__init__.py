"""Morph pictures of any size: `morph`, its `Morph`, and `choose_background` for a chain of them."""

from colorot._morph.building import morph
from colorot._morph.ground import choose_background
from colorot._morph.result import Morph

__all__ = ["Morph", "choose_background", "morph"]
