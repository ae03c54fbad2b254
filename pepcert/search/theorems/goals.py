"""What a search has to prove, whatever the claim: goals that are linear in V's coefficients."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pepcert.exact.elimination import Echelon
from pepcert.exact.forms import VALUE, Entry, Facts, Form, Inequality, MatrixInequality, total
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import Gram, Leaf, Sampled
from pepcert.model.layout import Layout
from pepcert.model.link import Link
from pepcert.model.model import Model
from pepcert.model.tangents import between_samples
from pepcert.proof.bound import noise_forms
from pepcert.proof.every import Shares
from pepcert.search.lyapunov.face import Face
from pepcert.search.lyapunov.proofs import Goals
from pepcert.search.lyapunov.rest import resting_face
from pepcert.search.programs.program import UNIT
from pepcert.statement.clock import substitute
from pepcert.statement.conclusions import DECREASE, RATE

#: A goal's name, an inequality's, and a row of that.
Group = tuple[str, str, int]
Function = Mapping[str, Scalar]
#: What the interpolation inequality of a smooth function costs a reader. Any other costs 1.
PRICE = 1.6
#: And what each row of a matrix of inequalities costs.
_OF_A_ROW = 2.0


class Use(NamedTuple):
    """A multiple of V in a goal: its terms there, and what its coefficients' symbols become."""

    factor: Scalar
    terms: Mapping[str, Form]
    moved: Mapping[str, Scalar] = {}


@dataclass(frozen=True)
class Goal:
    """`fixed` plus the uses of V must be at least 0, or positive multiples of the `rooms`."""

    name: str
    facts: Facts
    gram: Gram
    fixed: Form
    uses: Sequence[Use] = ()
    rooms: Sequence[Form] = ()
    #: What the symbols are in it, if it is about the first iteration.
    at: Mapping[str, Scalar] = field(default_factory=dict)
    #: For a decrease: the stationary points, at which every proof is tight.
    face: Face | None = None

    def form(self, function: Function) -> Form:
        """Return it for that V, without the rooms."""
        terms = (
            (factor * substitute(c, moved), forms[name])
            for factor, forms, moved in self.uses
            for name, c in function.items()
        )
        return total([(ONE, self.fixed), *terms])

    def keeping(self, names: Collection[str]) -> "Goal":
        """Return the goal with only those inequalities."""
        facts = self.facts
        kept = {name: fact for name, fact in facts.inequalities.items() if name in names}
        weaker = {k: fact for k, fact in facts.weaker().items() if k in names}
        return replace(self, facts=replace(facts, inequalities=kept, weaker=weaker.copy))

    def plain(self, terms: Collection[str]) -> "Goal":
        """Return the goal without the inequalities that bring in a slope which nothing else has.

        Such a slope comes with a function's value, or belongs to an iteration that is not run.
        """
        forms = [self.fixed, *self.rooms, *(use.terms[k] for use in self.uses for k in terms)]
        used = {k for form in forms for entry in form.entries if entry[0] != VALUE for k in entry}
        runs = len(self.uses) > 1 or bool(self.at)
        idle = {k for k, leaf in enumerate(self.gram.leaves) if _is_idle(leaf, runs)} - used
        facts = self.facts.with_weaker.items()
        return self.keeping({name for name, fact in facts if idle.isdisjoint(_leaves(fact))})


def _is_idle(leaf: Leaf, runs: bool) -> bool:
    """Whether it is an answer that no line of the iteration asks for, if that `runs` at all."""
    if not isinstance(leaf.origin, Sampled) or not leaf.origin.term.queries:  # a kernel has none
        return False
    queries = leaf.origin.term.queries[leaf.origin.number]
    return not runs or not any(q.line is q.setting.trace.lines.get(q.line.name) for q in queries)


def _leaves(fact: Inequality | MatrixInequality) -> set[int]:
    if isinstance(fact, MatrixInequality):
        return set()
    return {k for entry in fact.form.entries if entry[0] != VALUE for k in entry}


