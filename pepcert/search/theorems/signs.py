"""Writing a rational function so that its sign is evident to the checker.

Each irreducible factor is taken by itself. It is divided by a hypothesis, or expanded between two
bounds on a symbol in Bernstein's basis, or its square is completed; and then the same is done with
the coefficients. Sample points stop every attempt at something that is not true.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from itertools import combinations, product

from flint import fmpq

from pepcert.exact import ratio
from pepcert.exact.errors import InvalidProofError, PepcertError
from pepcert.exact.factoring import expanded, factored, factors
from pepcert.exact.formulas import Formula, combine, parse, source
from pepcert.exact.hypotheses import ANY, Hypotheses, Signs, allowed
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.exact.signs import Condition
from pepcert.search.theorems.grading import Grading
from pepcert.search.theorems.lengths import written_size
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.products import Bound, Handelman
from pepcert.search.theorems.sampling import Assignment, linear_symbols, number_at, substituted

_DEPTH = 4
_MOST_STEPS, _FEW_STEPS = 4000, 150


class UnprovedError(PepcertError):
    """`weak` is a factor that is at least 0, and would have to be positive."""

    def __init__(self, message: str, weak: Scalar | None = None) -> None:
        super().__init__(message)
        self.weak = weak


def _product(*parts: Formula) -> Formula:
    flat = [k for part in parts for k in (part.parts if part.op == "product" else [part])]
    above = [part for part in flat if part.op != "inverse" and part.text != "1"]
    below = [part.parts[0] for part in flat if part.op == "inverse"]
    over = [combine("inverse", _product(*below))] if below else []
    above.sort(key=lambda part: (part.op != "number", part.op == "sum"))
    return combine("product", *(above or [expanded(ONE)]), *over)


def _power(base: Formula, power: int) -> Formula:
    raised = base if abs(power) == 1 else combine("power", base, expanded(fmpq(abs(power))))
    return raised if power > 0 else combine("inverse", raised)


def _cleared(formula: Formula) -> Formula:
    """The formula times its denominator."""
    return _product(formula, factored(ratio.split(formula.value)[1]))


def _sum(*parts: Formula) -> Formula:
    return combine("sum", *([part for part in parts if part.value] or parts[:1]))


class Prover:
    """`domain` gains a fact for each lemma. `known` are formulas worth using as they stand.

    One of the `hinted` becomes a lemma at once if it tells more of an abbreviation's sign.
    """

    def __init__(
        self,
        domain: Hypotheses,
        known: Sequence[Formula],
        points: Sequence[Assignment],
        hinted: Sequence[Formula] = (),
        grading: Grading | None = None,
        patience: Patience | None = None,
    ) -> None:
        """With a `grading` the proof is to be short, so the search for one sign is too."""
        self.grading, self.patience = grading, patience
        self.most_steps = _MOST_STEPS if grading is None else _FEW_STEPS
        self.domain, self.known, self.points = domain, known, points
        self.lemmas: list[str] = []
        self.steps = 0
        self._tried: dict[tuple[Scalar, bool], tuple[int, Formula | None]] = {}
        self._failed: set[tuple[Scalar, bool]] = set()
        self.sampled = cache(self._sampled)
        for formula, relation in product(hinted, (">", ">=")):
            named = formula.value in domain.abbreviations.values()
            if (
                named
                and self.is_evident(formula, relation)
                and not domain.holds(formula.value, relation)
            ):
                self.learn(formula)
        self.bounds = list(dict.fromkeys(filter(None, map(self._bound, known))))

    def _sampled(self, value: Scalar) -> Signs:
        found = (number_at(value, point) for point in self.points)
        return frozenset((v > 0) - (v < 0) for v in found if v is not None)

    def is_evident(self, formula: Formula, relation: str | None) -> bool:
        """With no relation, whether it is defined."""
        try:
            return self.domain.signs(formula, "") <= (allowed(relation) if relation else ANY)
        except InvalidProofError:
            return False

    def _bound(self, formula: Formula) -> Formula | None:
        """The formula, turned to be at least 0, without the symbols that are its factors."""
        constant, found = factors(formula.value)
        plain = [(p, k) for p, k in found if len(p.top) == 1 and self.domain.holds(p, ">")]
        if len(found) > len(plain) > 0:
            formula = _product(formula, *(_power(expanded(p), -k) for p, k in plain))
        turned = (formula, combine("minus", formula))
        usable = (f for f in turned if constant and found and self.is_evident(f, ">="))
        return next(usable, None)

    def _derived(self, value: Scalar, strict: bool, depth: int) -> Formula | None:
        """A formula for the value that is evidently positive, or at least 0."""
        relation = ">" if strict else ">="
        if not self.sampled(value) <= allowed(relation) or self.steps > self.most_steps:
            return None
        tried, found = self._tried.get((value, strict), (-1, None))
        if found is None and tried < depth:
            self.steps += 1
            if self.patience:
                self.patience.check()
            self._tried[value, strict] = depth, None
            options = filter(None, self._options(value, strict, depth))
            found = next((each for each in options if self.is_evident(each, relation)), None)
            self._tried[value, strict] = depth, found
        return found

    def _turned(self, value: Scalar) -> tuple[fmpq, list[tuple[Scalar, int]]]:
        constant, found = factors(value)
        turned: list[tuple[Scalar, int]] = []
        for piece, power in found:
            negative = 1 not in self.sampled(piece)
            constant *= (-1) ** (abs(power) * negative)
            turned.append((-piece if negative else piece, power))
        return constant, turned

    def _options(self, value: Scalar, strict: bool, depth: int) -> Iterator[Formula | None]:
        constant, found = self._turned(value)
        if [power for _, power in found] != [1]:
            parts = []
            for piece, power in found:
                free = power > 0 and power % 2 == 0 and not strict
                part = expanded(piece) if free else self._derived(piece, strict or power < 0, depth)
                if part is None:
                    return
                parts.append(_power(part, power))
            yield _product(expanded(constant), *parts)
            return
        yield expanded(value)
        for bound in self.bounds:
            if not isinstance(share := value / bound.value, Ratio):
                yield _product(expanded(share), bound)
        for name in sorted(ratio.names_in(value)) if depth else ():
            for terms in self._splits(value, name):
                yield from self._combined(terms, strict, depth)

    def _splits(self, value: Scalar, name: str) -> Iterator[list[tuple[Scalar, Formula]]]:
        """The value as a sum of weighted bounds and squares, seen as a polynomial in one symbol."""
        powers = ratio.in_powers(value, name) or []
        bounds = [(b, ratio.in_powers(b.value, name) or []) for b in self.bounds]
        for bound, divisor in bounds:
            if 2 <= len(divisor) <= len(powers):
                quotient = self._quotient(powers, divisor, name)
                yield [(quotient, bound), (value - quotient * bound.value, expanded(ONE))]
        if len(powers) == 3:
            root = ratio.split(self.domain.symbols[name] + powers[1] / (2 * powers[2]))[0]
            weight = powers[2] / (ratio.in_powers(root, name) or [])[1] ** 2
            yield [(weight, _power(expanded(root), 2)), (value - weight * root**2, expanded(ONE))]
        for (a, first), (b, second) in combinations(bounds, 2) if len(powers) > 2 else ():
            if len(first) == len(second) == 2 and 1 not in self.sampled(first[1] * second[1]):
                yield _bernstein(powers, a, first, b, second)

    def _quotient(self, powers: list[Scalar], divisor: list[Scalar], name: str) -> Scalar:
        rest, total = list(powers), ZERO + 0 * powers[0]
        for k in reversed(range(len(powers) - len(divisor) + 1)):
            factor = rest[k + len(divisor) - 1] / divisor[-1]
            total += factor * self.domain.symbols[name] ** k
            rest[k:] = [a - factor * b for a, b in zip(rest[k:], divisor, strict=False)]
        return total

    def _combined(
        self, terms: list[tuple[Scalar, Formula]], strict: bool, depth: int
    ) -> Iterator[Formula]:
        """The sum, with each coefficient shown to be at least 0, and then one to be positive."""
        if any(-1 in self.sampled(c) for c, _ in terms):
            return
        shown = []
        for c, formula in terms:
            if (part := self._derived(c, False, depth - 1)) is None:
                return
            shown.append(_product(part, formula))
        yield _sum(*shown)
        for k, (c, formula) in enumerate(terms if strict else ()):
            if part := self._derived(c, True, depth - 1):
                yield _sum(*shown[:k], _product(part, formula), *shown[k + 1 :])

    @cached_property
    def _polynomials(self) -> tuple[list[Formula], Handelman]:
        """The bounds without their denominators, and with both signs if they are 0."""
        whole = (b if ratio.split(b.value)[1] == 1 else _cleared(b) for b in self.bounds)
        bounds = [bound for bound in whole if self.is_evident(bound, ">=")]
        bounds += [combine("minus", bound) for bound in bounds if self.is_evident(bound, "=")]
        signed = [Bound(bound.value, self.is_evident(bound, ">")) for bound in bounds]
        return bounds, Handelman(signed, self.grading)

    def _from_products(self, value: Scalar, strict: bool) -> Iterator[Formula]:
        bounds, products = self._polynomials

        def term(factor: Scalar, powers: Sequence[int]) -> Formula:
            raised = (_power(b, p) for b, p in zip(bounds, powers, strict=True) if p)
            return _product(factored(factor), *raised)

        for top, bottom in products.quotients(value, strict) if ratio.split(value)[1] == 1 else ():
            formula = _sum(*(term(*each) for each in top))
            if bottom:
                below = _sum(expanded(ONE), *(term(*each) for each in bottom))
                formula = _product(formula, _power(below, -1))
            if formula.value == value and self.is_evident(formula, ">" if strict else ">="):
                yield formula

    def _lemmas(self, value: Scalar, strict: bool) -> Iterator[Formula | None]:
        """Yield ways to show the sign, the cheapest first."""
        yield self._derived(value, strict, 0)
        yield from self._from_products(value, strict)
        deeper = (self._derived(value, strict, depth) for depth in range(_DEPTH + 1))
        yield next(filter(None, deeper), None)

    def _deepened(self, value: Scalar, strict: bool) -> Formula | None:
        """The first lemma that has only short numbers, or else the shortest."""
        self.steps, found = 0, []
        if (value, strict) in self._failed or not self.sampled(value) <= allowed(
            ">" if strict else ">="
        ):
            return None
        for lemma in filter(None, self._lemmas(value, strict)):
            if written_size(text := source(lemma)) == len(text):
                return lemma
            found.append(lemma)
        if not found and self.grading:
            self._failed.add((value, strict))
        return min(found, key=lambda lemma: written_size(source(lemma)), default=None)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Forget the lemmas of an attempt that fails."""
        facts, count, tried = dict(self.domain.facts), len(self.lemmas), dict(self._tried)
        try:
            yield
        except UnprovedError:
            if len(self.lemmas) > count:
                self.domain.facts, self.lemmas[count:], self._tried = facts, [], tried
            raise

    def learn(self, formula: Formula) -> None:
        self.domain.learn(formula, "a lemma")
        self.lemmas.append(source(formula))

    def _establish(self, piece: Scalar, strict: bool, what: str) -> None:
        """Make it a fact that this factor is positive, or at least 0."""
        relation = ">" if strict else ">="
        if not self.is_evident(expanded(piece), relation):
            if (lemma := self._deepened(piece, strict)) is None:
                weak = piece if strict and self._deepened(piece, False) else None
                message = f"could not prove {source(expanded(piece))} {relation} 0, for {what}"
                raise UnprovedError(message, weak)
            self.learn(lemma)

    def _shortened(self, value: Scalar) -> Formula:
        """With abbreviations in place of the symbols that they can stand for, where that helps."""
        best = value
        for name, meaning in list(self.domain.abbreviations.items()) * 2:
            if (
                isinstance(meaning, Ratio)
                and len(str(best)) > 12
                and name not in ratio.names_in(best)
            ):
                solutions = linear_symbols(meaning - ratio.symbols(name)[name])
                options = [substituted(best, k, root) for k, _, root in solutions if k != name]
                best = min(
                    [best, *(k for k in options if ratio.split(k)[1] == 1)],
                    key=lambda k: len(str(k)),
                )
        return parse(source(factored(best)), self.domain.names)

    def written(self, value: Scalar, relation: str | None, what: str) -> Formula:
        """The value in factors, with lemmas such that the relation to 0 is evident.

        With no relation, it is only shown to be defined.
        """
        parts, rest = [], value
        for formula in self.known:  # a factor is best written as the user wrote it
            while self.is_evident(formula, None) and (power := _shared(formula.value, rest)):
                wanted = "!=" if power < 0 else relation
                if wanted and not self.is_evident(formula, wanted):
                    break
                parts.append(_power(formula, power))
                rest = rest / formula.value**power
        constant, found = self._turned(rest)
        for piece, power in found:
            free = power > 0 and (relation is None or (relation == ">=" and power % 2 == 0))
            if not free and not (power % 2 == 0 and self.is_evident(expanded(piece), "!=")):
                self._establish(piece, power < 0 or relation != ">=", what)
            parts.append(_power(self._shortened(piece) if free else expanded(piece), power))
        formula = _product(expanded(abs(constant)), *parts)
        formula = combine("minus", formula) if constant < 0 else formula
        if not self.is_evident(formula, relation):
            raise UnprovedError(f"could not prove {source(formula)} {relation} 0, for {what}")
        return formula

    def show(self, condition: Condition) -> None:
        if not self.domain.holds(condition.value, condition.relation):
            formula = self.written(condition.value, condition.relation, condition.what)
            if not self.domain.holds(condition.value, condition.relation):
                self.learn(formula)


def _shared(known: Scalar, value: Scalar) -> int:
    """The power to which the value has the one factor of `known` that is a sum."""
    sums = [(piece, power) for piece, power in factors(known)[1] if len(piece.top) > 1]
    if len(sums) != 1 or sums[0][1] != 1:
        return 0
    return dict(factors(value)[1]).get(sums[0][0], 0)


def _bernstein(
    powers: list[Scalar], a: Formula, first: list[Scalar], b: Formula, second: list[Scalar]
) -> list[tuple[Scalar, Formula]]:
    """The polynomial as a form in a and b, which are both linear in its symbol."""
    determinant, degree = first[0] * second[1] - first[1] * second[0], len(powers) - 1
    if not determinant:
        return [(-ONE, a)]
    t = ratio.symbols("_t")["_t"]  # a / b
    one, symbol = second[1] * t - first[1], first[0] - second[0] * t
    form = sum((c * symbol**k * one ** (degree - k) for k, c in enumerate(powers)), ZERO)
    terms = []
    for k, c in enumerate(ratio.in_powers(form / determinant**degree, "_t") or []):
        parts = (_power(base, power) for base, power in ((a, k), (b, degree - k)) if power)
        terms.append((c, _product(*parts)))
    return terms
