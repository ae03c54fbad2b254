"""Limits on a search's work. They decide only whether the search goes on, and never a verdict.

Work is counted in the steps of `exact.budget`, to which the floating-point parts add their own. So
a slow or busy machine finds what a fast one finds. An *effort* of 1 is a million steps, which take
about a second. A clock stands behind the count, for work that it underrates.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from pepcert.exact.budget import budget, capped, spent
from pepcert.exact.errors import LimitError, PepcertError

#: The processor time after which all limits of one question end.
MOST_SECONDS = 110
_STEPS_OF_AN_EFFORT = 10**6
#: A budget that no search reaches. It is there to count.
_ENDLESS = 10**18
#: The effort that work in progress may take beyond an enforced limit.
_GRACE = 3


class ImpatientError(PepcertError):
    """The search has done the work that it was allowed."""


class Patience:
    """So much effort from now, and a processor time at which it ends in any case."""

    def __init__(self, effort: float, deadline: float) -> None:
        self._start, self._effort, self._deadline = spent(), effort, deadline

    @property
    def used(self) -> float:
        return (spent() - self._start) / _STEPS_OF_AN_EFFORT

    @property
    def is_overdue(self) -> bool:
        """Whether the clock has ended it, so that a faster machine may get further."""
        return time.thread_time() >= self._deadline

    @property
    def left(self) -> float:
        return 0 if self.is_overdue else self._effort - self.used

    def anew(self, effort: float) -> "Patience":
        """Return a limit of that effort from now, whatever is left of this one."""
        return Patience(effort, self._deadline)

    def share(self, fraction: float) -> "Patience":
        """Return a limit for one attempt: that fraction of what is left."""
        return self.anew(self.left * fraction)

    def shorten(self, effort: float) -> None:
        """Leave at most that effort."""
        self._effort = min(self._effort, self.used + effort)

    def check(self) -> None:
        if self.left <= 0:
            raise ImpatientError("the search reached its limit")

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Also end work that never calls `check`, such as an elimination whose numbers explode."""
        try:
            with capped(int((max(self.left, 0) + _GRACE) * _STEPS_OF_AN_EFFORT)):
                yield
        except LimitError:
            self.check()
            raise

    def notes(self) -> list[str]:
        """Return what the reason for a search in vain must add."""
        stopped = f"the search was stopped after {MOST_SECONDS} s of processor time"
        return [f"{stopped}, and a faster machine may get further"] if self.is_overdue else []


@contextmanager
def searching(effort: float) -> Iterator[Patience]:
    """Count the work in this context, and yield a limit of that effort."""
    with budget(_ENDLESS):
        yield Patience(effort, time.thread_time() + MOST_SECONDS)
