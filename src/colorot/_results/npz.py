"""Members of an ``.npz`` archive, written and read a frame at a time."""

import math
import zipfile
from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.lib import format as npy

from colorot._machine import Floats, Precision


def open_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    return archive.open(f"{name}.npy", "w", force_zip64=True)


def write_header(member: IO[bytes], shape: tuple[int, ...], dtype: Precision) -> None:
    npy.write_array_header_1_0(member, {"descr": dtype.str, "fortran_order": False, "shape": shape})


def read_header(member: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
    """The shape, whether the order is Fortran's, and the type."""
    is_first = npy.read_magic(member) == (1, 0)
    return (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(member)


def frames_of(archive: zipfile.ZipFile, name: str) -> Iterator[Floats]:
    with archive.open(f"{name}.npy") as member:
        shape, fortran_order, dtype = read_header(member)
        if fortran_order:  # Format 1 may hold the small anchor so.
            yield from np.frombuffer(member.read(), dtype).reshape(shape, order="F")
            return
        for _ in range(shape[0]):
            frame = np.frombuffer(member.read(math.prod(shape[1:]) * dtype.itemsize), dtype)
            yield frame.reshape(shape[1:])
