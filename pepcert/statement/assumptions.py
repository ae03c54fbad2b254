"""Assumptions on the whole problem. They compare z with z* only, for v in the subdifferential."""

from collections.abc import Callable
from dataclasses import dataclass

from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Sector
from pepcert.statement.needs import Need


@dataclass(frozen=True)
class Assumption:
    """It is used at the point of D. A finite sum has none, and `model.whole` finds its points."""

    label: str
    constant: str
    words: str  # a template, as in `conclusions`
    sector: Callable[[Scalar], Sector]
    may_be_negative: bool  # if not, that is a condition, since the sector has its square
    needs: tuple[Need, ...] = (Need.NOT_BOUNDED_BELOW,)


_WEAK_MVI = "{inner} {ge} {times}{v2}", lambda rho: Sector(ZERO, ONE, -rho)
_ERROR_BOUND = "{v} {ge} {times}{distance}", lambda eta: Sector(-(eta**2), ZERO, ONE)
ASSUMPTIONS = {
    "weak_mvi": Assumption("weak MVI", "rho", *_WEAK_MVI, may_be_negative=True),
    "error_bound": Assumption("error bound", "eta", *_ERROR_BOUND, may_be_negative=False),
}
