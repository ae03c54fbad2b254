"""Each inequality of a proof as a textbook writes it, with its name.

Between two samples of a class that a tilt preserves, an inequality has the same value for the true
function as for the model's. So it is written with the true points and slopes, by their names.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

from pepcert.exact.forms import Facts, Inequality, linear
from pepcert.exact.formulas import Formula
from pepcert.exact.numbers import HALF, ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import SampledTerm
from pepcert.model.labels import Block, Place, Time, answer_of
from pepcert.model.tangents import Tangent, between_samples, with_solution
from pepcert.proof.summands import Summand
from pepcert.report.markup import Markup
from pepcert.report.proofs.forms import Forms, Terms
from pepcert.report.proofs.vectors import Sum, has_sign
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes.definition import Curvature, Kind, Sample, Sector
from pepcert.statement.operations.sampling import Sampling


class Used(NamedTuple):
    """The inequality `formula`, with a weight that is `written` so unless that is None."""

    formula: str
    reason: str
    weight: Scalar
    written: Formula | None


class _Pair(NamedTuple):
    term: SampledTerm
    kind: Kind
    a: Sample
    b: Sample


class Textbook:
    """`definitions` gains the subgradient of each prox that an inequality mentions."""

    def __init__(self, forms: Forms, facts: Facts) -> None:
        self.forms, self.facts, self.vectors = forms, facts, forms.vectors
        self.names, self.notation, self.gram = forms.names, forms.notation, forms.gram
        self.trace, layout = forms.trace, forms.vectors.layout
        self.definitions: dict[str, str] = {}
        terms = self.gram.terms.values()
        tangents = [
            *(k for term in terms for k in between_samples(term)),
            *layout.at_drawn_points(),
        ]
        self._tangents = {each.name: each for each in tangents}
        self._pairs = {
            term.inequality(kind, f"{a.label}, {b.label}"): _Pair(term, kind, a, b)
            for term in terms
            for kind in term.classes
            for a, b in permutations(with_solution(term), 2)
            if not kind.untilted
        }
        coupled = (pair for name in self.trace.couplings for pair in layout.coupling_facts(name))
        self.adjoint = {name for name, fact in coupled if isinstance(fact, Inequality)}

    def used(self, summands: Sequence[Summand]) -> Iterator[Used]:
        """Yield the summands' inequalities. Both orders of one with equal weights are added."""
        weights = {each.name: each.weight for each in summands}
        is_once, merged = len(weights) == len(summands), set[str]()
        for each in summands:
            if each.name in merged or each.name in self.adjoint:
                continue
            pair = self._pairs.get(each.name)
            factor: Scalar = ONE
            other = pair and pair.term.inequality(pair.kind, f"{pair.b.label}, {pair.a.label}")
            if each.name in self._tangents:
                formula, reason = self._tangent(self._tangents[each.name])
            elif pair is None:
                formula, reason = self._other(each)
            elif isinstance(rule := _rule(pair), Sector):
                formula, reason = self._sector(pair, rule)
            elif (
                is_once and other and weights.get(other) == each.weight and (both := rule.sector())
            ):
                merged.add(other)
                formula, reason = self._sector(pair, both)
            else:
                formula, reason, factor = self._curvature(pair, rule)
            yield Used(formula, reason, each.weight * factor, each.written if factor == 1 else None)

    def _block(self, term: SampledTerm) -> Block:
        is_table = self.trace.functions[term.function].space == self.trace.table
        return "each" if is_table and term.block is None else term.block

    def _at(self, term: SampledTerm, shown: str) -> str:
        """The term's own block or entry of a point."""
        if self.trace.functions[term.function].space != self.trace.table:
            return self.vectors.part(shown, term.block)
        return shown if term.block is None else self.names.entry(shown, term.block)

    def _point(self, term: SampledTerm, sample: Sample) -> str:
        if isinstance(sample.label, Place):
            return self._at(term, self.names.place(sample.label))
        return self._at(
            term,
            self.forms.words.solution[self.trace.base(self.trace.functions[term.function].space)],
        )

    def _slope(self, term: SampledTerm, sample: Sample) -> Sum:
        vectors, name, block = self.vectors, term.function, self._block(term)
        is_table = self.trace.functions[name].space == self.trace.table
        if not isinstance(place := sample.label, Place):
            star = self._point(term, sample)
            return (
                {vectors.call(name, block, star): ONE}
                if is_table
                else vectors.slope(name, term.block)
            )
        line, _, setting = next(
            q for s, (q, *_) in zip(term.samples, term.queries, strict=True) if s.label == place
        )
        if not isinstance(line.op, Sampling) or (
            line.op.map and isinstance(answer_of(self.trace, line, place), Place)
        ):
            own = self.names.place(Place(line.name, time=place.time))
            return {
                self._at(term, own)
                if line.op.map
                else vectors.call(name, block, self._point(term, sample)): ONE
            }
        if not line.op.answers_point or self.trace.functions[name].single_valued:
            return {vectors.call(name, block, self._point(term, sample)): ONE}
        given, answer = line.op.sampled(setting(line.step))[1]
        argument = self._at(term, self.names.place(Place(line.name, True, place.time)))
        point = self._point(term, sample)
        defined = self.notation.times(
            given, f"({argument} - {point})" if answer else f"({argument})"
        )
        return {self._subgradient(defined): ONE}

    def _subgradient(self, defined: str) -> str:
        if defined not in self.definitions:
            self.definitions[defined] = self.names.subgradient(defined)
        return self.definitions[defined]

    def _difference(self, term: SampledTerm, a: Sample, b: Sample) -> Sum:
        second = self._point(term, b)
        second = f"({second})" if " - " in second or " + " in second else second
        return linear([(ONE, {self._point(term, a): ONE}), (-ONE, {second: ONE})])

    def _value(self, term: SampledTerm, sample: Sample) -> str:
        return f"{self.vectors.term(term.function, self._block(term))}({self._point(term, sample)})"

    def _model(self, term: SampledTerm, a: Sample, b: Sample, curvature: Scalar) -> Terms:
        """The parabola that touches the term at b, evaluated at a."""
        move, product = self._difference(term, a, b), self.forms.product
        bend = [(curvature * HALF * c, text) for c, text in product(move, move)]
        return [(ONE, self._value(term, b)), *product(self._slope(term, b), move), *bend]

    def _reason(self, words: str, term: SampledTerm, *samples: Sample) -> str:
        """With the means that the model takes of the inequality."""
        reason = f"{words} ${self.vectors.term(term.function, self._block(term))}$"
        if self._block(term) == "each":
            reason += f", averaged over ${self.names.any_term}$"
        is_drawn = any(not k.slope or (self.vectors.is_averaged and k.slope[1]) for k in samples)
        is_drawn &= self._block(term) != "each" or any(not k.slope for k in samples)
        return reason + (", in expectation" if is_drawn else "")

    def _tangent(self, tangent: Tangent) -> tuple[str, str]:
        side, term, _, curvature, a, b, _ = tangent
        right = self.notation.combination(self._model(term, a, b, curvature))
        sign, words = (
            (r"\le", "descent lemma for")
            if side == "below"
            else (r"\ge", self._convexity(curvature))
        )
        return f"{self._value(term, a)} {sign} {right}", self._reason(words, term, a, b)

    def _convexity(self, low: Scalar) -> str:
        if not low:
            return "convexity of"
        is_strong = has_sign(low, ">=", self.vectors.domain)
        return "strong convexity of" if is_strong else "lower bound on the curvature of"

    def _curvature(self, pair: _Pair, rule: Curvature) -> tuple[str, str, Scalar]:
        """The last is the factor of the model's inequality against this one."""
        term, _, a, b = pair
        low = rule.low if rule.low is not None else -ONE / (b.step or ONE)
        left, right = self._value(term, a), self._model(term, a, b, low)
        if rule.high is None:
            words = self._convexity(low) if rule.low is not None else "definition of the prox of"
            return (
                rf"{left} \ge {self.notation.combination(right)}",
                self._reason(words, term, a, b),
                ONE,
            )
        excess = [
            (ONE, self._slope(term, a)),
            (-ONE, self._slope(term, b)),
            (-low, self._difference(term, a, b)),
        ]
        square, width = self.forms.product(linear(excess), linear(excess)), rule.high - low
        reason = self._reason("interpolation inequality of", term, a, b)
        if has_sign(width, ">", self.vectors.domain):
            right += [(c * HALF / width, text) for c, text in square]
            return rf"{left} \ge {self.notation.combination(right)}", reason, width
        gap = self.notation.combination([(ONE, left), *((-c, text) for c, text in right)])
        least = self.notation.combination((c * HALF, text) for c, text in square)
        return rf"{self.notation.times(width, f'({gap})')} \ge {least}", reason, ONE

    def _sector(self, pair: _Pair, rule: Sector) -> tuple[str, str]:
        term, kind, a, b = pair
        u, product = self._difference(term, a, b), self.forms.product
        v = linear([(ONE, self._slope(term, a)), (-ONE, self._slope(term, b))])
        parts = ((rule.b, product(v, u)), (rule.a, product(u, u)), (rule.c, product(v, v)))
        terms = [(factor * c, text) for factor, each in parts for c, text in each]
        return self._sides(terms, r"\ge"), self._reason(self._property(kind, rule), term, a, b)

    def _property(self, kind: Kind, rule: Sector) -> str:
        """The sector's usual name, where its coefficients show one."""
        a, b, c = (self._sign(each) for each in (rule.a, rule.b, rule.c))
        known = {
            (0, 1, 0): "monotonicity of",
            (-1, 1, 0): "strong monotonicity of",
            (0, 1, -1): "cocoercivity of",
            (1, 0, -1): "Lipschitz continuity of",
        }
        name = known.get((a, b, c))
        return (
            "the class of"
            if name is None
            else f"{name} the (sub)gradient of"
            if kind.is_function
            else name
        )

    def _sign(self, value: Scalar) -> int:
        """1 if it is at least 0, -1 if at most, 0 if both, and 2 if neither is known."""
        signs = (sign for sign in (1, -1) if has_sign(sign * value, ">=", self.vectors.domain))
        return next(signs, 2) if value else 0

    def _sides(self, terms: Terms, sign: str) -> str:
        """The terms that are written with a minus go to the right."""
        are_right = [self.notation.times(c, text).startswith("-") for c, text in terms]
        left = [term for term, is_right in zip(terms, are_right, strict=True) if not is_right]
        right = [
            (-c, text) for (c, text), is_right in zip(terms, are_right, strict=True) if is_right
        ]
        return f"{self.notation.combination(left)} {sign} {self.notation.combination(right)}"

    def _assumption(self, name: str, time: Time) -> tuple[str, str]:
        """An assumption of the problem, at the point of one iteration."""
        names, product, terms = self.names, self.forms.product, Terms()
        rule = self.vectors.setting.assumptions()[name]
        for space, line in self.trace.point.items():
            u: Sum = {
                names.place(Place(line, time=time)): ONE,
                self.forms.words.solution[space]: -ONE,
            }
            v: Sum = {names.later(names.subgradient_of_saddle(space), time): ONE}
            parts = ((rule.b, product(v, u)), (rule.a, product(u, u)), (rule.c, product(v, v)))
            terms += [(factor * c, text) for factor, each in parts for c, text in each]
        is_mean = time.outcome is not None and self.vectors.layout.name != "enumerated"
        return self._sides(terms, r"\ge"), ASSUMPTIONS[name].label + (
            ", in expectation" if is_mean else ""
        )

    def _other(self, summand: Summand) -> tuple[str, str]:
        """Any inequality, from its form."""
        fact, name = self.facts.named(summand.name), summand.name
        assumed, times = self.gram.instances.get(name, ("", ()))
        if len(times) == 1 and times[0] is not None:
            return self._assumption(assumed, times[0])
        sign = "=" if isinstance(fact, Inequality) and fact.equality else r"\ge"
        kind = Markup(latex=True).text(name.partition(" (")[0].replace("^T", " transposed"))
        reason = kind if isinstance(fact, Inequality) else f"bound on the {kind}"
        return self._sides(self.forms.terms(summand.form), sign), reason.replace(
            "{[}", " "
        ).replace("{]}", "")


def _rule(pair: _Pair) -> Curvature | Sector:
    return pair.kind.rule(*pair.term.classes[pair.kind])
