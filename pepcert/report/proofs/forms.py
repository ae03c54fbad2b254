"""Quadratic forms and function values in the problem's own terms, and as sums of squares."""

from collections.abc import Iterator, Mapping
from math import gcd, lcm

from flint import fmpq

from pepcert.exact.bernstein import common_denominator
from pepcert.exact.forms import VALUE, Entry, Form, Vec, linear
from pepcert.exact.numbers import HALF, ONE
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.exact.signs import Domain
from pepcert.model.gram import SampledTerm
from pepcert.model.labels import Block, Place
from pepcert.report.measures import objective_name
from pepcert.report.proofs.vectors import Sum, Vectors, has_sign
from pepcert.statement.requirements import has_objective

Terms = list[tuple[Scalar, str]]
Products = list[tuple[Scalar, Vec, Vec]]


def content(vector: Mapping[str, Scalar]) -> Scalar:
    """Return the number by which to divide the vector, for small whole coefficients."""
    numbers = [
        c
        for value in vector.values()
        for c in (value.top.coeffs() if isinstance(value, Ratio) else [value])
    ]
    size = fmpq(gcd(*(int(c.p) for c in numbers)), lcm(*(int(c.q) for c in numbers)))
    first = next(iter(vector.values()))
    if not isinstance(first, Ratio) and max(abs(c / size).p for c in numbers) > 12:
        return first
    return size


class Forms:
    def __init__(self, vectors: Vectors) -> None:
        self.vectors, self.names, self.notation = vectors, vectors.names, vectors.notation
        self.gram, self.trace, self.words = vectors.gram, vectors.trace, vectors.words

    def _normal(self, vector: Sum) -> tuple[Scalar, str]:
        """A factor, and the text of the vector divided by it, which does not begin with a minus."""
        first, *others = vector.values()
        is_common = all(c in (first, -first) for c in others)
        factor = first if is_common else content(vector)
        if self.notation.times(first / factor, "").startswith("-"):
            factor = -factor
        return factor, self.vectors.text(linear([(ONE / factor, vector)]))

    def product(self, u: Sum, v: Sum, is_mean: bool = False) -> Terms:
        """Return the inner product. With `is_mean`, its mean over the terms or over the draw."""
        if not u or not v:
            return []
        (a, first), (b, second) = self._normal(u), self._normal(v)
        if first == second == "1":
            return [(a * b, "1")]
        text = self.notation.product(first, second)
        return [(a * b, self._averaged(text) if is_mean else text)]

    def _averaged(self, text: str) -> str:
        """A vector after the draw is one of the drawn term, so one index serves for both."""
        names, drawn = self.names, self.words.vocabulary["E"] + "["
        if drawn not in text:
            return names.mean(text)
        return rf"\mathrm{{E}}_{{{names.any_term} = {names.drawn_term}}} {text}"

    def of_products(self, products: Products) -> Terms:
        found, true = Terms(), self.vectors.true
        for weight, u, v in (each for each in products if each[1] and each[2]):
            is_mean = self.vectors.is_averaged and self._is_deviation(u)
            found += [(weight * c, text) for c, text in self.product(true(u), true(v), is_mean)]
        return found

    def _is_deviation(self, vector: Vec) -> bool:
        return self.gram.leaves[next(iter(vector))].label.block == "deviations"

    def _term_of(self, index: int) -> tuple[SampledTerm, Place, tuple[Vec, ...]]:
        """The term of a function value, and the place and the parts of its point."""
        label, origin = self.gram.values[index]
        assert isinstance(label.at, Place)
        if origin is not None:
            return origin.term, label.at, origin.term.samples[origin.number].point
        term, sample = next(pair for pair in self.gram.drawn if index in pair[1].value.values)
        return term, label.at, sample.point

    def _gap(self, index: int) -> Terms:
        """A value less the tangent at the solution."""
        (term, place, _), vectors, trace = self._term_of(index), self.vectors, self.trace
        name, point = term.function, self.names.place(place)
        if term is self.gram.kernel:
            shown = self.names("term", name)
            return [(ONE, f"({shown}({point}) - {shown}({self.words.solution[trace.mirrored]}))")]
        function = trace.functions[name]
        is_table, star = (
            function.space == trace.table,
            self.words.solution[trace.base(function.space)],
        )
        own: Block = "each" if is_table and term.block is None else term.block
        shown = vectors.term(name, own)
        if is_table and term.block is not None:
            point = self.names.entry(point, term.block)
        elif not is_table:
            point, star = vectors.part(point, term.block), vectors.part(star, term.block)
        least = f"{shown}({star})" if function.has_solution else self.words.star(shown)
        slope = vectors.slope(name, term.block)
        if own == "each" and not trace.noisy:
            slope = {vectors.call(name, "each", star): ONE}
        tilt = self.product(slope, linear([(ONE, {point: ONE}), (-ONE, {star: ONE})]))
        if own != "each":
            return [(ONE, f"({shown}({point}) - {least})"), *((-c, text) for c, text in tilt)]
        if f"_{{{self.names.any_term}}}" not in point:  # the same point for each term
            mean = self.names("term", name)
            tilt = self.product(vectors.slope(name), {point: ONE, star: -ONE})
            return [(ONE, f"({mean}({point}) - {mean}({star}))"), *((-c, text) for c, text in tilt)]
        gap = self.notation.combination(
            [(ONE, f"{shown}({point}) - {least}"), *((-c, t) for c, t in tilt)]
        )
        return [(ONE, self.names.mean(f"({gap})"))]

    def of_values(self, values: Mapping[int, Scalar]) -> Terms:
        """Return them with the objective's gap, where each term has a value at the same point."""
        points: dict[tuple[str, Scalar], list[int]] = {}
        for index, c in values.items():
            points.setdefault((str(self._term_of(index)[2]), c), []).append(index)
        found = Terms()
        for (_, c), indices in points.items():
            terms = [self._term_of(index) for index in indices]
            is_all = sorted(term.function for term, _, _ in terms) == sorted(self.trace.functions)
            if is_all and self.vectors.is_whole and has_objective(self.trace):
                whole = objective_name(self.words)
                found.append(
                    (c, f"({whole}({self.names.place(terms[0][1])}) - {self.words.star(whole)})")
                )
            else:
                found += [(c * factor, text) for k in indices for factor, text in self._gap(k)]
        return found

    def terms(self, form: Form) -> Terms:
        """Return the form as it was put together, with equal terms collected."""
        return _collected([*self.of_values(form.values), *self.of_products(list(form.products))])

    def tidy(self, form: Form) -> Terms:
        """Return the form as a sum of squares, if it is one, and otherwise with few products."""
        entries = {entry: c for entry, c in form.entries.items() if entry[0] != VALUE}
        options = [self.of_products(each) for each in _squares(entries, self.vectors.domain)]
        options = options or [self.of_products(list(_stars(entries, order))) for order in (1, -1)]
        best = min(options, key=lambda terms: len(self.notation.combination(terms)))
        return _collected([*self.of_values(form.values), *best])


