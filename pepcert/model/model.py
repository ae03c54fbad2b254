"""The exact model of one iteration: V's terms before and after, and what is known of them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

from pepcert.exact.budget import is_counting
from pepcert.exact.errors import InputError
from pepcert.exact.forms import Facts, Form, dot, total
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.candidates import Candidates, Meaning
from pepcert.model.labels import Time
from pepcert.model.layout import Layout, NotSymmetricError, Values
from pepcert.model.runs import Iterate, first_iterate
from pepcert.statement.conclusions import Goal
from pepcert.statement.scenario import LOOKING_AHEAD, Scenario
from pepcert.statement.setting import Setting


@dataclass(frozen=True)
class Model:
    """The quantities that `statement.conclusions` has goals for."""

    first: Iterate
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

    @property
    def layout(self) -> Layout:
        """That of the iteration, with the Gram basis."""
        return self.first.layout

    def facts(self, goal: Goal) -> Facts:
        """Return what a proof of the goal may use."""
        return self.before if goal.keys().isdisjoint(("V+", "R", "S")) else self.after

    def terms(self, quantity: str) -> Mapping[str, Form]:
        """Return the terms of a goal's "V" or "V+" by name. Any other quantity has the term ""."""
        if quantity == "R" and not self.residual.entries:
            cause = "the residual is identically zero, so a bound on it would say nothing"
            raise InputError(f"{cause}; choose another with problem.residual")
        fixed = {"R": self.residual, "W": self.weight, "Q": self.distance, "S": self.variance}
        return {"V": self.now, "V+": self.later, **{k: {"": f} for k, f in fixed.items()}}[quantity]


def build_model(scenario: Scenario, layout: str = "auto", setting: Setting | None = None) -> Model:
    """Return the scenario's model. "auto" is the symmetric layout where that applies and helps."""
    if scenario.lyapunov == "auto":
        raise InputError('lyapunov: this needs one class of functions, not "auto"')
    scenario.require_constant()
    if layout == "auto":
        if scenario.trace.row_space and scenario.lyapunov not in LOOKING_AHEAD:
            return build_model(scenario, "symmetric", setting)  # no other model could serve
        if (setting or scenario.setting).blocked:
            with suppress(NotSymmetricError):
                return build_model(scenario, "symmetric", setting)
        layout = "enumerated"
    if setting is not None or is_counting():
        return _built(scenario, layout, setting)
    return _remembered(replace(scenario, expect=None, claim=None), layout)


def _built(scenario: Scenario, layout: str, setting: Setting | None = None) -> Model:
    first, trace = first_iterate(layout, [setting or scenario.setting], {}, Time()), scenario.trace
    candidates = Candidates(scenario, first)
    now, meaning = candidates.terms(first)
    plain = dict.fromkeys(trace.state, ONE)
    distances = first.distance(trace.weights, by_rows=True), first.distance(plain)
    before = candidates.facts()
    branches = [(chance, first.branch(k)) for k, chance in first.chances()]
    later, _ = candidates.later()
    apart = first.layout.deviations() if trace.noisy else []
    variance = total((ONE / len(apart), dot(each, each)) for each in apart)
    residual, first.layout.gram.closed = first.residual(), True
    forms, after = (residual, *distances, variance), candidates.facts()
    return Model(first, branches, now, meaning, later, *forms, before, after)


#: A search and the check of its proposal ask for the same model. A stranger's file never uses this.
_remembered = lru_cache(maxsize=3)(_built)
