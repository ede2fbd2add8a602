"""What the installed package holds and shows."""

import ast
import graphlib
import importlib
import re
from collections import defaultdict
from pathlib import Path

import pytest

import colorot
from colorot import _dispatch, _machine, _resources
from colorot._cli.info import describe

PACKAGE = Path(colorot.__file__).parent


def test_the_public_names_are_the_documented_ones():
    page = (Path(__file__).parents[1] / "docs/interface.md").read_text(encoding="utf-8")
    sentence = page.partition("The public names are")[2].partition(".")[0]
    shown = {name for name in dir(colorot) if not name.startswith("_")}
    assert shown == set(colorot.__all__) == set(re.findall(r"`(\w+)`", sentence))


@pytest.mark.parametrize(
    ("stub", "module"),
    [("_core", "_core_{}_float32"), ("_warp", "_warp_{}"), ("_machine", "_machine")],
)
def test_stubs_are_shipped_and_describe_what_is_compiled(stub, module):
    assert (PACKAGE / "py.typed").is_file()
    compiled = importlib.import_module(f"colorot.{module.format(_dispatch.INSTRUCTION_SET)}")
    body = ast.parse((PACKAGE / f"{stub}.pyi").read_text(encoding="utf-8")).body
    declared = {node.name for node in body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    defined = {
        name
        for name, value in vars(compiled).items()
        if getattr(value, "__module__", None) == compiled.__name__ and not name.startswith("_")
    }
    assert declared == defined


def test_imports_run_one_way():
    needs = defaultdict(set)
    for path in PACKAGE.rglob("*.py"):
        importer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("colorot"):
                names = {f"{node.module}.{alias.name}".split(".")[1] for alias in node.names}
                needs[importer] |= names - {importer}
    order = list(graphlib.TopologicalSorter(needs).static_order())  # Raises on a cycle.
    assert order.index("_layout") < order.index("_run") < order.index("_cli")


def test_a_build_without_openmp_says_so_and_uses_one_thread(monkeypatch):
    monkeypatch.setattr(_machine, "OPENMP", False)
    assert _resources.thread_count(8) == 1
    assert "threads: 1 (built without OpenMP)" in describe()
