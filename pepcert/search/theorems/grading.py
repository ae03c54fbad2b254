"""The units of a claim. Rescaling x or f turns a proof into one for other values of the symbols.

So some positive symbols, such as a step, can be 1 at every sample point. Each unknown then has a
dimension, which says what powers of those symbols go with a monomial in the others.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import product
from math import gcd, prod
from typing import NamedTuple

from flint import fmpq

from pepcert.exact import ratio
from pepcert.exact.elimination import Echelon
from pepcert.exact.factoring import factors
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.theorems.sampled import rows_of
from pepcert.statement.declarations import CLOCK

#: A power of each symbol that is 1 at the sample points.
Dimension = Mapping[str, Scalar]
#: Functions of the symbols, each with its degree in the clock and in the parameters.
Basis = Mapping[Scalar, tuple[int, int]]
#: A program, and for those of its variables that share their dimension, a common name.
Named = tuple[Program, Mapping[int, Hashable]]


def monomials_like(polynomials: Sequence[Scalar], names: Sequence[str]) -> list[Scalar]:
    """Return all monomials in the names up to the polynomials' degrees, in each and in all."""
    terms = [dict(powers) for p in polynomials if isinstance(p, Ratio) for _, powers in p.terms[0]]
    most = [max((term.get(name, 0) for term in terms), default=0) for name in names]
    degree = max((sum(term.get(name, 0) for name in names) for term in terms), default=0)
    symbols = ratio.symbols(*names).values()
    powers = (each for each in product(*(range(m + 1) for m in most)) if sum(each) <= degree)
    return [prod((s**p for s, p in zip(symbols, each, strict=True)), start=ONE) for each in powers]


class Degree(NamedTuple):
    """The most that a monomial has. `in_strides` counts x^2 as 1, if the claim has x only so."""

    most: int
    in_strides: bool


class _Equations:
    """Linear equations between the logarithms of the factors by which things are rescaled."""

    def __init__(self, symbols: Sequence[str]) -> None:
        """Earlier symbols are the last to be solved for."""
        self.numbers: dict[Hashable, int] = {name: k for k, name in enumerate(symbols)}
        self.echelon: Echelon[int] = Echelon()
        self.known: dict[Scalar, dict[int, Scalar]] = {}

    def unknown(self, name: Hashable) -> dict[int, Scalar]:
        return {self.numbers.setdefault(name, len(self.numbers)): ONE}

    def equate(self, *sides: Mapping[int, Scalar]) -> None:
        for side in sides[1:]:
            self.echelon.add(linear([(ONE, side), (-ONE, sides[0])]))

    def of(self, value: Scalar) -> dict[int, Scalar]:
        """The value's dimension. All terms of a polynomial must have the same."""
        if not isinstance(value, Ratio):
            return {}
        if value not in self.known:
            top, bottom = (
                [linear((fmpq(p), self.unknown(k)) for k, p in powers) for _, powers in terms]
                for terms in value.terms
            )
            self.equate(*top)
            self.equate(*bottom)
            self.known[value] = linear([(ONE, top[0]), (-ONE, bottom[0])])
        return self.known[value]

    def add(self, number: int, program: Program, names: Mapping[int, Hashable]) -> None:
        """All terms of a row have one dimension, and an entry has the mean of its diagonal's."""
        rows, diagonals = rows_of(program)
        for r, (row, ends) in enumerate(zip(rows, diagonals, strict=True)):
            whole = linear((ONE, self.unknown((number, "row", r if k < 0 else k))) for k in ends)
            for k, c in row.items():
                own = {} if k == UNIT else self.unknown(names.get(k, (number, k)))
                self.equate(whole, linear([(ONE, own), (ONE, self.of(c))]))


