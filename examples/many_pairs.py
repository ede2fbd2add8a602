"""Solve each picture against the next on a Dask cluster, and save the results.

Needs ``pip install "dask[distributed]"``. The pictures must be of one size. Workers receive arrays
and return results, so they need colorot installed but no shared folder.
"""

import argparse
import itertools
from pathlib import Path

from distributed import Client, LocalCluster, as_completed

import colorot


def solve_pairs(client: Client, paths: list[Path], folder: Path) -> None:
    pairs = itertools.pairwise(map(colorot.read_image, paths))
    # Dask runs one task for each core, so each solve keeps to one thread.
    numbers = {
        client.submit(colorot.solve, start, end, balance=True, n_threads=1, pure=False): number
        for number, (start, end) in enumerate(pairs)
    }
    for future in as_completed(numbers):
        future.result().save(folder / f"{numbers.pop(future):04d}.npz")
        future.release()  # Frees the worker's copy.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", nargs="+", type=Path)
    parser.add_argument("--output", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="default: a cluster on this machine")
    args = parser.parse_args()
    if args.scheduler:
        with Client(args.scheduler) as client:
            solve_pairs(client, args.pictures, args.output)
    else:
        local = LocalCluster(host="127.0.0.1", dashboard_address="127.0.0.1:0")
        with local, Client(local) as client:
            solve_pairs(client, args.pictures, args.output)


if __name__ == "__main__":
    main()
