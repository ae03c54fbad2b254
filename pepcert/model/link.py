"""One link of a chain of Lyapunov functions: iteration k, with V's terms before and after it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from flint import fmpq

from pepcert.exact.forms import Facts, Form, total
from pepcert.exact.numbers import ZERO
from pepcert.exact.ratio import Scalar
from pepcert.model.averaged import symmetric_layout
from pepcert.model.enumerated import Enumerated
from pepcert.model.layout import Layout, NotSymmetricError
from pepcert.model.model import Builder, Meaning
from pepcert.model.unrolled import first_state, measured
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import LOOKING_AHEAD, Scenario
from pepcert.statement.trace import next_state


@dataclass(frozen=True)
class Link:
    """The first link starts from the tied state, and has `initial` in place of `now`."""

    layout: Layout
    now: Mapping[str, Form]
    later: Mapping[str, Form]
    meaning: Meaning
    measure: Form  # before the iteration
    initial: Form
    facts: Facts


def build_link(scenario: Scenario, horizon: Horizon, k: Scalar, name: str) -> Link:
    ahead = [scenario.at(k + j + 1) for j in range(scenario.depth)]
    layout = (symmetric_layout if name == "symmetric" else Enumerated)(scenario.at(k))
    if name == "symmetric" and scenario.lyapunov in LOOKING_AHEAD:
        raise NotSymmetricError("lookahead needs every outcome listed")
    valued = horizon.of if "objective" in (horizon.measure, horizon.initial) else None
    builder, first = Builder(scenario, layout, ahead, valued), k == 0
    state = first_state(layout, horizon.start if first else {})
    now = {} if first else builder.terms(state, "")[0]
    start, futures = builder.run(state, "", None), []
    for p, path, outcome in builder.continuations(""):
        terms, meaning = builder.terms(
            next_state(scenario.trace, builder.run(start, path, outcome)), path
        )
        futures.append((p, terms))
    later = {term: total((p, terms[term]) for p, terms in futures) for term in meaning}
    wanted = not first or horizon.at == "best"
    measure = measured(layout, horizon.measure, state, horizon.of) if wanted else Form()
    initial = measured(layout, horizon.initial, state, horizon.of) if first else Form()
    layout.gram.closed = True
    if not first:  # the link before has the same point
        layout.gram.rough = {each for each in layout.gram.rough if each[1]}
    return Link(layout, now, later, meaning, measure, initial, builder.facts())


def links(scenario: Scenario, horizon: Horizon, name: str) -> Iterator[Link]:
    """For k = 0 to N. With constant parameters, all but the first are one."""
    link = build_link(scenario, horizon, ZERO, name)
    for k in range(horizon.iterations or 0):
        yield link
        if k == 0 or scenario.varying:
            link = build_link(scenario, horizon, fmpq(k + 1), name)
    yield link
