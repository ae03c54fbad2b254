"""The exact model of one iteration: V's terms before and after, and what is known of them."""

from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.budget import is_counting
from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.fields import suggestion
from pepcert.exact.forms import Facts, Form, Parts, total
from pepcert.exact.numbers import ONE, quoted
from pepcert.exact.ratio import Scalar
from pepcert.model.averaged import symmetric_layout
from pepcert.model.enumerated import Enumerated
from pepcert.model.kernel import kernel_at
from pepcert.model.labels import Call, Place, Term, answer_of, place_of
from pepcert.model.layout import Layout, NotSymmetricError
from pepcert.model.mixed import assume_at_mixed_points
from pepcert.model.terms import Features, pooled, split
from pepcert.statement.conclusions import Goal
from pepcert.statement.scenario import LOOKING_AHEAD, Scenario
from pepcert.statement.setting import Setting
from pepcert.statement.trace import KERNEL, ORACLES, Outcome, Trace, combined, next_state

LAYOUTS = ("enumerated", "symmetric")
OWN = "given V"
Values = dict[str, Parts]
Meaning = dict[str, list[tuple[Scalar, Term]]]


@dataclass(frozen=True)
class Model:
    layout: Layout
    start: Values  # the state, and the lines before any draw where the class needs them
    branches: list[tuple[Scalar, Values]]  # each outcome's probability and lines
    now: Mapping[str, Form]  # the terms of V
    meaning: Meaning  # of each of those names
    later: Mapping[str, Form]  # their expectations after one iteration
    residual: Form
    weight: Form  # W
    distance: Form  # the squared distance from the state to its value at the solution
    variance: Form  # of the terms' slopes at the solution, in a noisy trace
    before: Facts  # about the vectors in `now`
    after: Facts  # about all vectors

    def facts(self, goal: Goal) -> Facts:
        return self.before if goal.keys().isdisjoint(("V+", "R", "S")) else self.after

    def terms(self, quantity: str) -> Mapping[str, Form]:
        """For "V" or "V+" of a goal, its terms by name. Any other quantity has the one term ""."""
        if quantity == "R" and not self.residual.entries:
            raise InputError(
                "the residual is identically zero, so a bound on it would say nothing; "
                "choose another with problem.residual"
            )
        fixed = {"R": self.residual, "W": self.weight, "Q": self.distance, "S": self.variance}
        return {"V": self.now, "V+": self.later}.get(quantity, {"": fixed.get(quantity, Form())})


def build_model(scenario: Scenario, layout: str = "auto", setting: Setting | None = None) -> Model:
    """The scenario's model. "auto" takes the symmetric layout where it applies and can help."""
    if scenario.lyapunov == "auto":
        raise InputError('lyapunov: this needs one class of functions, not "auto"')
    scenario.require_constant()
    if layout == "auto":
        if any((setting or scenario.setting).blocks(space) != 1 for space in scenario.trace.spaces):
            with suppress(NotSymmetricError):
                return build_model(scenario, "symmetric", setting)
        layout = "enumerated"
    if setting is not None or is_counting():
        return _built(scenario, layout, setting)
    return _remembered(scenario, layout)


def _built(scenario: Scenario, layout: str, setting: Setting | None = None) -> Model:
    if layout == "symmetric" and scenario.lyapunov in LOOKING_AHEAD:
        raise NotSymmetricError("lookahead needs every outcome listed")
    kind = symmetric_layout if layout == "symmetric" else Enumerated
    return Builder(scenario, kind(setting or scenario.setting)).model()


class _Question(NamedTuple):
    """All that a model depends on."""

    trace: Trace
    given: tuple[tuple[str, Any], ...]
    functions: tuple[str, int, tuple[tuple[str, fmpq], ...]]
    layout: str


#: A search and the check of its proposal ask for the same model. A stranger's file never uses this.
_RECENT: deque[tuple[_Question, Model]] = deque(maxlen=3)


def _remembered(scenario: Scenario, layout: str) -> Model:
    functions = scenario.lyapunov, scenario.depth, scenario.own_function
    question = _Question(scenario.trace, scenario.given, functions, layout)
    for asked, model in tuple(_RECENT):
        if asked == question:
            return model
    _RECENT.append((question, model := _built(scenario, layout)))
    return model


