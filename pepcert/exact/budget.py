"""The checker's budget, which bounds the work that a stranger's file can cause.

Work is counted in steps, each about one operation on small rationals. The count does not depend on
the machine or on a clock. Outside `budget`, nothing is counted.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.errors import LimitError

#: The steps that are left, those that were granted at first, and those granted in all.
_ACCOUNT: ContextVar[list[int] | None] = ContextVar("account", default=None)


@contextmanager
def budget(steps: int) -> Iterator[None]:
    """Count the work in this context, and refuse it past that many steps."""
    token = _ACCOUNT.set([steps, steps, steps])
    try:
        yield
    finally:
        _ACCOUNT.reset(token)


def spend(steps: int, bits: int = 0) -> None:
    """Count this many operations on numbers of that length."""
    if bits > limits.DERIVED_BITS:
        most = limits.DERIVED_BITS
        raise LimitError(f"a derived number is past the budget of {most:,} bits for each number")
    if (account := _ACCOUNT.get()) is not None:
        account[0] -= steps * (1 + bits // 200 + bits**2 // 2_000_000)
        if account[0] < 0:
            cause = f"checking this takes more than the budget of {account[2]:,} steps"
            raise LimitError(f"{cause}; --budget raises it, for a file that you trust")


@contextmanager
def capped(steps: int) -> Iterator[None]:
    """Leave at most that many of the present budget's steps to this context."""
    account = _ACCOUNT.get()
    assert account is not None
    withheld = max(account[0] - steps, 0)
    account[0] -= withheld
    account[2] -= withheld
    try:
        yield
    finally:
        account[0] += withheld
        account[2] += withheld


def spent() -> int:
    """Return the steps that the present budget has counted."""
    account = _ACCOUNT.get()
    assert account is not None
    return account[2] - account[0]


def can_spend(steps: int) -> bool:
    """Whether that many steps are left, as they are where there is no budget."""
    return (account := _ACCOUNT.get()) is None or steps <= account[0]


def is_counting() -> bool:
    """Whether there is a budget now."""
    return _ACCOUNT.get() is not None


def grant(steps: int) -> None:
    """Add to the budget, in proportion to what was granted at first."""
    if (account := _ACCOUNT.get()) is not None:
        more = steps * account[1] // limits.STEPS
        account[0] += more
        account[2] += more


def charge(results: Iterable[object]) -> None:
    """Count the operations that gave these results. Rational functions count their own."""
    if _ACCOUNT.get() is not None:
        sizes = [each.height_bits() for each in results if isinstance(each, fmpq)]
        spend(len(sizes) + 2, max(sizes, default=0))
