"""Plots of the tables that have a shape worth seeing."""

from pathlib import Path

from matplotlib.figure import Figure

from bench.convergence import RACE_TITLE
from bench.iteration import SIZES_TITLE
from bench.report import Row, Tables


def draw(tables: Tables, folder: Path) -> None:
    if rows := tables.get(SIZES_TITLE):
        names = ("baseline (ns)", "colorot (ns)", "streaming floor (ns)")
        curves = {name.removesuffix(" (ns)"): _points(rows, "cells", name) for name in names}
        _plot(curves, "cells", "ns per cell and iteration", folder / "iteration.png")
    if rows := tables.get(RACE_TITLE):
        curves = {
            name: _points([r for r in rows if r["tuning"] == name], "seconds", "error (levels)")
            for name in ("default", "paper")
        }
        _plot(curves, "seconds", "rms error in grey levels", folder / "convergence.png")


def _points(rows: list[Row], x: str, y: str) -> list[tuple[float, float]]:
    return [(row[x], row[y]) for row in rows if y in row]


def _plot(curves: dict[str, list[tuple[float, float]]], x: str, y: str, path: Path) -> None:
    figure = Figure(figsize=(5, 3.4), layout="constrained")
    axes = figure.add_subplot(xlabel=x, ylabel=y)
    for name, points in curves.items():
        axes.loglog(*zip(*points, strict=True), "o-", markersize=3, label=name)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=100)
