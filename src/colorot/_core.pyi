from collections.abc import Iterable, Sequence

from colorot._machine import Floats
from colorot._solver.layout import Layout
from colorot._solver.steps import Steps

N_LANES: int
DTYPE: str

class Mesh:
    def __init__(
        self,
        layout: Layout,
        primal: Floats,
        dual: Floats,
        potential: Floats,
        force: Floats | None,
        n_threads: int,
    ) -> None: ...
    def configure(self, steps: Steps, bias: Floats | None) -> None: ...

class Sweep:
    def __init__(self, mesh: Mesh) -> None: ...
    def run(self, *, pending: bool, relaxation: float, penalised: bool) -> None: ...

class Regularizers:
    def __init__(
        self, mesh: Mesh, *, tv_axes: Sequence[int], isotropic: bool, bounded: bool
    ) -> None: ...
    def configure(self, steps: Steps) -> None: ...
    def step(self, relaxation: float) -> None: ...
    def measure(self) -> list[float]: ...

class DenseTransform:
    def __init__(
        self, matrices: Floats | None, *, length: int, stride: int, n_lines: int, n_threads: int
    ) -> None: ...

class RowTransform:
    def __init__(
        self,
        plan: object,
        execute: int,
        source: Floats,
        target: Floats,
        twiddles: Floats,
        chirps: Floats | None,
        *,
        length: int,
        periodic: bool,
    ) -> None: ...

class SlabPoisson:
    def __init__(
        self,
        mesh: Mesh,
        dense: Sequence[DenseTransform | None],
        row_transforms: Iterable[RowTransform],
        *,
        periodic: bool,
    ) -> None: ...
    def configure(self, eigenvalues: Floats, scale: float) -> None: ...
    def solve(self) -> None: ...

def combine_fields(
    keep: float, field: Floats, weight: float, other: Floats, n_threads: int
) -> None: ...
def has_unrolled_cosine(length: int) -> bool: ...
def write_residual(mesh: Mesh) -> None: ...
def apply_potential(mesh: Mesh) -> None: ...
def measure(mesh: Mesh, *, pending: bool, continuity: bool) -> list[float]: ...
