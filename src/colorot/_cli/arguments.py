"""The command's grammar. Values that cannot be right are usage errors, found before any work."""

import argparse
import sys
from collections.abc import Callable, Sequence
from typing import cast, get_args

from colorot._cli.wording import in_flags
from colorot._films import Timing
from colorot._model import Boundary, TVNorm, checks
from colorot._pictures import FITS
from colorot._solver import Keywords, Options, RunOptions
from colorot._version import __version__

_OUTPUTS = ".gif, .webp, .apng, .mp4, .png (a strip), .npy or a pattern such as frames/%%03d.png"


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse, and add `solve`'s ``keywords`` that were given and the ``options`` that they make."""
    parser = argparse.ArgumentParser(
        prog="colorot", description="Interpolate between colour images by optimal transport."
    )
    parser.add_argument("--version", action="version", version=f"colorot {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        # An abbreviation would break as soon as a new option shared its beginning.
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    morph = add("morph", "morph pictures of any size, sharply and quickly")
    morph.add_argument("first", metavar="A", help="the first picture, which sets the shape")
    morph.add_argument("others", metavar="B", nargs="+", help="the pictures that follow")
    _add_output(morph, _OUTPUTS)
    _add_frames(morph)
    _add_inputs(morph)
    morph.add_argument(
        "--resolution", type=_count(1), metavar="PIXELS", help="longest side of the solved grid"
    )
    _add_model(morph)

    solve = add("solve", "find the model's minimiser on the pictures' own grid")
    solve.add_argument("first", metavar="A", help="the first picture, which sets the shape")
    solve.add_argument("last", metavar="B", help="the last picture")
    _add_output(solve, f".npz (the whole result), {_OUTPUTS}")
    _add_inputs(solve)
    solve.add_argument(
        "--resume", metavar="FILE.npz", help="go on from a saved run, with its size and model"
    )
    solve.add_argument(
        "--save-every",
        type=_number,
        default=30,
        metavar="SECONDS",
        help="how often to save an .npz while running (default: %(default)s)",
    )
    _add_model(solve)

    demo = add("demo", "morph two pictures that colorot draws itself")
    _add_output(demo, f"{_OUTPUTS} (default: %(default)s)", default="demo.gif")
    _add_frames(demo)
    demo.add_argument("--size", type=_count(1), default=480, metavar="PIXELS", help="longest side")

    add("info", "show the version, threads, instruction set and FFTW version")

    args = parser.parse_args(argv)
    if args.command != "info":
        args.keywords = _keywords(args)
        try:
            args.options = Options().updated(**args.keywords)
            _check_values(args)
        except (ValueError, TypeError) as error:
            commands.choices[args.command].error(in_flags(str(error)))
    return args


def _keywords(args: argparse.Namespace) -> Keywords:
    flags = {name: getattr(args, name, None) for name in Keywords.__annotations__}
    given = cast("Keywords", {name: value for name, value in flags.items() if value is not None})
    given["progress"] = not args.quiet and sys.stderr.isatty()
    return given


def _check_values(args: argparse.Namespace) -> None:
    args.options.grid.for_shape((1, 1, 3))
    checks.non_negative("--save-every", getattr(args, "save_every", 0))
    Timing(fps=args.fps)


def _count(least: int) -> Callable[[str], int]:
    def parse_count(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"needs a whole number from {least}, got {text!r}")
        return int(text)

    return parse_count


def _per_axis(convert: Callable[[str], object]) -> Callable[[str], object]:
    def per_axis(text: str) -> object:
        values = [convert(part) for part in text.split(",")]
        return values if len(values) > 1 else values[0]

    return per_axis


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"needs a number, got {text!r}") from None


def _bound(text: str) -> float | None:
    return None if text.lower() == "none" else _number(text)


def _add_output(parser: argparse.ArgumentParser, formats: str, default: str | None = None) -> None:
    add = parser.add_argument
    add("-o", "--output", required=not default, default=default, metavar="OUT", help=formats)
    add("--fps", type=_number, default=20, metavar="F", help="frame rate (default: %(default)s)")
    add("--bounce", action="store_true", help="play forward and then back")
    add("--threads", dest="n_threads", type=_count(1), metavar="N", help="default: all allowed")
    add("-q", "--quiet", action="store_true", help="print warnings and errors only")
    add("--json", action="store_true", help="print a summary on standard output")


def _add_frames(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--frames",
        type=_count(2),
        metavar="N",
        help="frames over all pictures, before --bounce (default: 32 for each morph, plus one)",
    )


def _add_inputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--size", type=_count(1), metavar="PIXELS", help="longest side (default: A's own)")
    add("--fit", choices=FITS, default="cover", help="how to bring the others to A's shape")


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model, as in colorot.solve").add_argument
    add("--steps", type=_count(2), metavar="N", help="time intervals (default: 32)")
    add("--p", type=_number, help="the cost's exponent, in (1, 2] (default: 2)")
    add(
        "--penalty",
        type=_number,
        metavar="WEIGHT",
        help="let mass appear and vanish, at this price",
    )
    add("--tv", type=_number, metavar="WEIGHT", help="weight of the frames' total variation")
    add("--tv-norm", choices=get_args(TVNorm), help="default: isotropic")
    add(
        "--bounds",
        type=_bound,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="limits on the inner frames; either may be none",
    )
    add(
        "--balance",
        action=argparse.BooleanOptionalAction,
        help="even out the pictures' brightness for the solve (morph does, unless --penalty)",
    )
    add(
        "--boundary",
        type=_per_axis(str),
        metavar="KIND",
        help="mirror (default) or periodic; or two, as ROWS,COLUMNS",
    )
    add("--color-boundary", choices=get_args(Boundary), help="default: periodic")
    add("--spacing", type=_per_axis(_number), metavar="H", help="size of a cell; or ROWS,COLUMNS")
    add(
        "--color-spacing",
        type=_number,
        metavar="H",
        help="distance between channels (default: 1/3)",
    )
    add(
        "--tol",
        type=_number,
        help=f"relative residual to stop at (solve: {RunOptions.tol})",
    )
    add(
        "--max-iter",
        type=_count(1),
        metavar="N",
        help=f"the most iterations (solve: {RunOptions.max_iter})",
    )
    add("--dtype", choices=("float32", "float64"), help="default: float32")
