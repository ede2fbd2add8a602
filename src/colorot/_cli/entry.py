"""Run a command, and turn its failures into one line and an exit status."""

import argparse
import json
import sys
import time
import warnings
from collections.abc import Sequence

from colorot._cli import arguments, info, morphing, solving
from colorot._cli.reports import Report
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
            report = _COMMANDS[args.command](args)
    except KeyboardInterrupt as interrupt:
        _tell(str(interrupt) or "interrupted")
        return 130
    except MemoryError as error:
        hint = "" if getattr(args, "raw", False) else " (--size sets the pictures' longest side)"
        _tell(f"error: {str(error) or 'out of memory'}{hint}")
        return 1
    except (ValueError, OSError, ImportError) as error:
        if isinstance(error, OSError) and error.filename and error.strerror:
            _tell(f"error: {error.filename}: {error.strerror}")
        else:
            _tell(f"error: {error}")
        return 1
    _show(report, args, time.perf_counter() - began)
    return 0


def _show(report: Report, args: argparse.Namespace, seconds: float) -> None:
    if args.json:
        print(json.dumps({"output": args.output, "seconds": seconds} | report.summary))
    elif args.output is None:
        print(report.answer)
    elif not args.quiet:
        print(f"wrote {args.output} in {seconds:.1f} s: {report.outcome}", file=sys.stderr)


def _tell(message: str) -> None:
    print("colorot:", in_flags(" ".join(message.splitlines())), file=sys.stderr)
