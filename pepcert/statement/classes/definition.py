"""What defines a class of functions or operators, and the two shapes of its inequalities.

A function class is a range of curvatures. With low <= high, every two samples of a function whose
curvature lies in the range satisfy one interpolation inequality (Taylor, Hendrickx and Glineur,
2017). An operator class is a sector: one quadratic inequality between a difference of points and
the difference of their values. Both survive a shift of the origin and a linear tilt.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise, permutations
from typing import Literal

from pepcert.exact.forms import Form, Inequality, Parts, dot, mix, total
from pepcert.exact.numbers import HALF, ONE, ZERO
from pepcert.exact.ratio import Scalar


@dataclass(frozen=True)
class Sample:
    """A point with a subgradient and a value. A prox call also has its argument and step."""

    label: object
    point: Parts
    slope: Parts
    value: Form
    argument: Parts | None = None
    step: Scalar | None = None


Pairs = Iterator[tuple[Sample, Sample, Form]]


def differences(a: Sample, b: Sample) -> tuple[Parts, Parts]:
    return mix((ONE, a.point), (-ONE, b.point)), mix((ONE, a.slope), (-ONE, b.slope))


@dataclass(frozen=True)
class Sector:
    """a |u|^2 + b <u, v> + c |v|^2 >= 0, for a difference u of points and v of values."""

    a: Scalar
    b: Scalar
    c: Scalar

    def form(self, u: Parts, v: Parts, weights: Sequence[Scalar] | None = None) -> Form:
        pairs = ((self.a, u, u), (self.b, u, v), (self.c, v, v))
        return total((factor, dot(a, b, weights)) for factor, a, b in pairs)

    def inequalities(self, samples: Sequence[Sample]) -> Pairs:
        return ((a, b, self.form(*differences(a, b))) for a, b in combinations(samples, 2))

    def sector(self) -> Sector | None:
        return self


@dataclass(frozen=True)
class Curvature:
    """f - low/2 |.|^2 and high/2 |.|^2 - f are convex. None stands for no bound."""

    low: Scalar | None
    high: Scalar | None

    def inequalities(self, samples: Sequence[Sample]) -> Pairs:
        """With no lower bound, only a prox says anything: it minimises f + |. - u|^2 / (2 step).

        That ties two calls with the same step. z* need not be an output, so it takes no part.
        """
        for a, b in permutations(samples, 2):
            if self.low is not None:
                yield a, b, self.above(a, b, self.low)
            elif b.step is not None and a.step == b.step:
                yield a, b, self.above(a, b, -ONE / b.step)

    def above(self, a: Sample, b: Sample, low: Scalar) -> Form:
        """f(a) is above the lower model of f at b."""
        du, dv = differences(a, b)
        gap = total(
            [(ONE, a.value), (-ONE, b.value), (-ONE, dot(b.slope, du)), (-low / 2, dot(du, du))]
        )
        if self.high is None:
            return gap
        # The usual inequality times high - low, which keeps it true where the two meet.
        excess = mix((ONE, dv), (-low, du))
        return total([(self.high - low, gap), (-HALF, dot(excess, excess))])

    def sector(self) -> Sector | None:
        """What the range says of a gradient. The quadratic members are those in this sector."""
        if self.low is None:
            return None
        if self.high is None:
            return Sector(-self.low, ONE, ZERO)
        return Sector(-self.low * self.high, self.low + self.high, -ONE)


#: From the samples, the solution, the number 1 as a form, and the constants, to named inequalities.
#: The samples have their true slopes, and their values less the solution's.
Extra = Callable[..., Iterator[tuple[str, Inequality]]]
#: Stands for the number 1 where a model has none, so that a use of it shows.
NO_UNIT = Form(values={-1: ONE})


def uses_no_unit(fact: Inequality) -> bool:
    return NO_UNIT.values.keys().isdisjoint(fact.form.values)


@dataclass(frozen=True)
class Kind:
    """A class. Its constants are at least 0, and each is at least the one before."""

    name: str
    words: str
    constants: tuple[str, ...]
    rule: Callable[..., Curvature | Sector]  # its inequalities, and its quadratic members
    pepit: str  # the class there, which takes the same constants
    interpolates: bool = True  # any samples that meet the inequalities extend to a member
    single_valued: bool = False
    #: For a class that a tilt does not preserve. `rule` then only describes its quadratic members.
    extra: Extra | None = None
    alone: bool = False  # it must be the only term of its space
    #: With `extra`: from the constants to a lower bound on every member's curvature, if any.
    least_curvature: Callable[..., Scalar] | None = None
    everywhere: bool = False  # a member has a subgradient at every point, if perhaps several
    #: What the inequalities take the origin to be.
    origin: Literal["stationary", "minimiser", "any point"] = "stationary"

    @cached_property
    def has_constant(self) -> bool:
        """Whether its inequalities use the number 1. They are asked, so that no list can err."""
        if self.extra is None:
            return False
        *samples, star = (
            Sample(k, ({2 * k: ONE},), ({2 * k + 1: ONE},), Form(values={k: ONE})) for k in range(4)
        )
        found = self.extra(samples, star, NO_UNIT, *(ONE for _ in self.constants))
        return not all(uses_no_unit(fact) for _, fact in found)

    def leaves_no_choice(self, op: str, zeros: Sequence[bool]) -> bool:
        """For a "grad" or a "prox" with any step, if the constants are positive but for `zeros`."""
        sector = self.between(*(ZERO if is_zero else ONE for is_zero in zeros)).sector()
        if op == "grad":
            return self.single_valued or (sector is not None and sector.c < 0)
        if op != "prox" or sector is None:
            return False
        return sector.a <= 0 <= sector.b and sector.c <= 0 and sector.b != sector.c

    def between(self, *constants: Scalar) -> Curvature | Sector:
        """What holds between any two samples of any member, and not only of a quadratic one."""
        if self.extra is None:
            return self.rule(*constants)
        return Curvature(self.least_curvature(*constants) if self.least_curvature else None, None)

    @cached_property
    def is_function(self) -> bool:
        return isinstance(self.rule(*(ONE for _ in self.constants)), Curvature)

    def conditions(self, *values: Scalar) -> Iterator[tuple[str, Scalar]]:
        """What must be at least 0 for the rule to describe the class."""
        named = list(zip(self.constants, values, strict=True))
        yield from named
        yield from ((f"{b} - {a}", high - low) for (a, low), (b, high) in pairwise(named))
