"""A proof for each case of a claim, splitting it where one proof cannot cover it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

from pepcert.exact.factoring import expanded, factors
from pepcert.exact.fields import Field
from pepcert.exact.forms import Inequality, MatrixInequality, block
from pepcert.exact.formulas import Formula, parse, source
from pepcert.exact.hypotheses import Hypotheses
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.exact.signs import Condition
from pepcert.model.model import build_model
from pepcert.proof.identity import goal_form, remainder
from pepcert.proof.theorem import SIDES, on_side, setting_on
from pepcert.search.lyapunov.face import stationary_face
from pepcert.search.lyapunov.proofs import ProofProgram
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.theorems.hints import Hints, sensible
from pepcert.search.theorems.pinning import Pinning
from pepcert.search.theorems.sampling import Assignment, Sampler, linear_symbols
from pepcert.search.theorems.signs import Prover, UnprovedError
from pepcert.search.theorems.squares import squares_of
from pepcert.statement.conclusions import DECREASE
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import Scenario

_INSIDE, _EDGES = 14, 60
_MOST_SOLUTIONS = 6
_MOST_SPLITS = 5


@dataclass(frozen=True)
class Part:
    """A part of the hypotheses' set, with what describes it and one of its points."""

    domain: Hypotheses
    conditions: tuple[Condition, ...]
    texts: tuple[str, ...]  # formulas that are worth using as they stand
    start: Assignment
    depth: int = 0


def counts_of(proposition: Proposition) -> list[str]:
    keys = proposition.scenario.trace.keys
    return [k for k in proposition.domain.symbols if k in keys and keys[k].domain == "count"]


def scenario_at(proposition: Proposition, point: Assignment) -> Scenario:
    keys = {name: value for name, value in point.items() if name not in proposition.further}
    return proposition.scenario.replace(**keys)


