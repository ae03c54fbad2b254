"""A limit on a search's time. It decides only whether the search goes on, and never a verdict."""

import time

from pepcert.exact.errors import PepcertError


class ImpatientError(PepcertError):
    """The search has used its time."""


class Patience:
    """So many seconds of processor time, from now."""

    def __init__(self, seconds: float) -> None:
        self._start = time.process_time()
        self._end = self._start + seconds

    @property
    def used(self) -> float:
        return time.process_time() - self._start

    @property
    def left(self) -> float:
        return self._end - time.process_time()

    def share(self, fraction: float) -> "Patience":
        """Return a limit for one attempt: that fraction of what is left."""
        return Patience(self.left * fraction)

    def shorten(self, seconds: float) -> None:
        """Leave at most so many seconds."""
        self._end = min(self._end, time.process_time() + seconds)

    def check(self) -> None:
        if self.left <= 0:
            raise ImpatientError("the search ran out of time")
