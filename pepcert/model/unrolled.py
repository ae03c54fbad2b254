"""Several iterations of a method without draws, over one Gram basis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from pepcert.exact.errors import InputError
from pepcert.exact.forms import Facts, Form, dot, mix, total
from pepcert.exact.numbers import ONE
from pepcert.model.enumerated import Enumerated
from pepcert.model.kernel import divergence
from pepcert.model.labels import Place
from pepcert.model.layout import Layout
from pepcert.model.model import Values
from pepcert.statement.classes.restricted import SETS
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import Scenario
from pepcert.statement.setting import Setting
from pepcert.statement.trace import combined, next_state


def first_state(layout: Layout, start: Mapping[str, str]) -> Values:
    free = {name: layout.fresh(name) for name in layout.trace.state if name not in start}
    return {name: free[start.get(name, name)] for name in layout.trace.state}


def start_inside(layout: Layout, horizon: Horizon, state: Values) -> None:
    """Take the start to lie in each set that the objective has and that no oracle projects on.

    Such a method, like Frank-Wolfe, stays in the set by convex combinations, if it starts there.
    """
    trace, variable = layout.trace, horizon.of
    end = trace.lines.get(trace.next[variable])
    for name, function in trace.functions.items() if horizon.has_values else ():
        is_answer = end is not None and end.of == name and end.op != "grad"
        if dict(function.classes).keys() & SETS and not is_answer:
            layout.value_at(name, variable, state[variable])


def measured(layout: Layout, what: str, state: Values, variable: str) -> Form:
    """One of a bound's measures or initial conditions, in the iteration that `layout` is for."""
    trace = layout.trace
    if what == "objective":
        summands = layout.values_at(variable, state[variable]).values()
        return total((ONE, form) for each in summands for form in each)
    if what == "divergence":
        return divergence(layout, state[variable], Place(variable, mark=layout.suffix))
    if what == "residual":
        values = layout.run(state, None)
        outcomes = layout.outcomes() if trace.has_random_residual else []
        runs = [
            (p, replace(layout, suffix=f"{layout.suffix}@{j}").run(values, o))
            for j, (p, o) in enumerate(outcomes, 1)
        ]
        vectors = (
            (p, s, combined(layout, s, v, each))
            for p, each in runs or [(ONE, values)]
            for s, v in trace.residual
        )
        return total((p, layout.inner(space, v, v)) for p, space, v in vectors)
    weights = (
        {k: layout.setting(v.weight) for k, v in trace.state.items()}
        if what == "state"
        else {variable: ONE}
    )
    return total(
        (w, layout.inner(trace.state[k].space, state[k], state[k])) for k, w in weights.items()
    )


class Unrolled:
    """The labels of iteration k, counted from 0, end in "+k". The last one is only measured."""

    def __init__(self, settings: Sequence[Setting], start: Mapping[str, str] | None = None) -> None:
        if settings[0].trace.draws:
            raise InputError("all iterations at once need a method without draws")
        self.layout = layout = Enumerated(settings[0])
        self.layouts = [
            replace(layout, suffix=f"+{k}", iteration=k, setting=each)
            for k, each in enumerate(settings)
        ]
        self.states = [first_state(layout, start or {})]
        for each in self.layouts[:-1]:
            self.states.append(next_state(layout.trace, each.run(self.states[-1], None)))

    def at(self, k: int, what: str, variable: str = "") -> Form:
        return measured(self.layouts[k], what, self.states[k], variable)

    def gap(self, first: int, second: int) -> Form:
        """The squared distance between two of the states."""
        a, b = self.states[first], self.states[second]
        return total((ONE, dot(d, d)) for d in (mix((ONE, a[k]), (-ONE, b[k])) for k in a))

    def measures(self, horizon: Horizon) -> list[Form]:
        """The bound is on the least of these."""
        if horizon.at != "average":
            first = 0 if horizon.at == "best" else len(self.states) - 1
            return [self.at(k, horizon.measure, horizon.of) for k in range(first, len(self.states))]
        layout, mean = self.mean()
        return [measured(layout, horizon.measure, mean, horizon.of)]

    def mean(self) -> tuple[Layout, Values]:
        """The mean of the states after the first, with the layout that measures it."""
        share = ONE / (len(self.states) - 1)
        mean = {k: mix(*((share, state[k]) for state in self.states[1:])) for k in self.states[0]}
        return replace(self.layouts[-1], suffix="+mean", iteration=None), mean

    @cached_property
    def facts(self) -> Facts:
        """Of all that has been measured. Nothing can be measured after this."""
        self.layout.gram.closed = True
        return self.layout.facts()


def unrolled(scenario: Scenario, horizon: Horizon) -> tuple[Unrolled, Form, list[Form]]:
    """The run of a bound, with its initial condition and its measures."""
    run = Unrolled(horizon.settings(scenario), horizon.start)
    if horizon.closed:
        start_inside(run.layouts[0], horizon, run.states[0])
    return run, run.at(0, horizon.initial, horizon.of), run.measures(horizon)
