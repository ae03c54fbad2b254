"""What defines a class of functions or operators. Other code asks for these, and never for a name.

A function class is a range of curvatures. With low <= high, every two samples of a function whose
curvature lies in the range satisfy one interpolation inequality (Taylor, Hendrickx and Glineur,
2017). An operator class is a sector: one quadratic inequality between a difference of points and
the difference of their values. Both survive a shift of the origin and a linear tilt.

A class that a tilt does not preserve states its inequalities for the `untilted` samples. Those are
the tilted ones plus the slope at the solution, which the model then keeps as a vector.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise, permutations
from typing import Literal, TypeAlias

from pepcert.exact.errors import InputError
from pepcert.exact.forms import (
    Form,
    Inequality,
    MatrixInequality,
    Parts,
    Weighted,
    dot,
    minus,
    mix,
    total,
)
from pepcert.exact.numbers import HALF, ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.needs import Need

#: Inequalities, each with the labels of the samples that it is about.
Labelled: TypeAlias = Iterator[tuple[str, Inequality]]
#: The same, where some may be matrices.
Further: TypeAlias = Iterator[tuple[str, Inequality | MatrixInequality]]


@dataclass(frozen=True)
class Sample:
    """A point with a slope and a value. If the point is an answer, it also has its `argument`."""

    label: object
    point: Parts
    slope: Parts
    value: Form
    argument: Parts | None = None
    step: Scalar | None = None  # if the point minimises f + |. - argument|^2 / (2 step)


def differences(a: Sample, b: Sample) -> tuple[Parts, Parts]:
    """Return the difference of the points, and that of the slopes."""
    return minus(a.point, b.point), minus(a.slope, b.slope)


@dataclass(frozen=True)
class Sector:
    """a |u|^2 + b <u, v> + c |v|^2 >= 0, for a difference u of points and v of values."""

    a: Scalar
    b: Scalar
    c: Scalar

    def form(self, u: Parts, v: Parts, weights: Sequence[Scalar] | None = None) -> Form:
        """Return the left side, with those weights of the parts."""
        pairs = ((self.a, u, u), (self.b, u, v), (self.c, v, v))
        return total((factor, dot(a, b, weights)) for factor, a, b in pairs)

    def inequalities(self, samples: Sequence[Sample]) -> Labelled:
        """Yield the inequality of each pair."""
        for a, b in combinations(samples, 2):
            yield f"{a.label}, {b.label}", Inequality(self.form(*differences(a, b)))

    def from_origin(self, samples: Sequence[Sample]) -> Labelled:
        """Yield the inequality between each sample and the origin, where the slope is 0."""
        return ((str(a.label), Inequality(self.form(a.point, a.slope))) for a in samples)

    def sector(self) -> Sector | None:
        """Return itself, as `Curvature` returns its sector."""
        return self


@dataclass(frozen=True)
class Curvature:
    """f - low/2 |.|^2 and high/2 |.|^2 - f are convex. None stands for no bound.

    No inequality here is known to cover an upper bound alone, so that is refused.
    """

    low: Scalar | None
    high: Scalar | None = None

    def __post_init__(self) -> None:
        if self.low is None and self.high is not None:
            raise InputError("a class with an upper bound on the curvature needs a lower one")

    def inequalities(self, samples: Sequence[Sample]) -> Labelled:
        """Yield the inequality of each ordered pair.

        With no lower bound, only a prox says anything: it minimises f + |. - u|^2 / (2 step).
        That ties two calls with the same step. z* need not be an output, so it takes no part.
        """
        for a, b in permutations(samples, 2):
            if self.low is not None:
                yield f"{a.label}, {b.label}", Inequality(self.above(a, b, self.low))
            elif b.step is not None and a.step == b.step:
                yield f"{a.label}, {b.label}", Inequality(self.above(a, b, -ONE / b.step))

    def of_minimisers(self, samples: Sequence[Sample]) -> Labelled:
        """Yield, with no lower bound, that each prox point beats every other sample.

        This is used where the values of the term count, and so no solution is among the samples.
        """
        for a, b in permutations(samples, 2) if self.low is None else ():
            if b.step is not None and a.step != b.step:
                yield f"{a.label}, {b.label}", Inequality(self.above(a, b, -ONE / b.step))

    def above(self, a: Sample, b: Sample, low: Scalar = ZERO) -> Form:
        """Return by how much f(a) is above the lower model of f at b, whose curvature is `low`."""
        du, dv = differences(a, b)
        less_the_model = (-ONE, b.value), (-ONE, dot(b.slope, du)), (-low / 2, dot(du, du))
        gap = total([(ONE, a.value), *less_the_model])
        if self.high is None:
            return gap
        # The usual inequality times high - low, which keeps it true where the two meet.
        excess = mix((ONE, dv), (-low, du)) if low else dv
        return total([(self.high - low, gap), (-HALF, dot(excess, excess))])

    def sector(self) -> Sector | None:
        """Return what the range says of a gradient. The quadratic members are in this sector."""
        if self.low is None:
            return None
        if self.high is None:
            return Sector(-self.low, ONE, ZERO)
        return Sector(-self.low * self.high, self.low + self.high, -ONE)


CONVEXITY = Curvature(ZERO)
#: Stands for the number 1 where a model has none, so that a use of it shows.
NO_UNIT = Form(values={-1: ONE})


def uses_no_unit(fact: Inequality) -> bool:
    """Whether the inequality does without `NO_UNIT`."""
    return NO_UNIT.values.keys().isdisjoint(fact.form.values)


def at_most(label: object, *terms: Weighted, bound: Weighted) -> tuple[str, Inequality]:
    """Return the labelled inequality that the sum of the terms is at most the bound."""
    return str(label), Inequality(total([bound, *((-c, form) for c, form in terms)]))


@dataclass(frozen=True, eq=False)
class Kind:
    """A class. Unless it is `signed`, its constants are at least 0, and none is below the last."""

    name: str
    words: str
    constants: tuple[str, ...]
    rule: Callable[..., Curvature | Sector]  # its inequalities, and its quadratic members
    pepit: str = ""  # the class there, which takes the same constants
    interpolates: bool = False  # any samples that meet the inequalities extend to a member
    single_valued: bool = False
    needs: tuple[Need, ...] = ()
    words_at_zero: str = ""  # if it has other words where its first constant is 0
    label: str = ""  # of its inequalities, if that is not its name
    format: int = 1  # the oldest that has it
    #: From the true samples, the solution, the number 1 and the constants, to the inequalities.
    #: Values are less the solution's. With this, `rule` only describes the quadratic members.
    untilted: Callable[..., Labelled] | None = None
    #: With `untilted`: from the constants to what every member's curvature lies in.
    curvature: Callable[..., Curvature] = lambda *constants: Curvature(None)
    #: From how far the function and the kernel are above a tangent, and the constants, to a form.
    relative: Callable[..., Form] | None = None
    #: With `untilted`: its inequalities that leave the solution out hold without a solution.
    is_pairwise: bool = False
    everywhere: bool = False  # a member has a subgradient at every point, if perhaps several
    is_set: bool = False  # a member is the indicator of a closed convex set
    bounds: Literal["slopes", "diameter"] | None = None  # what its constant is a bound on
    origin: Literal["stationary", "minimiser", "any point"] = "stationary"  # of its inequalities
    #: If a constant may be negative: from the constants to what must be at least 0, by name.
    signed: Callable[..., Mapping[str, Scalar]] | None = None
    #: From the samples and the constants to what holds beside the rule. It survives a tilt.
    further: Callable[..., Further] | None = None
    #: It has its one constant for each block, which bounds the curvature within that block.
    by_blocks: bool = False

    @cached_property
    def has_constant(self) -> bool:
        """Whether its inequalities use the number 1. They are asked, so that no list can err."""
        if self.untilted is None:
            return False
        each = (Sample(k, ({k: ONE},), ({k + 4: ONE},), Form(values={k: ONE})) for k in range(4))
        *samples, star = each
        found = self.untilted(samples, star, NO_UNIT, *(ONE for _ in self.constants))
        return not all(uses_no_unit(fact) for _, fact in found)

    @cached_property
    def is_function(self) -> bool:
        """Whether its members are functions, and not operators."""
        return isinstance(self.rule(*(ONE for _ in self.constants)), Curvature)

    def between(self, *constants: Scalar) -> Curvature | Sector:
        """Return what holds between two samples of any member, and not only of a quadratic one."""
        return self.curvature(*constants) if self.untilted else self.rule(*constants)

    def conditions(self, *values: Scalar) -> Iterator[tuple[str, Scalar]]:
        """Yield what must be at least 0 for the rule to describe the class, each with its name."""
        if self.signed:
            yield from self.signed(*values).items()
            return
        if self.by_blocks:
            yield from ((self.constants[0], value) for value in values)
            return
        named = list(zip(self.constants, values, strict=True))
        yield from named
        yield from ((f"{b} - {a}", high - low) for (a, low), (b, high) in pairwise(named))


#: The classes of one function, each with its constants.
Classes: TypeAlias = Mapping[Kind, tuple[Scalar, ...]]
