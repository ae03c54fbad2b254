"""Many calls of one function: in this process while they are quick, and then on all cores."""

import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future
from typing import Any, Self, TypeVar

from pepcert.questions import interrupts

T = TypeVar("T")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
#: To start the workers takes about this many seconds.
_START = 1.5


def _end_with(parent: int) -> None:
    """End this worker once its parent is gone, which a kill leaves no time to stop it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def workers(jobs: int, idle_seconds: float | None = None) -> Any:
    """Return a loky pool whose processes use one thread each, and do not outlive this one."""
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        jobs, timeout=idle_seconds, env=_ONE_THREAD, initializer=_end_with, initargs=(os.getpid(),)
    )


class Cores:
    """A context that leaves no process behind. The answers do not depend on where they are run."""

    def __init__(self, jobs: int | None) -> None:
        from joblib import cpu_count

        self.jobs, self.since = jobs or cpu_count(), time.monotonic()
        self.executor: Any = None
        self.running: list[Future[Any]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.executor is not None:
            interrupts.kill(self.executor, self.running)
            self.executor = None

    def map(self, function: Callable[..., T], calls: Sequence[Sequence[Any]]) -> list[T]:
        """Return the function's answer for each list of arguments, in order."""
        found: list[T] = []
        while waiting := calls[len(found) :]:
            is_long = time.monotonic() - self.since > _START
            if self.jobs > 1 and len(waiting) > 1 and is_long:
                found += self._on_workers(function, waiting)
            else:
                found.append(function(*waiting[0]))
        return found

    def _on_workers(self, function: Callable[..., T], calls: Sequence[Sequence[Any]]) -> list[T]:
        """If a worker dies, there are no answers, and this process goes on alone."""
        self.executor = self.executor or workers(self.jobs)
        try:
            with interrupts.shielded():
                self.running = [self.executor.submit(function, *each) for each in calls]
            return [future.result() for future in self.running]
        except BrokenExecutor:
            self.jobs = 1
            return []