def _collected(terms: Terms) -> Terms:
    return [(c, text) for text, c in linear((c, {text: ONE}) for c, text in terms).items()]


def _row(entries: Mapping[Entry, Scalar], leaf: int) -> Vec:
    """That row of the form's symmetric matrix."""
    mine = (
        (a + b - leaf, c if a == b else c * HALF) for (a, b), c in entries.items() if leaf in (a, b)
    )
    return dict(sorted(mine))


def _squares(entries: Mapping[Entry, Scalar], domain: Domain) -> Iterator[Products]:
    """Yield sums of squares with weights that are at least 0, by eliminating in both orders."""
    for order in (1, -1):
        rest, found = dict(entries), Products()
        while rest and (square := _square(rest, domain, order)):
            found.append(square)
            rest = linear([(ONE, rest), (-ONE, Form((square,)).entries)])
        if not rest:
            yield found


def _square(
    entries: Mapping[Entry, Scalar], domain: Domain, order: int
) -> tuple[Scalar, Vec, Vec] | None:
    """The square that has all of one row, with polynomial entries and a weight of evident sign."""
    for leaf in sorted(a for a, b in entries if a == b)[::order]:
        scaled = linear([(ONE / entries[leaf, leaf], _row(entries, leaf))])
        vector = linear([(common_denominator(list(scaled.values())), scaled)])
        if has_sign(weight := entries[leaf, leaf] / vector[leaf] ** 2, ">=", domain):
            return weight, vector, vector
    return None


def _stars(entries: Mapping[Entry, Scalar], order: int) -> Iterator[tuple[Scalar, Vec, Vec]]:
    """Yield the squares of single vectors, and for each vector its product with all the others."""
    unit: Scalar = ONE
    yield from ((c, {a: unit}, {a: unit}) for (a, b), c in entries.items() if a == b)
    rest = {(a, b): c for (a, b), c in entries.items() if a != b}
    while rest:
        leaves = sorted({k for entry in rest for k in entry})[::order]
        leaf = max(leaves, key=lambda k: sum(k in entry for entry in rest))
        yield 2 * ONE, {leaf: ONE}, _row(rest, leaf)
        rest = {entry: c for entry, c in rest.items() if leaf not in entry}
