"""Ctrl-C with worker processes: the parent alone hears it, and stops them."""

import signal
import time
from collections.abc import Collection, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any


@contextmanager
def shielded() -> Iterator[None]:
    """Processes started here never get Ctrl-C. This one gets it on leaving, at the latest."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # first, because starting it unblocks the signal
    # Read, then block: the blocking call can itself raise KeyboardInterrupt, and lose the old mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def kill(executor: Any, futures: Collection[Future[Any]]) -> None:
    """Stop a loky pool now. It prints a traceback if a task has not reached its queue by then."""
    deadline = time.monotonic() + 1
    try:
        while time.monotonic() < deadline and not all(f.running() or f.done() for f in futures):
            time.sleep(0.001)
    finally:
        executor.shutdown(kill_workers=True)
