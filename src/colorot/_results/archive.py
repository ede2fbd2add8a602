"""The ``.npz`` format of a result; docs/formats.md describes it.

A release opens every earlier format. To change it, raise ``FORMAT_VERSION``, convert older members
in ``decode``, and keep a stored file of each version in tests/data.
"""

import json
import zipfile
import zlib
from dataclasses import asdict, astuple
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from colorot._machine import StrPath, replacing
from colorot._model import Grid, Model, Problem, checks
from colorot._results.outcome import Outcome, Progress, Status
from colorot._results.state import Scales, State, array_shapes

FORMAT_VERSION = 1

Members = dict[str, NDArray[Any]]  # Each member has a type of its own.


class _NewerFormatError(ValueError):
    pass


def encode(state: State, outcome: Outcome) -> Members:
    problem = state.problem
    header = {
        "grid": asdict(problem.grid),
        "model": asdict(problem.model),
        "unit": state.unit,
        "scales": asdict(state.scales),
        "age": state.age,
        "anchor_age": state.anchor_age,
        "status": outcome.status,
        "distance": outcome.distance,
    }
    return {
        "format_version": np.array(FORMAT_VERSION),
        "header": np.array(json.dumps(header)),
        "history": np.array([astuple(record) for record in outcome.history]),
        "start": problem.start,
        "end": problem.end,
        **{f"state_{name}": array for name, array in state.arrays.items()},
    }


def decode(members: Members) -> tuple[State, Outcome]:
    version = int(members["format_version"])
    if version > FORMAT_VERSION:
        raise _NewerFormatError(
            f"it has format version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade colorot"
        )
    header = json.loads(members["header"].item())
    sides = {name: tuple(header["grid"][name]) for name in ("shape", "periodic", "spacing")}
    grid = Grid(**header["grid"] | sides)
    problem = Problem(grid, Model(**header["model"]), members["start"], members["end"])
    shapes = array_shapes(problem)
    if "state_bias" in members:
        shapes["bias"] = shapes["dual_time"]
    arrays = {name: members[f"state_{name}"] for name in shapes}
    if not problem.start.shape == problem.end.shape == grid.shape or any(
        arrays[name].shape != shape or arrays[name].dtype.kind != "f"
        for name, shape in shapes.items()
    ):
        raise ValueError("its arrays do not match its grid")
    history = tuple(Progress(int(row[0]), *row[1:]) for row in members["history"].tolist())
    if not history:
        raise ValueError("its history is empty")
    scales = Scales(**header["scales"])
    state = State(problem, arrays, header["unit"], scales, header["age"], header["anchor_age"])
    status = checks.choice("status", header["status"], get_args(Status))
    return state, Outcome(status, header["distance"], history)


def write(path: StrPath, members: Members) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **members)  # type: ignore[arg-type]


def read(path: StrPath) -> tuple[State, Outcome]:
    with open(path, "rb") as file:
        try:
            if not zipfile.is_zipfile(file):
                raise ValueError("it is not a complete .npz archive")
            file.seek(0)
            with np.load(file, allow_pickle=False) as members:
                # NumPy stops short of a member's end, and its checksum, if the header is damaged.
                if (member := members.zip.testzip()) is not None:
                    raise ValueError(f"the checksum of {member} is wrong")
                return decode(members)
        except _NewerFormatError as error:
            raise ValueError(f"cannot load {path}: {error}") from None
        except (
            ValueError,
            TypeError,
            LookupError,
            AttributeError,
            EOFError,
            OSError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise ValueError(
                f"cannot load {path}: it is damaged or was not written by Transport.save "
                f"({error}); restore it from a copy or solve again"
            ) from error
