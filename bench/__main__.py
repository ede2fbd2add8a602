"""Print the benchmarks' tables, and write them as JSON and plots."""

import argparse
import json
import platform
from pathlib import Path

from bench import (
    convergence,
    distance,
    extensions,
    films,
    iteration,
    memory,
    morph,
    plots,
    ranks,
    sharing,
)
from bench.report import Tables, markdown
from colorot._cli.info import describe

_MODULES = iteration, convergence, memory, ranks, sharing, distance, morph, films, extensions
SUITES = {module.__name__.removeprefix("bench."): module for module in _MODULES}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes and single rounds")
    parser.add_argument("--only", nargs="+", choices=SUITES, default=list(SUITES))
    parser.add_argument("--output", type=Path, default=Path("bench/results"), metavar="FOLDER")
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    machine = [platform.platform(), *describe().splitlines()]
    print(*machine, "", sep="\n")
    tables: Tables = {}
    for name in args.only:
        for title, rows in SUITES[name].run(args.quick).items():
            tables[title] = rows
            print(markdown(title, rows), flush=True)
        results = json.dumps({"machine": machine, "tables": tables}, indent=1)
        (args.output / "results.json").write_text(results)
    plots.draw(tables, args.output)


if __name__ == "__main__":
    main()
