"""Run a command, and turn its failures into one line and an exit status."""

import argparse
import json
import sys
import time
import warnings
from collections.abc import Sequence

from colorot._cli import arguments, comparing, info, morphing, solving
from colorot._cli.folders import expand
from colorot._cli.reports import Report
from colorot._cli.signals import termination_as_interrupt
from colorot._cli.wording import in_flags, with_files

_COMMANDS = {
    "morph": morphing.morph_files,
    "demo": morphing.demo,
    "solve": solving.solve_files,
    "distance": comparing.compare_files,
}


def main(argv: Sequence[str] | None = None) -> int:
    args = arguments.parse(argv)
    if args.command == "info":
        print(info.describe())
        return 0
    began = time.perf_counter()
    args.paths = []

    def tell(message: str) -> None:
        worded = in_flags(with_files(" ".join(message.splitlines()), args.paths))
        print("colorot:", worded, file=sys.stderr)

    try:
        with termination_as_interrupt(), warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            if "inputs" in args:
                several = args.command != "solve"
                args.paths = expand(args.inputs, [args.output]) if several else args.inputs
            report = _COMMANDS[args.command](args)
    except KeyboardInterrupt as interrupt:
        tell(str(interrupt) or "interrupted")
        return 130
    except MemoryError as error:
        hint = "" if getattr(args, "raw", False) else " (--size sets the pictures' longest side)"
        tell(f"error: {str(error) or 'out of memory'}{hint}")
        return 1
    except (ValueError, OSError, ImportError) as error:
        if isinstance(error, OSError) and error.filename and error.strerror:
            tell(f"error: {error.filename}: {error.strerror}")
        else:
            tell(f"error: {error}")
        return 1
    _show(report, args, time.perf_counter() - began)
    return 0


def _show(report: Report, args: argparse.Namespace, seconds: float) -> None:
    if args.json:
        print(json.dumps({"output": args.output, "seconds": seconds} | report.summary))
        return
    if report.answer:
        print(report.answer)
    if args.output is not None and not args.quiet:
        print(f"wrote {args.output} in {seconds:.1f} s: {report.outcome}", file=sys.stderr)