class TheoremSearch:
    def __init__(self, proposition: Proposition, hints: Hints) -> None:
        self.proposition, self.hints, self.scenario = proposition, hints, proposition.scenario
        model = build_model(self.scenario, setting=setting_on(self.scenario, proposition.domain))
        hints.validate(model, proposition.domain)
        self.layout = model.layout.name

    def evidence(self) -> dict[str, Any]:
        """Raises `UnprovedError`, which says what could not be proved."""
        given = self.proposition
        differences = [source(f) for each in given.hypotheses for f, _ in each.differences()]
        texts = (
            *given.abbreviations,
            *differences,
            *(source(expanded(c.value)) for c in given.conditions),
        )
        whole = Part(given.domain, tuple(given.conditions), texts, given.example)
        proof = self._proof(whole, self.hints.cases)
        lemmas = [*(each.value for each in given.lemmas), *proof.get("lemmas", ())]
        return {"model": self.layout, "proof": proof | ({"lemmas": lemmas} if lemmas else {})}

    def _proof(self, part: Part, wanted: Sequence[Field] = ()) -> dict[str, Any]:
        sampler = Sampler(part.conditions, counts_of(self.proposition))
        inside = sampler.inside(part.start, _INSIDE)
        points = [*inside, *sampler.edges(inside, _EDGES)]

        def prover() -> Prover:
            domain = part.domain.narrowed({})
            known = filter(None, (sensible(Field(text), domain) for text in part.texts))
            lemmas = [f for lemma in self.hints.lemmas if (f := sensible(lemma, domain))]
            return Prover(domain, [*known, *lemmas], points, lemmas)

        equations = [value for value, signs in part.domain.facts.items() if signs == {0}]
        if equations:
            return self._split(part, prover(), equations[0], wanted)
        if wanted:
            formula = sensible(wanted[0], part.domain)
            if formula is None or not isinstance(formula.value, Ratio):
                return self._proof(part, wanted[1:])
            return self._split(part, prover(), formula.value, wanted[1:])
        failure, splits = self._identities(part, inside, prover)
        if isinstance(failure, dict):
            return failure
        for value in splits[:2] if part.depth < _MOST_SPLITS else ():
            try:
                return self._split(part, prover(), value)
            except UnprovedError as error:
                failure = error
        raise failure

    def _split(
        self, part: Part, prover: Prover, value: Scalar, wanted: Sequence[Field] = ()
    ) -> dict[str, Any]:
        formula, counts = prover.written(value, None, "a split"), counts_of(self.proposition)
        for turned, relation in product((value, -value), (">", ">=")):
            with suppress(UnprovedError), prover.attempt():
                prover.show(Condition("a split", turned, relation))
        tree: dict[str, Any] = {"split": source(formula)}
        possible, symbol = prover.domain.signs(formula, "a split"), ""
        for name, slope, _ in (
            sorted(linear_symbols(value), key=lambda o: o[0] in counts) if 0 in possible else ()
        ):
            with suppress(UnprovedError), prover.attempt():
                prover.show(Condition("a split", slope, "!="))
                tree["solve"] = symbol = name
                break
        for side, sign in SIDES.items():
            if sign not in possible:
                continue
            where = f"{source(formula)} {'<=>'[sign + 1]} 0"
            condition = Condition(where, value * (sign or 1), ">" if sign else "=")
            sampler = Sampler((*part.conditions, condition), counts)
            starts = (dict(point) for point in (part.start, *prover.points))
            start = next(filter(sampler.contains, starts), None) or sampler.entered(
                part.start, list(part.start)
            )
            if start is None or not (sign or symbol):
                raise UnprovedError(
                    f"could not prove that {where} is impossible, or treat that case"
                )
            domain = on_side(prover.domain, value, sign, symbol)
            texts = (*part.texts, source(formula))
            narrower = Part(domain, (*part.conditions, condition), texts, start, part.depth + 1)
            try:
                tree[side] = self._proof(narrower, wanted)
            except UnprovedError as error:
                raise UnprovedError(f"{error}, where {where}") from None
        return ({"lemmas": prover.lemmas} if prover.lemmas else {}) | tree

    def _identities(
        self, part: Part, inside: list[Assignment], prover: Callable[[], Prover]
    ) -> tuple[dict[str, Any] | UnprovedError, list[Scalar]]:
        """A proof without a split; or why there is none, and what to split on."""
        conclusion, domain = self.proposition.conclusion, part.domain
        model = build_model(self.scenario, self.layout, setting_on(self.scenario, domain))
        claimed = parse(source(self.proposition.formula), domain.names)
        goals = conclusion.goals(claimed.value)
        main = next(iter(goals))
        proof = ProofProgram(model, self.hints.unused(model, main))
        if conclusion is DECREASE:
            generic = max(inside, key=lambda point: len({ONE, *map(abs, point.values())}))
            at = scenario_at(self.proposition, generic)
            proof.ask(conclusion.goals(ONE), stationary_face(at, model))
            proof.program.equations.add({proof.decrease: ONE, UNIT: -claimed.value})
        else:
            proof.ask(goals)
        self.hints.impose(proof, main, domain)
        pinning, splits = Pinning(inside), []
        failure = UnprovedError("found no V and multipliers that are rational functions")
        solutions: Iterable[Program] = pinning.solutions(proof.program, proof.terms.values())
        if not pinning.is_feasible(proof.program):
            failure = UnprovedError("no proof fits the hints at all of the points tried")
            fixed = (
                UNIT not in proof.program.equations.solved
                and len(Pattern(proof.program).variables) == 1
            )
            solutions = [proof.program] * fixed
        for program in islice(solutions, _MOST_SOLUTIONS):
            try:
                return self._written(proof, program.complete({UNIT: ONE}), claimed, prover()), []
            except UnprovedError as error:
                failure = error
                if error.weak is not None:
                    return failure, [error.weak]
        signs = prover().sampled
        for each in (b for program in pinning.partial for b in program.blocks.values()):
            matrix = [
                [each.entry(i, j).get(UNIT, ZERO) for j in each.indices[:2]]
                for i in each.indices[:2]
            ]
            minor = (
                matrix[0][0]
                if len(matrix) == 1
                else matrix[0][0] * matrix[1][1] - matrix[0][1] ** 2
            )
            splits += [
                p for p, _ in factors(minor)[1] if signs(p) >= {-1, 1} and any(linear_symbols(p))
            ]
        return failure, sorted(
            dict.fromkeys(splits), key=lambda p: len(str(p))
        ) if part.depth < 2 else []

    def _written(
        self, proof: ProofProgram, values: list[Scalar], claimed: Formula, prover: Prover
    ) -> dict[str, Any]:
        model, domain, conclusion = proof.model, prover.domain, self.proposition.conclusion
        hinted = self.hints.formulas(domain)

        def text(value: Scalar, relation: str | None, what: str) -> str:
            is_hinted = value in hinted and prover.is_evident(hinted[value], relation)
            return source(hinted[value] if is_hinted else prover.written(value, relation, what))

        conditions = [*model.layout.setting.conditions(), *_denominators(claimed)]
        for condition in (*conditions, *conclusion.conditions(claimed.value)):
            prover.show(condition)
        function = {name: values[k] for name, k in proof.terms.items() if values[k]}
        identities: dict[str, list[dict[str, Any]]] = {}
        for name, goal in conclusion.goals(claimed.value).items():
            facts, used, listed = model.facts(goal), [], identities.setdefault(name, [])
            for label, unknown in proof.multipliers[name].items():
                fact, what = facts.inequalities[label], f"the multiplier of {label}"
                if isinstance(fact, Inequality) and isinstance(unknown, int) and values[unknown]:
                    weight = text(values[unknown], None if fact.equality else ">=", what)
                    listed.append({"weight": weight, "inequality": label})
                    used.append((values[unknown], fact.form))
                elif isinstance(fact, MatrixInequality) and isinstance(unknown, dict):
                    size = range(fact.size)
                    matrix = [[values[unknown[min(i, j), max(i, j)]] for j in size] for i in size]
                    for factor, vector in squares_of(matrix, prover, what):
                        along = [text(entry, None, what) for entry in vector]
                        weight = text(factor.value, ">=", what)
                        listed.append({"weight": weight, "inequality": label, "along": along})
                        used.append((factor.value, fact.along(vector)))
            rest = remainder(goal_form(model, function, goal), used)
            for space, leaves in facts.spaces.items():
                what = f"the remainder in {space}"
                labels = [str(model.layout.gram.leaves[k].label) for k in leaves]
                directions = self.hints.directions(labels, domain) if facts is model.after else []
                for factor, vector in squares_of(block(rest, leaves), prover, what, directions):
                    square = {
                        k: text(c, None, what) for k, c in zip(labels, vector, strict=True) if c
                    }
                    listed.append({"weight": source(factor), "square": square})
        written = {name: text(c, None, "V") for name, c in function.items()}
        lemmas = {"lemmas": prover.lemmas} if prover.lemmas else {}
        return lemmas | {"V": written, "identities": identities}


def _denominators(formula: Formula) -> Iterator[Condition]:
    for part in formula.parts:
        yield from _denominators(part)
        if formula.op == "inverse":
            yield Condition("a denominator of the claim", part.value, "!=")
