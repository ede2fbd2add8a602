"""Write sequences of pictures as animations, videos, strips, arrays or numbered files."""

from colorot._films.film import check_timing
from colorot._films.writing import FILM_EXTENSIONS, animation_bytes, check_film_path, write_film

__all__ = ["FILM_EXTENSIONS", "animation_bytes", "check_film_path", "check_timing", "write_film"]
