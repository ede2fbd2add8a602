"""Choose the writer of a film by the name of its file."""

import io
from pathlib import Path

from colorot._films.animations import write_apng, write_gif, write_webp
from colorot._films.film import Film, Render
from colorot._films.numbered import is_pattern, numbered_path, write_numbered
from colorot._films.stills import write_npy, write_strip
from colorot._films.video import check_encoder, write_mp4
from colorot._machine import StrPath, check_writable, replacing

_FILE_WRITERS = {
    ".gif": write_gif,
    ".webp": write_webp,
    ".apng": write_apng,
    ".png": write_strip,
    ".npy": write_npy,
}
FILM_EXTENSIONS = (".mp4", *_FILE_WRITERS)


def check_film_path(path: StrPath) -> None:
    """Raise now what `write_film` would raise about `path`, and leave nothing behind.

    That is ValueError for an unknown extension or a faulty pattern, ImportError for ``.mp4``
    without PyAV, and OSError for a place that cannot be written.
    """
    path = Path(path)
    if is_pattern(path):
        check_writable(numbered_path(path, 0))
        return
    if path.suffix.lower() not in FILM_EXTENSIONS:
        raise ValueError(
            f"cannot write {path}: the name must end in one of {', '.join(FILM_EXTENSIONS)}, "
            "or be a pattern such as frames/%03d.png"
        )
    if path.suffix.lower() == ".mp4":
        check_encoder(path)
    check_writable(path)


def write_film(
    path: StrPath, frame: Render, n_frames: int, *, fps: float, bounce: bool = False
) -> None:
    """Write the (H, W, 3) pictures ``frame(0)`` to ``frame(n_frames - 1)``, whole or not at all.

    `frame` may be called in any order and more than once for an index. `bounce` plays forward and
    then back, without repeating the ends; the contact strip ignores it.
    """
    film = Film(frame, n_frames, fps, bounce)
    path = Path(path)
    check_film_path(path)
    if is_pattern(path):
        write_numbered(path, film)
        return
    extension = path.suffix.lower()
    with replacing(path) as temporary:
        if extension == ".mp4":
            write_mp4(temporary, film)  # By name: FFmpeg reopens it to put the index first.
        else:
            with temporary.open("wb") as file:
                _FILE_WRITERS[extension](file, film)


def animation_bytes(frame: Render, n_frames: int, fps: float) -> bytes:
    """Return a bouncing GIF, for display in a notebook."""
    buffer = io.BytesIO()
    write_gif(buffer, Film(frame, n_frames, fps, bounce=True))
    return buffer.getvalue()
