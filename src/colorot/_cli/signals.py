"""How the command answers Ctrl-C, and a scheduler's SIGTERM."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType


@contextmanager
def _handling(
    numbers: list[int], handler: Callable[[int, FrameType | None], object]
) -> Iterator[None]:
    allowed = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handler) for number in numbers if allowed}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


def termination_as_interrupt() -> AbstractContextManager[None]:
    """Make SIGTERM unwind the stack, so that unfinished files are removed."""
    return _handling([signal.SIGTERM], signal.default_int_handler)


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Note the first interrupt instead of raising it. A second acts at once."""
    interrupted = threading.Event()

    def handle(*_: object) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    with _handling([signal.SIGINT, signal.SIGTERM], handle):
        yield interrupted
