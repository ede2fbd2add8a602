"""Find what two pictures share: `find_matches`, and the `Matches` that it returns."""

from colorot._morph.matching.finding import find_matches
from colorot._morph.matching.matches import Matches

__all__ = ["Matches", "find_matches"]
