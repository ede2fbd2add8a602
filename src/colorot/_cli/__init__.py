"""The ``colorot`` command."""

from colorot._cli.entry import main

__all__ = ["main"]
