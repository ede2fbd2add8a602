"""The progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from colorot._results import Progress


@contextmanager
def progress_bar(shown: bool, tol: float, max_iter: int) -> Iterator[Callable[[Progress], None]]:
    if not shown:
        yield lambda record: None
        return
    from tqdm import tqdm

    # With a tolerance the number of iterations is unknown, but a residual falling as 1 / n tells
    # how far along the run is.
    with tqdm(total=100, leave=False, bar_format="solving {l_bar}{bar}| {elapsed}{postfix}") as bar:

        def show(record: Progress) -> None:
            residual = max(record.primal_residual, record.dual_residual, tol, 1e-300)
            done = int(100 * max(record.iteration / max_iter, tol / residual))
            bar.set_postfix_str(f"iteration {record.iteration}, residual {residual:.1e}", False)
            bar.update(max(done - bar.n, 0))

        yield show
