"""A claim in one class of V, as the search for a short proof sees it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from pepcert.exact.factoring import expanded
from pepcert.exact.forms import Form
from pepcert.exact.formulas import Formula
from pepcert.exact.hypotheses import Hypotheses
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Condition
from pepcert.model.candidates import Meaning
from pepcert.model.labels import Call, Product, nested
from pepcert.search.theorems.functions import named
from pepcert.search.theorems.goals import Function, Goal, Posed, independent
from pepcert.search.theorems.grading import Grading
from pepcert.search.theorems.hints import Hints, sensible
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.sampling import Assignment, Sampler
from pepcert.search.theorems.signs import Prover
from pepcert.search.theorems.space import COUNTS, Space, sampled_space
from pepcert.search.theorems.writing import Solved, Writer
from pepcert.statement.declarations import Map
from pepcert.statement.proposition import Proposition


class Weighed(NamedTuple):
    """A goal's multipliers, and the factors of its rooms."""

    solved: Solved
    rooms: Sequence[Scalar]


class Proof(NamedTuple):
    """A certificate's evidence, what its claim gains, and the oldest format that can hold them."""

    evidence: dict[str, Any]
    claim: dict[str, Any]
    format: int


def counts_of(proposition: Proposition) -> list[str]:
    keys = proposition.scenario.trace.keys
    return [k for k in proposition.domain.symbols if k in keys and keys[k].domain == "count"]


def sampler_of(given: Proposition, seed: int = 0) -> Sampler:
    """Return one for the hypotheses' set, around the example."""
    return Sampler(given.conditions, counts_of(given), seed, through=given.example)


def denominators(formula: Formula) -> Iterator[Condition]:
    """Yield what must not be zero for the formula to be defined."""
    for part in formula.parts:
        yield from denominators(part)
        if formula.op == "inverse":
            yield Condition("a denominator of the claim", part.value, "!=")


class Task(ABC):
    """The first of the `goals` is the main one, which is about a whole iteration."""

    goals: Sequence[Goal]
    now: Mapping[str, Form]
    meaning: Meaning
    layout: str
    domain: Hypotheses
    #: The clock's symbols, and the monomials in them that V may have.
    clock: Sequence[str] = ()
    times: Sequence[Scalar] = (ONE,)
    #: What the claim already divides V by.
    denominator: Scalar = ONE
    #: And a number that it does: V's constants are simple fractions once they are times that.
    constant: Scalar = ONE

    def __init__(self, given: Proposition, hints: Hints) -> None:
        self.given, self.hints, self.scenario = given, hints, given.scenario

    @abstractmethod
    def proof(self, function: Function, weighed: Sequence[Weighed], patience: Patience) -> Proof:
        """Return the certificate's part. Raises `UnprovedError`."""

    def raised(self) -> "Task | None":
        """Return the task with more coefficients for V: of a higher degree, or over more."""
        return None

    def later_goals(self, function: Function) -> list[Goal]:
        """Return those that can wait until V is known."""
        return []

    def exact(self, goal: Goal, function: Function) -> Iterable[Goal]:
        """Return the goal for that V, in each form that is worth trying."""
        return [replace(goal, fixed=goal.form(function), uses=())]

    def moments(self, point: Assignment, counts: Iterable[int] = COUNTS) -> list[Assignment]:
        """Return the clock's symbols after those counts, for those values of the others."""
        return [{}]

    def signs(self, goal: Goal) -> Hypotheses:
        """Return the domain in which the goal's weights must have their signs."""
        return self.domain

    @cached_property
    def terms(self) -> list[str]:
        return independent(self.now)

    def menus(self) -> list[tuple[tuple[str, ...], bool]]:
        """Return the terms to try, the fewest first, each with whether the goals are `plain`."""
        few = tuple(name for name in self.terms if not self._has_slope(name))
        return list(
            dict.fromkeys([(few, True), (tuple(self.terms), True), (tuple(self.terms), False)])
        )

    def _has_slope(self, name: str) -> bool:
        sides = (side for _, k in self.meaning[name] if isinstance(k, Product) for side in k[:2])
        calls = (each for side in sides for each in nested(side) if isinstance(each, Call))
        return any(each.map in (Map.GRADIENT, Map.OPERATOR) for each in calls)

    @cached_property
    def space(self) -> Space:
        """Steps are the first choice for units, since a proof has low powers of step times L."""
        given, keys = self.given, self.scenario.trace.keys
        positive = [k for k in given.domain.symbols if k in keys and keys[k].domain == "positive"]
        positive.sort(key=lambda name: keys[name].table != "parameters")
        grading = self.grading(positive)
        return sampled_space(
            grading, given.conditions, counts_of(given), given.example, self.moments, self.times
        )

    def grading(self, positive: Sequence[str]) -> Grading:
        """Return the rescalings that preserve the claim, with units among those symbols."""
        programs = named([Posed(goal, self.terms) for goal in self.graded_goals()])
        conditions = (each.value for each in self.given.conditions)
        return Grading(list(self.given.domain.symbols), positive, programs, conditions, self.clock)

    def graded_goals(self) -> Sequence[Goal]:
        """Return the goals that a rescaling must preserve."""
        return self.goals

    def known(self) -> Iterable[Formula]:
        """Return the formulas that are worth using as they stand."""
        given = self.given
        yield from (formula for each in given.hypotheses for formula, _ in each.differences())
        yield from (expanded(each.value) for each in given.conditions)

    def writer(self, goal: Goal, patience: Patience) -> Writer:
        """Return one with a domain of its own, to which it adds lemmas."""
        domain = self.signs(goal).narrowed({})
        points = self.space.of(goal.at, [*self.space.points, *self.space.rim])
        lemmas = [formula for each in self.hints.lemmas if (formula := sensible(each, domain))]
        known = [f for f in self.known() if goal.at.keys().isdisjoint(_names(f))] + lemmas
        prover = Prover(domain, known, points, lemmas, self.space.grading, patience)
        return Writer(
            prover,
            self.hints.formulas(domain),
            lambda labels: self.hints.directions(labels, domain),
        )


def _names(formula: Formula) -> set[str]:
    return {formula.text}.union(*map(_names, formula.parts))
