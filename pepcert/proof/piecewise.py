"""Concrete convex problems with kinks, on one real variable in each space, in exact arithmetic.

A term is the indicator of an interval, or curvature/2 u^2 + slope u + the sum of w |u - t| over its
kinks t, with curvature >= 0 and w > 0. An operator is such a function's subdifferential. So each
term is closed and convex, or maximal monotone. A coupling is a number. Between a minimised and a
maximised space it is skew in the saddle operator, which is therefore monotone.

The world is closed. A declaration with a field that is not listed here is refused, and so is a
class, an operation or an assumption that none of the arguments below covers.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.budget import charge
from pepcert.exact.errors import require
from pepcert.exact.fields import Entries, Field
from pepcert.exact.numbers import ZERO, rational
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import CONVEXITY, Curvature, Kind
from pepcert.statement.declarations import Map
from pepcert.statement.operations.definition import Line
from pepcert.statement.operations.sampling import Sampling
from pepcert.statement.setting import Setting

#: The fields that the arguments here take into account.
_OF_A_CLASS = (
    *("name", "words", "words_at_zero", "label", "pepit", "format", "constants", "rule", "origin"),
    *("interpolates", "single_valued", "untilted", "curvature", "is_pairwise", "everywhere"),
    *("is_set", "bounds"),
)
_OF_A_TERM = ("space", "classes", "class_key", "separable")
_OF_A_COUPLING = ("source", "target", "norm", "block_norm")
_OF_A_TRACE = (
    *("keys", "spaces", "functions", "couplings", "assumptions", "bounded_below", "state"),
    *("lines", "next", "point", "own_residual", "invariants", "start", "text"),
    *("kept", "factors"),
)


def _has_only(declared: object, known: Collection[str]) -> bool:
    """Whether each other field of the dataclass is empty."""
    names = vars(type(declared))["__dataclass_fields__"]
    return not any(getattr(declared, name) for name in names if name not in known)


@dataclass(frozen=True)
class Term:
    """With an `interval` it is the indicator of that, and has nothing else."""

    curvature: fmpq = ZERO
    slope: fmpq = ZERO
    kinks: tuple[tuple[fmpq, fmpq], ...] = ()  # each t with its w
    interval: tuple[fmpq, fmpq] | None = None

    @property
    def is_smooth(self) -> bool:
        """Whether it has one slope at every point."""
        return not self.kinks and self.interval is None

    def is_finite_at(self, point: fmpq) -> bool:
        """Whether the point is in its domain."""
        return self.interval is None or bool(self.interval[0] <= point <= self.interval[1])

    def slopes(self, point: fmpq) -> tuple[fmpq, fmpq]:
        """Return the least and the largest subgradient. An interval's normals are left out."""
        middle, spread = self.curvature * point + self.slope, ZERO
        for place, weight in self.kinks:
            if point == place:
                spread += weight
            else:
                middle += weight if point > place else -weight
            charge([middle, spread])
        return middle - spread, middle + spread

    def has(self, point: fmpq, slope: fmpq) -> bool:
        """Whether that is a subgradient at the point."""
        if self.interval is not None and slope:
            return bool(point == self.interval[1 if slope > 0 else 0])
        least, largest = self.slopes(point)
        return self.is_finite_at(point) and bool(least <= slope <= largest)

    def is_in(self, kind: Kind, constants: tuple[Scalar, ...]) -> bool:
        """Whether it is known to belong to the class.

        A class that a tilt preserves is its rule. The term's difference quotients q are its
        curvature, and with a kink or an end anything above that. A sector's a + b q + c q^2 does
        not fall for q >= 0 if b and c are at least 0.
        """
        if not _has_only(kind, _OF_A_CLASS) or kind.origin != "stationary":
            return False
        if (kind.single_valued and not self.is_smooth) or (kind.everywhere and self.interval):
            return False
        if kind.untilted or kind.is_set or kind.bounds:
            return self._is_in_untilted(kind, constants)
        rule, least = kind.rule(*constants), self.curvature
        if isinstance(rule, Curvature):
            is_above = rule.low is None or rational(rule.low) <= least
            is_below = rule.high is None or (self.is_smooth and least <= rational(rule.high))
            return bool(is_above and is_below)
        a, b, c = map(rational, (rule.a, rule.b, rule.c))
        return bool(a + b * least + c * least**2 >= 0 and (self.is_smooth or min(b, c) >= 0))

    def _is_in_untilted(self, kind: Kind, constants: tuple[Scalar, ...]) -> bool:
        """Only for all convex sets, or those of a bounded diameter, or a bound on convex slopes."""
        is_convex = kind.between(*constants) == CONVEXITY and kind.interpolates and kind.is_pairwise
        if not is_convex or len(constants) != (1 if kind.bounds else 0):
            return False
        if self.interval is None:
            steepest = abs(self.slope) + sum((weight for _, weight in self.kinks), ZERO)
            is_bounded = kind.bounds == "slopes" and steepest <= rational(constants[0])
            return bool(is_bounded and not kind.is_set and not self.curvature)
        width = self.interval[1] - self.interval[0]
        fits = not kind.bounds or (kind.bounds == "diameter" and width <= rational(constants[0]))
        return bool(kind.is_set and fits)


