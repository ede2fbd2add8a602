"""Where an iteration starts: from nothing, from another problem's result, or where it stopped."""

from colorot._results import Scales, State
from colorot._solver import adaptation
from colorot._solver.bias import takes_bias
from colorot._solver.iteration import Iteration
from colorot._solver.stopping import StoppingTest

_UNADAPTED = Scales(length=1.0, sigma=0.2)


def begin(iteration: Iteration, stopping: StoppingTest, earlier: State | None) -> None:
    work = iteration.work
    problem, fields, adapts = work.problem, work.fields, work.tuning.rescale
    if earlier is not None and problem.matches(earlier.problem):
        if "bias" in earlier.arrays and takes_bias(fields.primal.dtype):
            fields.add_bias()
        fields.fill_from(earlier, 1.0)
        work.configure(earlier.scales)
        iteration.age, stopping.anchor_age = earlier.age, earlier.anchor_age
        return
    scales = adaptation.initial_scales(problem) if adapts else _UNADAPTED
    if earlier is None or problem.is_black:
        if work.tuning.crossfade_start:
            fields.fill_crossfade()
        work.configure(scales)
    else:
        fields.fill_from(earlier, problem.rms / earlier.problem.rms)
        work.configure(earlier.scales)
        work.rescale(adaptation.warm_scales(earlier.scales, scales) if adapts else scales)
    stopping.drop_anchor()
