"""Stream frames of any shape, unclipped and in their own dtype, as one array."""

from pathlib import Path
from typing import IO

import numpy as np

from colorot._films.film import Film, Frame

ARRAY_EXTENSIONS = (".npy", ".tif", ".tiff")


def write_array(path: Path, extension: str, film: Film, stacked: bool = True) -> None:
    """Write a NumPy file or a TIFF stack. Unless ``stacked``, the one frame is the whole array."""
    footage = film.footage
    shape = (len(film.timing.positions), *footage.shape) if stacked else footage.shape
    dtype = np.dtype(footage.dtype)
    with path.open("wb") as file:
        if extension == ".npy":
            header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
        else:
            is_picture = len(footage.shape) == 3 and footage.shape[2] in (3, 4)
            file.seek(_lay_out_tiff(file, shape, dtype, is_picture))

        def append(frame: Frame, count: int) -> None:
            for _ in range(count):
                file.write(frame.data)

        film.feed(append, dtype)


def _lay_out_tiff(
    file: IO[bytes], shape: tuple[int, ...], dtype: np.dtype[np.generic], is_picture: bool
) -> int:
    """Write all but the values, and return where those go."""
    import tifffile

    place = tifffile.imwrite(
        file,
        shape=shape,
        dtype=dtype,
        photometric="rgb" if is_picture else "minisblack" if len(shape) > 1 else None,
        extrasamples=["unassalpha"] if is_picture and shape[-1] == 4 else None,
        returnoffset=True,
    )
    assert place is not None
    return place[0]
