"""One Chambolle-Pock iteration.

With x = (f, m) the faces, K their averaging onto the cells and y the dual, a step is

    new = project onto K_p (y + sigma K x)
    x  += relaxation * (prox of continuity (x - tau K^T (new + theta (new - y))) - x)
    y  += relaxation * (new - y)

The prox of continuity is affine, so it is applied after relaxing, as x += gradient(potential). The
next pass over the fields does that on its way; until then the potential is ``pending``.
"""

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
            work.core.write_residual(work.mesh)
        else:
            if work.regularizers is not None:
                self._settle()
                work.regularizers.step(relaxation)
            penalised = work.problem.model.penalty is not None
            work.sweep.run(pending=self.pending, relaxation=relaxation, penalised=penalised)
        work.poisson.solve()
        self.pending, self.relaxation = True, relaxation
        self.age += 1

    def _settle(self) -> None:
        if self.pending:
            self.work.core.apply_potential(self.work.mesh)
            self.pending = False
