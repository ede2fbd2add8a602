"""What a sweep is asked to do, and its phases, numbered as in the kernels' ``sweep.pxi``."""

from enum import IntEnum


class Task(IntEnum):
    SETTLE = 0  # only apply the potential
    MEASURE = 1
    RESIDUAL = 2  # only write the linear system's right-hand side
    STEP = 3


class Phase(IntEnum):
    OPEN_ENDS = 0
    PULL_SEAMS = 1
    PASS = 2
    PUSH_SEAMS = 3
    CLOSE_ENDS = 4
