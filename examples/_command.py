"""The command line that the examples share."""

import argparse
import inspect
import time
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from examples._figures import Results
from examples._inputs import FULL, TINY, Grid

ENCODER_OPTIONS = {"png": {}, "webp": {"quality": 90}}


def draw(experiment: Callable[[Grid], Results], figure: Callable[[Results], Figure]) -> None:
    """Run an experiment as the command line asks, and save its figure under its script's name."""
    parser = argparse.ArgumentParser(description="Draw figures of colorot's gallery.")
    parser.add_argument(
        "--output", type=Path, default="gallery", metavar="DIR", help="default: %(default)s"
    )
    parser.add_argument(
        "--format", choices=ENCODER_OPTIONS, default="png", help="default: %(default)s"
    )
    parser.add_argument("--tiny", action="store_true", help="use a coarse grid, as a quick check")
    options = parser.parse_args()
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot use {options.output} as the output folder: {error.strerror}")

    path = options.output / f"{Path(inspect.getfile(experiment)).stem}.{options.format}"
    began = time.perf_counter()
    results = experiment(TINY if options.tiny else FULL)
    figure(results).savefig(path, pil_kwargs=dict(ENCODER_OPTIONS[options.format]))
    print(f"{path}  {time.perf_counter() - began:.1f} s", flush=True)
