"""What a search needs for a recursive schedule: its values, what it keeps, and its equations.

The checker compares identities as rational functions of free symbols. So a goal is first reduced by
the recursion's equations. What that takes away is then added back as summands whose weights are
multiples of those equations, and so are evidently zero.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

from flint import fmpq

from pepcert.exact import ratio
from pepcert.exact.errors import InputError, InvalidProofError, LimitError
from pepcert.exact.factoring import expanded, factored
from pepcert.exact.fields import Field
from pepcert.exact.forms import VALUE, Entry, Form, Inequality, linear
from pepcert.exact.formulas import Formula, combine, source
from pepcert.exact.numbers import HALF, ONE
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Condition
from pepcert.files.schedules import sequence
from pepcert.search.theorems.goals import Function, Goal
from pepcert.search.theorems.sampling import Assignment
from pepcert.search.theorems.signs import Prover, UnprovedError
from pepcert.search.theorems.steady import scenario_at
from pepcert.search.theorems.writing import Solved, Summands, Writer
from pepcert.statement.clock import NEXT, TERM, Clock, substitute
from pepcert.statement.declarations import CLOCK
from pepcert.statement.proposition import Proposition

_LONGEST = 300


class Sequence:
    """With no recursion it adds nothing. `domain` has all that is known of the clock."""

    def __init__(self, given: Proposition, clock: Clock) -> None:
        self.given, self.clock = given, clock
        self.evidence: dict[str, Any] = {}
        self._listed = cache(self._list)
        texts = (
            table[word].text() for table in clock.recursions.values() for word in ("start", "next")
        )
        self._has_keys = not given.scenario.trace.keys.keys().isdisjoint(
            re.findall(r"\w+", " ".join(texts))
        )
        kept, lemmas = self._kept() if clock.rule else ([], [])
        if kept:
            self.evidence["sequence"] = {"keeps": kept, **({"lemmas": lemmas} if lemmas else {})}
        try:
            self.domain = clock.timed(given.domain, [*map(Field, kept)], [*map(Field, lemmas)])
        except InvalidProofError as error:
            raise InputError(f"the recursion cannot be taken for every k: {error}") from None
        steps = range(len(clock.terms) - 1)
        self.relations = [list(clock.relations(self.domain, j)) for j in steps]
        self.kept = kept

    def _list(self, point: tuple[tuple[str, fmpq], ...]) -> list[fmpq]:
        return sequence(scenario_at(self.given, dict(point)), _LONGEST + len(self.clock.terms))

    def moments(self, point: Assignment, counts: Iterable[int]) -> list[Assignment]:
        """Return k, t, t_next and so on after each count, for as long as the terms are listed."""
        if not self.clock.rule:
            return [{CLOCK: fmpq(k)} for k in counts]
        # Most recursions mention no key, and then one list serves for all points.
        at = point if self._has_keys else self.given.example
        listed = self._listed(tuple((name, at[name]) for name in self.given.domain.symbols))
        names, last = self.clock.terms, len(listed) - len(self.clock.terms) + 1
        if last < 1:
            raise LimitError(
                "the recursion's first terms are too large or too small to search with"
            )
        reached = (k for k in counts if k <= last)
        return [{CLOCK: fmpq(k)} | dict(zip(names, listed[k - 1 :], strict=False)) for k in reached]

    def _kept(self) -> tuple[list[str], list[str]]:
        """The first of some usual comparisons that can be shown to hold, and the lemmas for it."""
        clock, domain, start = self.clock, self.given.domain, self.clock.start.text()
        example = self.given.example
        points = [example | each for each in self.moments(example, (1, 2, 3, 10, 100))]
        growing, falling = f"t >= {start}", f"t <= {start}"
        for kept in ([growing], ["t > 0", growing], ["t > 0", falling], ["t > 0"], ["t >= 0"]):
            with suppress(InvalidProofError, UnprovedError):
                fields = list(map(Field, kept))
                step = clock.one_step(domain, fields)
                known = [f for f, _ in clock.kept(step, fields, clock.symbols[TERM])]
                known += [_plain(each.value) for each in clock.relations(step, 0)]
                prover = Prover(step, known, points)
                for formula, relation in clock.kept(step, fields, clock.symbols[NEXT]):
                    self._show_kept(prover, Condition("the next term", formula.value, relation))
                return kept, prover.lemmas
        return [], []

    def _show_kept(self, prover: Prover, condition: Condition) -> None:
        """Without a square root, the next term is a formula in this one, plus what is zero."""
        *root, equation = self.clock.relations(prover.domain, 0)
        if not root:
            value = substitute(condition.value, {NEXT: self.clock.symbols[NEXT] - equation.value})
            shown = prover.written(value, condition.relation, condition.what)
            prover.learn(combine("sum", shown, factored(condition.value - value)))
        prover.show(condition)

    def known(self) -> Iterator[Formula]:
        """Yield what is known of each term, and of each with the next."""
        for name in self.clock.terms[:3]:
            kept = self.clock.kept(self.domain, [*map(Field, self.kept)], self.clock.symbols[name])
            yield from (expanded(formula.value) for formula, _ in kept)
        yield from (_plain(each.value) for step in self.relations[:2] for each in step)

    def _equations(self, goal: Goal) -> list[tuple[Scalar, str]]:
        """Each with the term whose highest power it removes: the earlier, if it is unknown."""
        found = []
        for j, step in enumerate(self.relations):
            equation = ratio.split(substitute(step[-1].value, goal.at))[0]
            found.append((equation, self.clock.terms[j + bool(goal.at)]))
        return found[::-1] if goal.at else found

    def reduced(self, goal: Goal, function: Function) -> Iterator[Goal]:
        """Yield the goal for that V: as it is, and then reduced by ever more of the equations."""
        form, equations = goal.form(function), self._equations(goal)
        yield replace(goal, fixed=form, uses=())
        entries = form.entries
        for equation, name in equations:
            less = {entry: _rest(c, equation, name) for entry, c in entries.items()}
            if less != entries:
                entries = less
                yield replace(goal, fixed=_form(entries), uses=())

    def spare(self, goal: Goal, function: Function, solved: Solved, writer: Writer) -> Summands:
        """Return summands for the goal less what was solved. Their weights are zero."""
        rest = linear([(ONE, goal.form(function).entries), (-ONE, solved.goal.entries)])
        listed, leaves = Summands(), goal.gram.leaves
        for entry in [entry for entry in rest if entry[0] == VALUE]:
            name, form = _with_only(goal, entry)
            weight = rest[entry] / form.entries[entry]
            listed.append({"weight": self._zero(weight, goal, writer), "inequality": name})
            rest = linear([(ONE, rest), (-weight, form.entries)])
        for (a, b), c in rest.items():
            first, second = str(leaves[a].label), str(leaves[b].label)
            squares = [(c, {first: "1"})]
            if a != b:
                squares = [(c * HALF**2 * s, {first: "1", second: str(s)}) for s in (1, -1)]
            listed += [{"weight": self._zero(w, goal, writer), "square": v} for w, v in squares]
        return listed

    def _zero(self, value: Scalar, goal: Goal, writer: Writer) -> str:
        """The value as a combination of the equations."""
        terms = []
        for equation, name in self._equations(goal):
            if share := (value - (rest := _rest(value, equation, name))) / equation:
                terms.append(
                    f"({source(expanded(equation))})*({writer.text(share, None, 'a weight')})"
                )
            value = rest
        if value:
            raise UnprovedError("the goal differs by more than the recursion's equations")
        return " + ".join(terms)


def _plain(value: Scalar) -> Formula:
    return expanded(value) if ratio.split(value)[1] == 1 else factored(value)


def _rest(value: Scalar, equation: Scalar, name: str) -> Scalar:
    """The value with its numerator less a multiple of the equation, of lower degree in the name."""
    (top, bottom), divisor = ratio.split(value), ratio.in_powers(equation, name) or []
    symbol = ratio.symbols(name)[name]
    while len(divisor) > 1 and len(powers := ratio.in_powers(top, name) or []) >= len(divisor):
        top -= powers[-1] / divisor[-1] * symbol ** (len(powers) - len(divisor)) * equation
    return top / bottom


def _form(entries: Mapping[Entry, Scalar]) -> Form:
    unit: Scalar = ONE
    products = tuple((c, {a: unit}, {b: unit}) for (a, b), c in entries.items() if c and a != VALUE)
    return Form(products, {b: c for (a, b), c in entries.items() if c and a == VALUE})


def _with_only(goal: Goal, entry: Entry) -> tuple[str, Form]:
    """The shortest inequality that has that function value, and no other."""
    facts = goal.facts.with_weaker.items()
    forms = ((name, fact.form) for name, fact in facts if isinstance(fact, Inequality))
    options = [(name, form) for name, form in forms if form.values.keys() == {entry[1]}]
    if not options:
        raise UnprovedError("no inequality has a function value alone")
    return min(options, key=lambda option: len(option[1].entries))
