"""The objective and the distance of an iterate, and the gaps that the stopping test weighs."""

from dataclasses import dataclass

from colorot._solver.iteration import Iteration


@dataclass(frozen=True)
class Measurement:
    """The last four are sums over cells in the iteration's units; see ``_kernels/measure.pxi``."""

    objective: float
    distance: float
    mass: float
    gap: float
    priced_gap: float
    size: float


def measure(iteration: Iteration) -> Measurement:
    """Finish the step, and evaluate the next prox without taking it."""
    work = iteration.work
    model, unit, steps = work.problem.model, work.fields.unit, work.steps
    mass, energy, gap, priced_gap, size, continuity = work.core.measure(
        work.mesh, pending=iteration.pending, continuity=model.penalty is not None
    )
    iteration.pending = False
    variation, extra_gap = work.regularizers.measure() if work.regularizers else (0.0, 0.0)
    action = max(energy, 0) / (model.p - 1) / steps.scales.length**model.p
    objective = action / steps.sigma + model.tv * variation
    objective += (model.penalty or 0) * unit * continuity
    return Measurement(
        objective=objective * unit / work.problem.grid.n_cells,
        distance=(model.p * action / mass) ** (1 / model.p) if mass > 0 else 0.0,
        mass=mass,
        gap=gap + steps.sigma**2 * extra_gap,
        priced_gap=priced_gap,
        size=size,
    )
