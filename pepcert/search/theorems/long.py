"""The long way to a decrease or a rate: rational functions of any degree, and cases if need be."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any

from pepcert.exact.factoring import expanded, factors
from pepcert.exact.fields import Field
from pepcert.exact.formulas import Formula, parse, source
from pepcert.exact.hypotheses import Hypotheses
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.exact.signs import Condition
from pepcert.model.model import Model, build_model
from pepcert.proof.cases import SIDES, on_side
from pepcert.proof.identity import goal_form
from pepcert.proof.theorem import setting_on
from pepcert.search.lyapunov.face import stationary_face
from pepcert.search.lyapunov.proofs import ProofProgram
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.theorems.hints import sensible
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.pinning import Pinning
from pepcert.search.theorems.sampling import Assignment, Sampler, linear_symbols
from pepcert.search.theorems.signs import Prover, UnprovedError
from pepcert.search.theorems.steady import Steady, generic, scenario_at
from pepcert.search.theorems.tasks import Proof, counts_of, denominators
from pepcert.search.theorems.writing import Solved, Writer, impose, multipliers_of
from pepcert.statement.conclusions import DECREASE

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


class LongSearch:
    def __init__(self, task: Steady, patience: Patience) -> None:
        assert task.given.conclusion is not None
        self.proposition, self.conclusion = task.given, task.given.conclusion
        self.hints, self.scenario, self.layout = task.hints, task.scenario, task.layout
        self.patience = patience
        #: A weaker inequality is used only if a hint names it, and needs the newer format.
        self.format = 2 if self.hints.used.isdisjoint(task.model.after.weaker()) else 3

    def proof(self) -> Proof:
        """Raises `UnprovedError`, which says what could not be proved."""
        given = self.proposition
        differences = [source(f) for each in given.hypotheses for f, _ in each.differences()]
        texts = (
            *given.abbreviations,
            *differences,
            *(source(expanded(c.value)) for c in given.conditions),
        )
        whole = Part(given.domain, tuple(given.conditions), texts, given.example)
        with self.patience.enforced():
            evidence = {"model": self.layout, "proof": self._proof(whole, self.hints.cases)}
        return Proof(evidence, {}, self.format)

    def _proof(self, part: Part, wanted: Sequence[Field] = ()) -> dict[str, Any]:
        sampler = Sampler(part.conditions, counts_of(self.proposition), through=part.start)
        inside = sampler.inside(part.start, _INSIDE)
        points = [*inside, *sampler.edges(inside, _EDGES)]

        def prover() -> Prover:
            domain = part.domain.narrowed({})
            known = filter(None, (sensible(Field(text), domain) for text in part.texts))
            lemmas = [f for lemma in self.hints.lemmas if (f := sensible(lemma, domain))]
            return Prover(domain, [*known, *lemmas], points, lemmas, patience=self.patience)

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

    def _unused(self, model: Model, goal: str) -> set[object]:
        """The terms of V, and the inequalities in the main goal, that the hints rule out."""
        hints = self.hints
        terms = () if hints.function is None else model.now.keys() - hints.function.keys()
        return {*terms, *((goal, k) for k in model.after.inequalities if not hints.allows(k))}

    def _identities(
        self, part: Part, inside: list[Assignment], prover: Callable[[], Prover]
    ) -> tuple[dict[str, Any] | UnprovedError, list[Scalar]]:
        """A proof without a split; or why there is none, and what to split on."""
        conclusion, domain = self.conclusion, part.domain
        model = build_model(self.scenario, self.layout, setting_on(self.scenario, domain))
        claimed = parse(source(self.proposition.formula), domain.names)
        hinted = {k: v for k, v in model.after.weaker().items() if k in self.hints.used}
        after = replace(model.after, inequalities={**hinted, **model.after.inequalities})
        model, goals = replace(model, after=after), conclusion.goals(claimed.value)
        main = next(iter(goals))
        proof = ProofProgram(model, self._unused(model, main))
        if conclusion.name == DECREASE.name:
            at = scenario_at(self.proposition, generic(inside))
            proof.ask(conclusion.goals(ONE), stationary_face(at, model, bool(conclusion.floor)))
            proof.program.equations.add({proof.decrease: ONE, UNIT: -claimed.value})
        else:
            proof.ask(goals)
        for name, c in (self.hints.function_in(proof.terms, domain) or {}).items():
            proof.program.equations.add({proof.terms[name]: ONE, UNIT: -c})
        impose(self.hints.multipliers_in(domain), proof.multipliers[main], proof.program)
        proof.program.reduce()
        pinning, splits = Pinning(inside, self.patience), []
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
        model, domain, conclusion = proof.model, prover.domain, self.conclusion
        for condition in (*model.layout.setting.conditions(), *denominators(claimed)):
            prover.show(condition)
        for condition in conclusion.conditions(claimed.value):
            prover.show(condition)
        function = {name: values[k] for name, k in proof.terms.items() if values[k]}
        hinted, identities = self.hints.formulas(domain), {}
        plain = Writer(prover, hinted)
        main = Writer(prover, hinted, lambda labels: self.hints.directions(labels, domain))
        for name, goal in conclusion.goals(claimed.value).items():
            facts, multipliers = model.facts(goal), multipliers_of(proof.multipliers[name], values)
            solved = Solved(goal_form(model, function, goal), facts, model.layout.gram, multipliers)
            identities[name] = (main if facts is model.after else plain).summands(solved)
        written = {name: plain.text(c, None, "V") for name, c in function.items()}
        return plain.with_lemmas({"V": written, "identities": identities})
