"""The machine: its processor, the threads and memory that a process may use, and its files."""

from colorot._machine import cpu
from colorot._machine.aligned import Floats, Precision, Samples, aligned_zeros
from colorot._machine.files import StrPath, check_writable, replacing, replacing_all
from colorot._machine.resources import require_memory, thread_count

__all__ = [
    "Floats",
    "Precision",
    "Samples",
    "StrPath",
    "aligned_zeros",
    "check_writable",
    "cpu",
    "replacing",
    "replacing_all",
    "require_memory",
    "thread_count",
]
