"""The result of `morph`."""

import base64
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from colorot._films import Ease, Footage, Timing, animation_bytes, write_film
from colorot._machine import Samples, StrPath
from colorot._model import checks
from colorot._morph.flow import Flow
from colorot._morph.kernels import warp
from colorot._morph.plane import Array
from colorot._morph.toning import Tones
from colorot._pictures import resize, scaled_shape
from colorot._results import Transport

_PREVIEW_SIDE = 384
_PREVIEW_FRAMES = 17
_PREVIEW_FPS = 12.5


class Morph:
    """The pictures between two pictures, each rendered when it is asked for. `morph` makes these.

    A morph can be pickled, and used from several threads at once. In a notebook it shows as an
    animation.

    Attributes
    ----------
    transport : Transport
        The solve between the small, blurred copies of the pictures.
    """

    def __init__(
        self, start: Array, end: Array, transport: Transport, flow: Flow, tones: Tones
    ) -> None:
        self.transport = transport
        self._start, self._end, self._flow, self._tones = start, end, flow, tones

    @cached_property
    def _splines(self) -> list[Array]:
        return [self._flow.plane.interpolating_spline(each) for each in (self._start, self._end)]

    def __reduce__(self) -> tuple[object, ...]:
        # Without the splines, which are large and quick to make again.
        return Morph, (self._start, self._end, self.transport, self._flow, self._tones)

    def __repr__(self) -> str:
        (height, width, _), (rows, columns, _) = self._start.shape, self._flow.displacement.shape
        return f"<Morph: {width} x {height} pixels, solved at {columns} x {rows}>"

    def __call__(self, t: float) -> Array:
        """Return the picture at a time.

        Parameters
        ----------
        t : float
            From 0, which gives ``start``, to 1, which gives ``end`` as fitted.

        Returns
        -------
        ndarray of float32, shape (H, W, 3)
            A new array of sRGB in [0, 1].
        """
        t = _time(t)
        if t in (0, 1):
            return (self._end if t else self._start).copy()
        nodes = self._flow.nodes(t, self._start.shape)
        self._tones.apply(nodes, t)
        return self._flow.render(nodes, self._splines)

    def frames(self, n: int) -> Iterator[Array]:
        """Yield evenly spaced pictures, each rendered when it is reached.

        Parameters
        ----------
        n : int
            How many, at least 2: both ends are included.

        Returns
        -------
        iterator of ndarray of float32, shape (H, W, 3)
        """
        last = checks.integer("n", n, 2) - 1
        return (self(index / last) for index in range(last + 1))

    def flow(self, t: float) -> tuple[Array, Array]:
        """Return where each pixel at a time comes from and goes to.

        Parameters
        ----------
        t : float
            In [0, 1].

        Returns
        -------
        to_start, to_end : ndarray of float32, shape (2, H, W)
            The (row, column) offsets, in pixels, from each pixel to its place in ``start`` and in
            ``end``. They may lead out of the picture: around a periodic axis, or where it is black.
        """
        height, width, _ = self._start.shape
        nodes = self._flow.nodes(_time(t), (height, width))
        to_start, to_end = warp.enlarge_offsets(nodes, height, width, self._flow.plane.n_threads)
        return to_start, to_end

    def save(
        self,
        path: StrPath,
        n_frames: int = 33,
        fps: float = 20,
        bounce: bool = False,
        ease: Ease = "linear",
        hold: float = 0.0,
        depth: int = 8,
    ) -> None:
        """Write the morph one frame at a time. The file appears whole or not at all.

        Parameters
        ----------
        path : str or path-like
            Ends in ``.gif``, ``.webp``, ``.apng``, ``.mp4``, ``.png`` (a strip) or ``.npy``, or is
            a pattern such as ``frames/%03d.png``.
        n_frames : int
            Frames from start to end, at least 2.
        fps : float
            Frames per second.
        bounce : bool
            Play forward and then back.
        ease : {"linear", "smooth"}
            ``"smooth"`` starts and ends at rest.
        hold : float
            Seconds added to each of the two pictures, as extra frames.
        depth : {8, 16}
            Bits a channel, in numbered PNG and TIFF files.
        """
        timing = Timing(n_frames, fps, bounce, ease, hold)
        footage, n_threads = (
            Footage(self._start.shape, self._draw),
            self._flow.plane.requested_threads,
        )
        write_film(path, footage, timing, depth=depth, n_threads=n_threads)

    def _draw(self, t: float, out: Samples) -> None:
        Footage.of_frames(self(t)[np.newaxis]).draw(0, out)

    def _repr_html_(self) -> str:
        grid, shape = self._flow.displacement.shape, self._start.shape
        height, width = scaled_shape(shape, min(_PREVIEW_SIDE, max(shape[:2])))
        small = max(height, grid[0]), max(width, grid[1])
        start, end = (resize(picture, small) for picture in (self._start, self._end))
        preview = Morph(start, end, self.transport, self._flow, self._tones)
        timing = Timing(_PREVIEW_FRAMES, _PREVIEW_FPS, bounce=True)
        gif = animation_bytes(Footage(start.shape, preview._draw), timing)
        return f'<img alt="morph" src="data:image/gif;base64,{base64.b64encode(gif).decode()}">'


def bytes_needed(shape: tuple[int, ...]) -> int:
    """Return what a morph takes beyond its two pictures: their splines, and a frame."""
    height, width = (side + 2 * warp.SPLINE_MARGIN for side in shape[:2])
    return 4 * (2 * 4 * height * width + math.prod(shape))


def _time(t: object) -> float:
    time = checks.number("t", t[()] if isinstance(t, np.ndarray) and t.ndim == 0 else t)
    if not 0 <= time <= 1:
        raise ValueError(f"t must be from 0 to 1, got {t}")
    return time