def _is_covered(line: Line) -> bool:
    """A sample of the term is a true answer: for a prox, because the term is convex."""
    op = line.op
    if isinstance(op, Sampling):
        return op.interpolates == "always" or op.is_proximal
    is_plain = not op.is_drawn and not op.is_by_rows and line.block is None
    return op.is_linear and is_plain and op.map in (None, Map.IMAGE, Map.ADJOINT)


def piecewise_obstacles(setting: Setting) -> Iterator[str]:
    """Yield why no problem of this kind is accepted for the setting.

    A monotone operator that is 0 at the origin lies in each sector whose a, b and c are at least 0.
    """
    trace = setting.trace
    if trace.draws or trace.table or setting.blocked:
        yield "the method has draws, blocks or a finite sum"
    declared: list[tuple[object, Collection[str]]] = [(trace, _OF_A_TRACE)]
    declared += [(function, _OF_A_TERM) for function in trace.functions.values()]
    declared += [(coupling, _OF_A_COUPLING) for coupling in trace.couplings.values()]
    if not all(_has_only(*each) for each in declared):
        yield "the problem declares something that functions with kinks do not cover"
    for name, ends in trace.couplings.items():
        if trace.spaces[ends.source].maximise == trace.spaces[ends.target].maximise:
            yield f"{name} does not join a minimised and a maximised space"
    for line in trace.lines.values():
        if not _is_covered(line):
            yield f"functions with kinks do not cover {line.op.words}"
    for name, sector in setting.assumptions().items():
        if min(map(rational, (sector.a, sector.b, sector.c))) < 0:
            yield f"{name} does not follow from convexity"


@dataclass(frozen=True)
class Piecewise:
    """A problem that the origin solves. Being convex, it is least there if it has an objective."""

    setting: Setting
    terms: Mapping[str, Term]
    couplings: Mapping[str, fmpq]

    def failures(self) -> Iterator[str]:
        """Yield the assumptions of the scenario that this problem is not known to meet."""
        setting = self.setting
        yield from piecewise_obstacles(setting)
        for name, term in self.terms.items():
            for kind, constants in setting.kinds(name).items():
                if not term.is_in(kind, constants):
                    yield f"{name} is not known to be {kind.name}"
        for name, factor in self.couplings.items():
            if any(factor**2 > rational(bound**2) for bound in setting.bounds(name)):
                yield f"the norm of {name} is above its bound"
        for space in setting.trace.spaces:
            if not self._is_solved(space):
                yield f"0 is not a solution in {space}"

    def _is_solved(self, space: str) -> bool:
        """Whether the terms have subgradients at 0 that add up to 0. The couplings vanish there."""
        terms = [self.terms[name] for name in self.setting.trace.functions_on(space)]
        ranges = [term.slopes(ZERO) for term in terms]
        least, largest = (sum((each[k] for each in ranges), ZERO) for k in (0, 1))
        missing = -least if least > 0 else -largest if largest < 0 else ZERO
        has_normal = any(term.interval and term.has(ZERO, missing) for term in terms)
        return all(term.is_finite_at(ZERO) for term in terms) and (not missing or has_normal)


def _pair(field: Field) -> tuple[fmpq, fmpq]:
    numbers = [item.number() for item in field.items(2)]
    require(len(numbers) == 2, f"{field.path} must have two numbers")
    return numbers[0], numbers[1]


def _read_term(field: Field) -> Term:
    table = field.table((), ("curvature", "slope", "kinks", "interval"))
    if "interval" in table:
        low, high = _pair(table["interval"])
        require(len(table) == 1 and low <= high, f"{field.path} is not just an interval")
        return Term(interval=(low, high))
    curvature, slope = (table.get(key, Field(0)).number() for key in ("curvature", "slope"))
    kinks = tuple(map(_pair, table.get("kinks", Field([])).items(limits.DECLARATIONS)))
    is_convex = curvature >= 0 and all(weight > 0 for _, weight in kinks)
    require(is_convex, f"{field.path} needs a curvature of at least 0, and positive weights")
    return Term(curvature, slope, kinks)


def read_piecewise(setting: Setting, evidence: Entries) -> Piecewise:
    """Return the problem. `failures` tests its classes."""
    terms = evidence["terms"].declared(setting.trace.functions)
    given = evidence.get("couplings", Field({}, "evidence.couplings"))
    couplings = given.declared(setting.trace.couplings)
    return Piecewise(
        setting,
        {name: _read_term(field) for name, field in terms.items()},
        {name: field.number() for name, field in couplings.items()},
    )
