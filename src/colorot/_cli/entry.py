"""Run a command, and turn its failures into one line and an exit status."""

import json
import sys
import time
import warnings
from collections.abc import Sequence

from colorot._cli import arguments, info, morphing, solving
from colorot._cli.signals import termination_as_interrupt
from colorot._cli.wording import in_flags

_COMMANDS = {"morph": morphing.morph_files, "demo": morphing.demo, "solve": solving.solve_files}


def main(argv: Sequence[str] | None = None) -> int:
    args = arguments.parse(argv)
    if args.command == "info":
        print(info.describe())
        return 0
    began = time.perf_counter()
    try:
        with termination_as_interrupt(), warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
            summary = _COMMANDS[args.command](args)
    except KeyboardInterrupt as interrupt:
        _tell(str(interrupt) or "interrupted")
        return 130
    except MemoryError as error:
        _tell(f"error: {str(error) or 'out of memory'} (--size sets the pictures' longest side)")
        return 1
    except (ValueError, OSError, ImportError) as error:
        if isinstance(error, OSError) and error.filename and error.strerror:
            _tell(f"error: {error.filename}: {error.strerror}")
        else:
            _tell(f"error: {error}")
        return 1
    seconds = time.perf_counter() - began
    if args.json:
        print(json.dumps({"output": args.output, "seconds": seconds} | summary))
    elif not args.quiet:
        outcome = f"{summary['n_frames']} frames of {summary['width']} x {summary['height']}"
        if args.command == "solve":
            outcome += (
                f", {summary['status']} after {summary['iterations']} iterations, "
                f"distance {summary['distance']:.4g}"
            )
        print(f"wrote {args.output} in {seconds:.1f} s: {outcome}", file=sys.stderr)
    return 0


def _tell(message: str) -> None:
    print("colorot:", in_flags(" ".join(message.splitlines())), file=sys.stderr)
