"""Read a file as measurements: in its own shape and with its own values."""

import os
import stat
from typing import IO

import numpy as np

from colorot._machine import StrPath
from colorot._pictures.losses import dropped_frames, warn_of
from colorot._pictures.raster import Data, Raster, UnreadableError
from colorot._pictures.reading import NPY_SIGNATURE, TIFF_SIGNATURES, decode, decoding, seekable


def is_array_file(path: StrPath) -> bool:
    """Tell an ``.npy`` by its content. Looking into a pipe would use it up, so that is none."""
    if not stat.S_ISREG(os.stat(path).st_mode):
        return False
    with open(path, "rb") as file:
        return file.read(len(NPY_SIGNATURE)) == NPY_SIGNATURE


def read_data(path: StrPath) -> Data:
    """Read an ``.npy`` or any picture file, with no scaling, clipping, turning or colour profile.

    A grey file is 2-D, and a TIFF stack has all its pages.
    """
    name = os.fsdecode(path)
    with seekable(path) as file, decoding(name):
        data, losses = _decode(file, name)
        if data.values.dtype.kind not in "buif":
            raise UnreadableError(f"it holds {data.values.dtype}, not real numbers")
        if data.values.ndim == 0 or data.values.size == 0:
            raise UnreadableError(f"its shape is {data.values.shape}, which holds no image")
    warn_of(name, losses)
    return data


def _decode(file: IO[bytes], name: str) -> tuple[Data, list[str]]:
    header = file.read(256)
    file.seek(0)
    if header.startswith(NPY_SIGNATURE):
        if b"|O'" in header:
            raise UnreadableError("it holds Python objects; save an array of numbers")
        return Data(np.load(file, allow_pickle=False), "auto"), []
    if header.startswith(b"PK\3\4"):
        raise UnreadableError("it is an archive; save the one array with np.save, as an .npy")
    if header.startswith(TIFF_SIGNATURES):
        from colorot._pictures.stacks import decode_stack  # tifffile is slow to import.

        # By name if possible: a stack may go on in other files.
        if stack := decode_stack(name if os.path.isfile(name) else file):
            return stack
    return _from_raster(decode(file))


def _from_raster(raster: Raster) -> tuple[Data, list[str]]:
    samples, losses = raster.samples, list(dropped_frames(raster))
    if raster.n_pages > 1:
        losses.append(f"has {raster.n_pages} pages, and only the first is read; save it as RGB")
    if raster.has_alpha and samples[..., -1].min() == raster.peak + raster.black:
        samples = samples[..., :-1]
    elif raster.has_alpha:
        losses.append("has transparency, which counts as one more channel; or leave out --raw")
    return (Data(samples[..., 0], None) if samples.shape[2] == 1 else Data(samples, 2)), losses