class Grading:
    """`units` are 1 at the sample points, and `free` are the other symbols."""

    def __init__(
        self,
        symbols: Sequence[str],
        positive: Sequence[str],
        programs: Sequence[Named],
        conditions: Iterable[Scalar],
        clock: Sequence[str] = (),
    ) -> None:
        """The units are chosen among the `positive` symbols, the first ones first."""
        self.clock = clock
        self.order = [*positive, *(name for name in symbols if name not in positive), *clock]
        equations = _Equations(self.order)
        if clock:  # k grows by 1, which the programs do not show
            equations.equate({}, equations.unknown(CLOCK))
        for number, (program, names) in enumerate(programs):
            equations.add(number, program, names)
        signs = set(ratio.symbols(*self.order).values()) - equations.known.keys()
        for value in conditions:
            equations.of(value)
        for name in self.order[len(positive) :]:
            if equations.numbers[name] not in equations.echelon.solved:
                equations.equate({}, equations.unknown(name))
        solved = equations.echelon.solved
        self.units = [name for k, name in enumerate(positive) if k not in solved]
        self.free = [name for name in self.order if name not in (*self.units, *clock)]
        self._symbols = {name: self._read(equations, name) for name in self.order}
        self._strides = dict.fromkeys(self.free, 0)
        values = (k for k in equations.known if isinstance(k, Ratio) and k not in signs)
        for _, powers in (term for value in values for side in value.terms for term in side):
            self._strides |= {k: gcd(self._strides[k], p) for k, p in powers if k in self.free}

    def _read(self, equations: _Equations, name: Hashable) -> Dimension:
        row = equations.echelon.reduce(equations.unknown(name))
        return {unit: row.get(equations.numbers[unit], ZERO) for unit in self.units}

    def dimensions(self, programs: Sequence[Named]) -> dict[Hashable, Dimension]:
        """Return that of each name. Where the programs leave it open, it is none."""
        equations = _Equations(self.order)
        for name, dimension in self._symbols.items():
            same = linear((power, equations.unknown(unit)) for unit, power in dimension.items())
            equations.equate(same, equations.unknown(name))
        for number, (program, names) in enumerate(programs):
            equations.add(number, program, names)
        return {name: self._read(equations, name) for _, own in programs for name in own.values()}

    def dimension(self, value: Scalar) -> Dimension:
        """Return that of a value whose terms all have the same."""
        sides = zip(value.terms, (1, -1), strict=True) if isinstance(value, Ratio) else ()
        return self._of_monomial(
            (k, sign * power) for side, sign in sides for k, power in side[0][1]
        )

    def _of_monomial(self, powers: Iterable[tuple[str, int]]) -> Dimension:
        found = linear((fmpq(power), self._symbols.get(name, {})) for name, power in powers)
        return {unit: found.get(unit, ZERO) for unit in self.units}

    def is_homogeneous(self, value: Scalar) -> bool:
        """Whether all terms have one dimension. Only then do the sample points speak for all."""
        sides = value.terms if isinstance(value, Ratio) else ()
        return all(len({str(self._of_monomial(p)) for _, p in side}) <= 1 for side in sides)

    def unit_between(self, value: Scalar, other: Scalar) -> Scalar | None:
        """Return the monomial in the units that gives the other value the first one's dimension."""
        scaled = self.with_units(other, self.dimension(value))
        return scaled and scaled / other

    def with_units(self, value: Scalar, dimension: Dimension) -> Scalar | None:
        """Return the value times the units that give it that dimension, if whole powers do."""
        own = self.dimension(value)
        powers = {unit: power - own[unit] for unit, power in dimension.items()}
        if any(fmpq(str(power)).q != 1 for power in powers.values()):
            return None
        symbols = ratio.symbols(*self.order)
        return prod((symbols[unit] ** int(str(p)) for unit, p in powers.items()), start=value)

    def bare(self, value: Scalar) -> Scalar:
        """Return the value without the factors that are numbers or units."""
        kept = (piece**p for piece, p in factors(value)[1] if ratio.names_in(piece) - {*self.units})
        return prod(kept, start=ONE)

    def times(self, polynomials: Sequence[Scalar]) -> list[Scalar]:
        """Return the monomials in the clock's symbols that those have, up to their degree."""
        return monomials_like(polynomials, self.clock)

    def degrees(self, most: int) -> list[Degree]:
        """Return the ones to try, in order."""
        found = [Degree(each, True) for each in range(most + 1 if self.free else 1)]
        has_strides = any(stride > 1 for stride in self._strides.values())
        return found + [Degree(each, False) for each in range(1, most) if has_strides]

    def basis(
        self, degree: Degree, times: Sequence[Scalar], denominator: Scalar, dimension: Dimension
    ) -> Basis:
        """Return the monomials in the free symbols up to that degree, times each of the `times`."""
        symbols, found = ratio.symbols(*self.order), {}
        bases = [
            symbols[k] ** (stride if degree.in_strides else 1)
            for k, stride in self._strides.items()
            if stride
        ]
        for powers, time in product(product(range(degree.most + 1), repeat=len(bases)), times):
            if sum(powers) <= degree.most:
                monomial = prod((b**p for b, p in zip(bases, powers, strict=True)), start=time)
                if scaled := self.with_units(monomial / denominator, dimension):
                    timed = int(time.top.total_degree()) if isinstance(time, Ratio) else 0
                    found[scaled] = timed, sum(powers)
        return found
