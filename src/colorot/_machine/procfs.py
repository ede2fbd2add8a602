"""Read the files in which Linux describes itself. One that is missing counts as empty."""

import os
from pathlib import Path

PROC = Path("/proc")


def text(path: Path) -> str:
    # Names in these files are any bytes, and a process's may be cut inside a character.
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def lines(path: Path) -> list[str]:
    return [line for line in text(path).split("\n") if line]


def number(path: Path, key: str | None = None) -> int | None:
    """The first word of a file, or the word after the ``key`` that starts a line, if a number."""
    for words in map(str.split, lines(path)):
        if key is None or words[:1] == [key]:
            word = "".join(words[:1] if key is None else words[1:2])
            return int(word) if word.isdecimal() else None
    return None
