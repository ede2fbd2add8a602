"""One Chambolle-Pock iteration.

With x = (f, m) the faces, K their averaging onto the cells and y the dual, a step is

    new = project onto K_p (y + sigma K x)
    x  += relaxation * (prox of continuity (x - tau K^T (new + theta (new - y))) - x)
    y  += relaxation * (new - y)

The prox of continuity is affine, so it is applied after relaxing, as x += gradient(potential). The
next pass over the fields does that on its way; until then the potential is ``pending``.
"""

from colorot._solver.tasks import Task
from colorot._solver.workspace import Workspace


class Iteration:
    def __init__(self, work: Workspace) -> None:
        self.work = work
        self.age = 0  # iterations on this problem, earlier runs included
        self.pending = False
        self.relaxation = 1.0  # of the latest step

    def step(self, relaxation: float) -> None:
        work = self.work
        if self.age == 0:
            # The first step is its linear solve alone, which makes the start feasible.
            work.sweep(Task.RESIDUAL, pending=False)
        else:
            if work.is_regularized:
                self.finish(Task.SETTLE)
                work.step_regularizers(relaxation)
            work.sweep(Task.STEP, self.pending, relaxation)
        work.solve_linear_system()
        self.pending, self.relaxation = True, relaxation
        self.age += 1

    def finish(self, task: Task) -> None:
        """Apply the potential, in a pass that may also measure."""
        if self.pending or task != Task.SETTLE:
            self.work.sweep(task, self.pending)
        self.pending = False