class Posed:
    """A goal as a program, with a variable for each use of each of those terms, and each room."""

    def __init__(self, goal: Goal, terms: Collection[str] = ()) -> None:
        self.goal, goals = goal, Goals()
        self.program = goals.program
        self.uses = {self.program.variable(): (use, name) for use in goal.uses for name in terms}
        self.rooms = [self.program.variable() for _ in goal.rooms]
        self.program.equations.last.update([*self.uses, *self.rooms])
        parts = [(k, use.factor, use.terms[name]) for k, (use, name) in self.uses.items()]
        parts += [(k, -ONE, form) for k, form in zip(self.rooms, goal.rooms, strict=True)]
        parts.append((UNIT, ONE, goal.fixed))
        goals.require(
            goal.name, parts, replace(goal.facts, inequalities=goal.facts.with_weaker), goal.face
        )
        self.multipliers = goals.multipliers[goal.name]

    def groups(self) -> dict[int, Group]:
        """Return what each multiplier goes with: an inequality, or one row of a matrix of them."""
        found: dict[int, Group] = {}
        for name, unknown in self.multipliers.items():
            places = {(0, 0): unknown} if isinstance(unknown, int) else unknown
            found |= {k: (self.goal.name, name, i) for (i, j), k in places.items() if i == j}
        return found

    def without(self, dropped: Collection[Hashable]) -> Goal:
        """Return the goal less the inequalities of which each group is dropped."""
        kept = (group for group in self.groups().values() if group not in dropped)
        return self.goal.keeping({name for _, name, _ in kept})

    def prices(self) -> dict[Group, float]:
        """Return each group's. An equality has none, since a reader uses it without a thought."""
        facts, found = self.goal.facts, dict[Group, float]()
        interpolating = {
            each.pair for term in self.goal.gram.terms.values() for each in between_samples(term)
        }
        for name, unknown in self.multipliers.items():
            fact = facts.named(name)
            if not (isinstance(fact, Inequality) and fact.equality):
                rows = range(1 if isinstance(unknown, int) else max(unknown)[0] + 1)
                price = PRICE if name in interpolating else _OF_A_ROW if rows[1:] else 1.0
                found |= {(self.goal.name, name, i): price for i in rows}
        return found


def independent(terms: Mapping[str, Form]) -> list[str]:
    """Return the terms that are no combination of those before them."""
    known: Echelon[Entry] = Echelon()
    return [name for name, form in terms.items() if known.add(form.entries)]


def _goal(name: str, layout: Layout, facts: Facts, fixed: Form, *uses: Use) -> Goal:
    return Goal(name, facts, layout.gram, fixed, uses, face=resting_face(layout, facts))


def of_decrease(
    model: Model, decrease: Scalar | None, face: Face, floor: Scalar = ZERO
) -> list[Goal]:
    """Return the goals of that decrease. With None, V's scale is free, so W need not bound it."""
    layout, now = model.layout, Use(ONE, model.now)
    residual = total([(ONE, model.terms("R")[""]), (-floor, model.variance)])
    main, lower, upper = DECREASE.goals(ONE)
    parts = [residual] if floor else [form for _, form in model.first.residuals()]
    uses = [now, Use(-ONE, model.later)]
    fall = Goal(main, model.after, layout.gram, Form(), uses, parts, face=face)
    goals = [fall, _goal(lower, layout, model.before, Form(), now)]
    if decrease is None:
        return goals
    goals[0] = replace(fall, fixed=total([(-decrease, residual)]), rooms=())
    return [*goals, _goal(upper, layout, model.at_start, model.weight, Use(-ONE, model.now))]


def below_the_weight(model: Model, function: Function) -> Goal:
    """Return the goal that W is at least some multiple of that V."""
    *_, upper = DECREASE.goals(ONE)
    room = total((c, model.now[name]) for name, c in function.items())
    return replace(_goal(upper, model.layout, model.at_start, model.weight), rooms=[room])


def of_rate(model: Model, rate: Scalar, is_scaled: bool, floor: Scalar = ZERO) -> list[Goal]:
    """Return the goals of that rate. Unless V `is_scaled`, a multiple of the distance will do."""
    gram, (main, lower) = model.layout.gram, RATE.goals(ONE)
    noise, is_scaled = total([((1 - rate) * floor, model.variance)]), is_scaled or bool(floor)
    above = Goal(lower, model.before, gram, Form(), [Use(ONE, model.now)], [model.terms("Q")[""]])
    return [
        Goal(main, model.after, gram, noise, [Use(rate, model.now), Use(-ONE, model.later)]),
        replace(above, fixed=total([(-ONE, model.distance)]), rooms=()) if is_scaled else above,
    ]


def of_bound(
    first: Link,
    link: Link,
    constant: Scalar,
    shares: Shares,
    at_one: Mapping[str, Scalar],
    advanced: Mapping[str, Scalar],
    gains: Sequence[Mapping[str, Scalar]] = ({}, {}),
) -> list[Goal]:
    """Return the goals of `proof.every`, with the main one first."""
    now, (at_start, in_a_step) = Use(ONE, link.now), map(gained, (first, link), gains)
    start = total([(constant, first.initial), (-shares.start, first.measure), (ONE, at_start)])
    fall = total([(-shares.decrease, link.measure), (ONE, in_a_step)])
    opening = _goal("start", first.layout, first.facts, start, Use(-ONE, first.later, at_one))
    return [
        _goal("decrease", link.layout, link.facts, fall, now, Use(-ONE, link.later, advanced)),
        _goal("lower", link.layout, link.facts, total([(-shares.lower, link.measure)]), now),
        replace(opening, at=at_one),
    ]


def gained(link: Link, shares: Mapping[str, Scalar]) -> Form:
    """Return those shares of the noise and of the offset."""
    forms = noise_forms(link.layout, link.variance).items()
    return total((shares.get(word, ZERO), form) for word, form in forms)
