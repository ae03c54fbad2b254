"""What defines a measure or an initial condition: a number that each iterate has.

It is one of the quantities of a `Gauge`. The exact model, the trials and the Coq export are gauges,
so one definition serves all three. So is the check in `requirements`, which thereby learns what the
measure needs, and no list of that can err.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, TypeVar

from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Declarations

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


class Gauge(Protocol[T_co]):
    """The quantities of one iterate."""

    def distance(self, weights: Mapping[str, Scalar], by_rows: bool = False) -> T_co:
        """Return the weighted sum of those variables' squared distances from their limits.

        With `by_rows`, as in W, each of the trace's `row_space` counts its row j with 1 / w_j.
        """

    def gap(self, variable: str) -> T_co:
        """Return the sum of the terms at the variable, less that at the solution."""

    def first_gap(self) -> T_co:
        """Return W of a problem that is only bounded below. See `statement.gap`."""

    def divergence(self, variable: str) -> T_co:
        """Return D_h(z*, variable) for the kernel h."""

    def residual(self) -> T_co:
        """Return the expectation of the residual that the next iteration computes."""


class Formula(Protocol):
    """From an iterate, the variable that the bound is of, and the problem, to the number."""

    def __call__(self, at: Gauge[T], variable: str, declared: Declarations, /) -> T: ...


@dataclass(frozen=True)
class Measure:
    """`requirements.supported` sets the last two fields."""

    name: str
    words: str  # in a refusal
    of: Formula
    is_initial_only: bool = False
    has_weights: bool = False  # for an initial condition: it is W, which then has to be stated
    has_values: bool = False  # it takes the terms' values, and so may be negative
    has_residual: bool = False  # it runs the lines that the residual needs
