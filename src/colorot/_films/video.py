"""Stream H.264 video in MP4 with PyAV."""

from fractions import Fraction
from pathlib import Path

import numpy as np

from colorot._films.film import Film
from colorot._machine import StrPath

_MAX_SIDE = 16384
_FULL_HD_PIXELS = 1920 * 1080
# FFmpeg's codes, for the tags that tell players how the frames were converted.
_BT709, _SRGB_TRANSFER, _LIMITED_RANGE = 1, 13, 1


def check_encoder(path: StrPath) -> None:
    """Raise ImportError, with the remedy, unless H.264 can be written."""
    try:
        import av
    except ImportError:
        raise ImportError(
            f"writing {path} needs the extra colorot[video]: pip install av"
        ) from None
    if "libx264" not in av.codecs_available:
        raise ImportError(
            f"writing {path} needs a PyAV with libx264: "
            "pip install --force-reinstall --only-binary av av"
        )


def write_mp4(path: Path, film: Film) -> None:
    """Write 8-bit 4:2:0 H.264, which plays everywhere. Odd sides grow by a repeated edge."""
    import av

    rate = Fraction(film.fps).limit_denominator(1001)
    with av.open(str(path), "w", format="mp4", options={"movflags": "+faststart"}) as container:
        stream = container.add_stream("libx264", rate=rate)
        for position, index in enumerate(film.order):
            pixels = film.pixels(index, _MAX_SIDE)
            width, height = film.size
            if height % 2 or width % 2:
                pixels = np.pad(pixels, ((0, height % 2), (0, width % 2), (0, 0)), mode="edge")
            if position == 0:
                codec = stream.codec_context
                codec.height, codec.width = pixels.shape[:2]
                codec.pix_fmt = "yuv420p"
                codec.colorspace = codec.color_primaries = _BT709
                codec.color_trc = _SRGB_TRANSFER
                codec.color_range = _LIMITED_RANGE
                preset = "veryfast" if width * height <= _FULL_HD_PIXELS else "superfast"
                codec.options = {"crf": "18", "preset": preset}
            frame = av.VideoFrame.from_ndarray(pixels, format="rgb24").reformat(
                format="yuv420p", dst_colorspace="ITU709", dst_color_range="MPEG"
            )
            frame.pts, frame.time_base = position, 1 / rate
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