class Builder:
    def __init__(
        self,
        scenario: Scenario,
        layout: Layout,
        ahead: Sequence[Setting] = (),
        valued: str | None = None,
    ) -> None:
        """`ahead` has the settings of the next iterations, where they differ. V may also have the
        functions' values at the state variable `valued`.
        """
        self.settings, self.valued = [layout.setting, *ahead], valued
        self.scenario, self.layout, self.trace = scenario, layout, scenario.trace
        self.depth = scenario.depth if scenario.lyapunov in LOOKING_AHEAD else 0
        layout.weights(next(iter(self.trace.spaces)))  # fails if the layout does not apply
        self.outcomes = layout.outcomes() if layout.setting.only is None else []
        if len(self.outcomes) ** self.depth > limits.OUTCOMES:
            raise LimitError(f"at this depth there are more than {limits.OUTCOMES} outcomes")

    def model(self) -> Model:
        layout, trace = self.layout, self.trace
        state = {name: layout.fresh(name) for name in trace.state}
        now, meaning = self.terms(state, "")
        before = self.facts()
        start = self.run(state, "", None)
        branches = [(p, self.run(start, path, o)) for p, path, o in self.continuations("")]
        futures = [
            (p, self.terms(next_state(trace, values), path)[0])
            for (p, values), (_, path, _) in zip(branches, self.continuations(""), strict=True)
        ]
        residuals = [
            (p, space, combined(layout, space, vector, values))
            for p, values in (branches if trace.has_random_residual else [(ONE, start)])
            for space, vector in trace.residual
        ]
        norms = {k: layout.inner(v.space, state[k], state[k]) for k, v in trace.state.items()}
        variance = layout.variance() if trace.noisy else Form()
        layout.gram.closed = True
        return Model(
            layout,
            start,
            branches,
            now,
            meaning,
            {name: total((p, future[name]) for p, future in futures) for name in now},
            total((p, layout.inner(space, vector, vector)) for p, space, vector in residuals),
            total((layout.setting(trace.state[k].weight), norm) for k, norm in norms.items()),
            total((ONE, norm) for norm in norms.values()),
            variance,
            before,
            self.facts(),
        )

    def facts(self) -> Facts:
        if self.scenario.lyapunov == "mixed" and isinstance(self.layout, Enumerated):
            assume_at_mixed_points(self.layout)
        return self.layout.facts()

    def continuations(self, path: str) -> list[tuple[Scalar, str, Outcome]]:
        """The outcomes, each with the label of the iteration that follows it: "+1", "+2", ..."""
        return [(p, f"{path}+{k + 1}", o) for k, (p, o) in enumerate(self.outcomes)]

    def run(self, known: Values, path: str, outcome: Outcome | None) -> Values:
        """Run the lines before the draws, or those after them, and note the assumptions."""
        suffix = path if outcome is None else "@".join(path.rsplit("+", 1))
        return self.at(suffix).run(known, outcome)

    def at(self, suffix: str) -> Layout:
        iteration = suffix.count("+")
        setting = self.settings[min(iteration, len(self.settings) - 1)]
        return replace(self.layout, suffix=suffix, iteration=iteration, setting=setting)

    def terms(self, state: Values, path: str) -> tuple[dict[str, Form], Meaning]:
        layout, features = self.layout, Features()
        diagonal = self.scenario.lyapunov == "diagonal"
        for name, variable in self.trace.state.items():
            features.vectors[Place(name)] = variable.space, state[name]
            for coupling, ends in self.trace.couplings.items():
                if ends.source == variable.space and not diagonal:
                    features.images[coupling, Place(name)] = state[name]
        self.look_ahead(features, state, path, "", self.depth)
        if self.valued:
            values = self.at(path).values_at(self.valued, state[self.valued])
            features.values |= {(name, Place(self.valued)): v for name, v in values.items()}
        mirrors = (line for line in self.at(path).setting.lines if line.op == "mirror")
        if self.valued and self.valued in map(self.trace.argument, mirrors):
            at = Place(self.valued)
            sample = kernel_at(self.at(path), state[self.valued], at._replace(mark=path))
            features.vectors[Call("grad", KERNEL, at)] = self.trace.mirrored or "", sample.slope
            features.values[KERNEL, at] = [sample.value]
        found = split(layout, features, diagonal) if isinstance(layout, Enumerated) else {}
        if not found or self.scenario.own_function:
            found |= pooled(layout, features, diagonal)
        named = {str(term): term for term in found}
        own = self.scenario.own_function
        is_cut = any(
            each.only is not None for each in self.settings[: path.count("+") + self.depth]
        )
        # Where the horizon cuts off a term of the given V, any V of the class may take its place.
        if not own or (is_cut and not dict(own).keys() <= named.keys()):
            forms = {name: found[term] for name, term in named.items()}
            return forms, {name: [(self.scale(term), term)] for name, term in named.items()}
        for name, _ in own:
            if name not in named:
                raise InputError(
                    f"lyapunov_function: the {self.scenario.lyapunov} class has no term "
                    f"{quoted(name)}; {suggestion(name, named)}"
                )
        meaning = [(c * self.scale(named[name]), named[name]) for name, c in own]
        return {OWN: total((c, found[named[name]]) for name, c in own)}, {OWN: meaning}

    def scale(self, term: Term) -> Scalar:
        """The multiple of what the term says that its form is. A finite sum f is its terms' mean.

        With every term listed, the values of a call on a table are added up and not averaged, and
        those at a state variable have the weight 1/n each.
        """
        trace = self.trace
        if not isinstance(term, Call) or term.of not in trace.functions:
            return ONE
        if trace.functions[term.of].space != trace.table or self.layout.name != "enumerated":
            return ONE
        count = self.layout.setting.blocks(trace.functions[term.of].space)
        if term.at == Place(self.valued or ""):
            return ONE / count if term.part else ONE
        return ONE if term.part else count

    def look_ahead(
        self, features: Features, state: Values, path: str, mark: str, depth: int
    ) -> None:
        """Add what the next `depth` iterations compute before their draws."""
        if depth == 0:
            return
        layout, trace = self.at(path), self.trace
        values = self.run(state, path, None)
        for line in layout.setting.lines:
            if line.random or line.op not in ORACLES:
                continue
            argument = combined(layout, line.input_space, line.inputs[0], values)
            at = place_of(trace, line, mark)
            if line.op == "apply":
                features.images[line.of, at] = argument
                continue
            features.vectors[answer_of(trace, line, at)] = line.space, values[line.name]
            if line.op in ("prox", "grad", "lmo") and trace.functions[line.of].is_function:
                features.values[line.of, at] = layout.call(line, argument)[1]
        if depth > 1 and layout.setting.only is None:
            for _, further, outcome in self.continuations(path):
                following = next_state(trace, self.run(values, further, outcome))
                self.look_ahead(
                    features, following, further, mark + further[len(path) :], depth - 1
                )
