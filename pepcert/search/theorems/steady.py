"""A decrease or a rate for all parameters, as a task."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from math import prod

from pepcert.exact.bernstein import common_denominator
from pepcert.exact.errors import InputError
from pepcert.exact.forms import total
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar, names_in
from pepcert.exact.signs import Condition
from pepcert.model.model import build_model
from pepcert.proof.theorem import setting_on
from pepcert.search.lyapunov.face import stationary_face
from pepcert.search.theorems.goals import Function, Goal, below_the_weight, of_decrease, of_rate
from pepcert.search.theorems.hints import Hints
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.sampling import Assignment
from pepcert.search.theorems.tasks import Proof, Task, Weighed, denominators, sampler_of
from pepcert.search.theorems.writing import Solved, Writer
from pepcert.statement.conclusions import RATE
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import Scenario


def scenario_at(proposition: Proposition, point: Assignment) -> Scenario:
    symbols = proposition.domain.symbols
    keys = {k: v for k, v in point.items() if k in symbols and k not in proposition.further}
    return proposition.scenario.replace(**keys)


def generic(points: Sequence[Assignment]) -> Assignment:
    """Return the point whose values differ most from each other, and from 1."""
    return max(points, key=lambda point: len({ONE, *map(abs, point.values())}))


class Steady(Task):
    """With `converges` the proposition's decrease is only a stand-in, and the search finds one."""

    def __init__(self, given: Proposition, hints: Hints, converges: bool) -> None:
        super().__init__(given, hints)
        self.converges, self.domain = converges, given.domain
        setting = setting_on(self.scenario, self.domain)
        self.model = model = build_model(self.scenario, setting=setting)
        self.now, self.meaning, self.layout = model.now, model.meaning, model.layout.name
        assert given.conclusion is not None
        floor = given.conclusion.floor or ZERO
        if given.conclusion.name == RATE.name:
            self.goals = of_rate(model, given.formula.value, hints.has_function, floor)
            return
        inside = sampler_of(given).inside(given.example, 8)
        try:
            at = scenario_at(given, generic(inside))
        except InputError:  # the hypotheses allow too much, which is reported with a point
            at = self.scenario
        face = stationary_face(at, model, has_floor=bool(floor))
        self.goals = of_decrease(model, None if converges else given.formula.value, face, floor)
        forms = [model.weight] if converges else [goal.fixed for goal in self.goals]
        self.denominator = common_denominator([c for k in forms for c in k.entries.values()])

    def raised(self) -> "Steady | None":
        """What is renewed with a small probability has a large weight in V."""
        setting, draws = self.model.layout.setting, self.scenario.trace.draws.values()
        chances = [setting(draw.probabilities[0]) for draw in draws if draw.probabilities]
        if self.converges or self.hints.has_function or not any(map(names_in, chances)):
            return None
        other = copy(self)
        other.denominator = self.denominator * prod(filter(names_in, chances), start=ONE)
        return other

    def graded_goals(self) -> Sequence[Goal]:
        if not self.converges:
            return self.goals
        return [*self.goals, replace(self.goals[1], rooms=[self.model.weight])]

    def later_goals(self, function: Function) -> list[Goal]:
        return [below_the_weight(self.model, function)] if self.converges else []

    def proof(self, function: Function, weighed: Sequence[Weighed], patience: Patience) -> Proof:
        """V gets the scale that the conclusion asks for."""
        writer, value = self.writer(self.goals[0], patience), self.given.formula.value
        solved, claim = [each.solved for each in weighed], {}
        factor: Scalar = ONE
        spare: list[tuple[Scalar, Solved]] = []
        if self.converges:
            (factor,), rooms = weighed[2].rooms, weighed[0].rooms
            least = ONE / sum((ONE / room for room in dict.fromkeys(rooms)), ZERO)
            parts = zip(rooms, self.goals[0].rooms, strict=True)
            spare = [
                (factor * (room - least), solved[0]._replace(goal=form)) for room, form in parts
            ]
            solved[:2] = [each.times(factor) for each in solved[:2]]
            value = factor * least
            claim["decrease"] = writer.text(value, ">", "the decrease")
        elif self.goals[1].rooms:
            factor = ONE / weighed[1].rooms[0]
            solved = [each.times(factor) for each in solved]
        self._show_conditions(writer, value)
        names = (goal.name for goal in (*self.goals, *self.later_goals(function)))
        identities = dict(zip(names, map(writer.summands, solved), strict=True))
        for weight, each in spare:
            identities[self.goals[0].name] += writer.squares(
                each, total([(weight, each.goal)]).entries
            )
        written = {name: writer.text(factor * c, None, "V") for name, c in function.items()}
        case = writer.with_lemmas({"V": written, "identities": identities})
        known = self.model.after.inequalities
        used = {each.get("inequality") for listed in identities.values() for each in listed}
        is_new = not used <= {None, *known}
        return Proof({"model": self.layout, "proof": case}, claim, 3 if is_new else 2)

    def _show_conditions(self, writer: Writer, value: Scalar) -> None:
        assert self.given.conclusion is not None
        conditions: list[Condition] = [
            *self.model.layout.setting.conditions(),
            *denominators(self.given.formula),
            *(each for formula in self.given.of_noise.values() for each in denominators(formula)),
        ]
        for condition in (*conditions, *self.given.conclusion.conditions(value)):
            writer.prover.show(condition)
