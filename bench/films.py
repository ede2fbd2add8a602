"""The whole command, from two picture files to a film of 33 frames in each format."""

import tempfile
import time
from pathlib import Path

from bench.memory import in_fresh_process, peak_bytes
from bench.morph import _drawn_pair, _given_pair
from bench.report import Row, Tables
from colorot._cli import main


def run(quick: bool) -> Tables:
    """Return the table by its title. A quick run leaves out 4K."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small = _drawn_pair(folder, (512, 512))
        cases = [("512 x 512", small, kind) for kind in ("mp4", "gif", "webp", "apng")]
        if not quick:
            cases.append(("4K", _given_pair() or _drawn_pair(folder, (3840, 2160)), "mp4"))
        rows = [
            {"size": size, "format": kind} | in_fresh_process(_measure, pair, folder / f"a.{kind}")
            for size, pair, kind in cases
        ]
    return {"Films: the command, without starting Python": rows}


def _measure(pair: list[Path], output: Path) -> Row:
    began = time.perf_counter()
    if main(["morph", *map(str, pair), "-o", str(output), "--quiet"]):
        raise RuntimeError(f"could not write {output.name}")
    return {
        "seconds": time.perf_counter() - began,
        "peak MiB": round(peak_bytes() / 2**20),
        "file MiB": output.stat().st_size / 2**20,
    }
