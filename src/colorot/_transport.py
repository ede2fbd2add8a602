"""Where a pickled `Transport` finds its way back. Saved pickles name this module, so it stays."""

from colorot._results import unpickle as _unpickle

__all__ = ["_unpickle"]
