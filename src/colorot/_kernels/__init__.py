"""The compiled kernels: their Cython sources, their builds, and the choice among those."""

from colorot._kernels.dispatch import compiled, instruction_set, instruction_sets

__all__ = ["compiled", "instruction_set", "instruction_sets"]
