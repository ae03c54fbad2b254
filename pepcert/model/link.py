"""One link of a chain of Lyapunov functions: iteration k, with V's terms before and after it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from flint import fmpq

from pepcert.exact.forms import Facts, Form, total
from pepcert.exact.ratio import Scalar
from pepcert.model.averaged import symmetric_layout
from pepcert.model.enumerated import Enumerated
from pepcert.model.layout import Layout, NotSymmetricError
from pepcert.model.model import Builder, Meaning, Values
from pepcert.model.unrolled import first_state, measured, start_inside
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import LOOKING_AHEAD, Scenario
from pepcert.statement.setting import Setting
from pepcert.statement.trace import next_state


@dataclass(frozen=True)
class Link:
    """The first link starts from the tied state, and has `initial` in place of `now`.

    The last one of a closed horizon only measures, and has no `later`.
    """

    layout: Layout
    now: Mapping[str, Form]
    later: Mapping[str, Form]
    meaning: Meaning  # of the terms in `later`
    measure: Form  # before the iteration
    initial: Form
    facts: Facts
    ends: list[Values]  # the next state, for each outcome
    ahead: list[Setting]  # those of the later iterations that V may see


def _ahead(scenario: Scenario, horizon: Horizon, k: Scalar) -> Iterator[Setting]:
    for _ in range(scenario.depth):
        if horizon.ends_at(k):
            return
        yield horizon.setting(scenario, k := k + 1)


def build_link(scenario: Scenario, horizon: Horizon, k: Scalar, name: str) -> Link:
    ahead = list(_ahead(scenario, horizon, k))
    layout = (symmetric_layout if name == "symmetric" else Enumerated)(horizon.setting(scenario, k))
    if name == "symmetric" and scenario.lyapunov in LOOKING_AHEAD:
        raise NotSymmetricError("lookahead needs every outcome listed")
    builder = Builder(scenario, layout, ahead, horizon.of if horizon.has_values else None)
    first = k == 0
    state = first_state(layout, horizon.start if first else {})
    now = {} if first else builder.terms(state, "")[0]
    start = builder.run(state, "", None)
    futures, ends, meaning = [], [], Meaning()
    for p, path, outcome in builder.continuations(""):
        ends.append(next_state(scenario.trace, builder.run(start, path, outcome)))
        terms, meaning = builder.terms(ends[-1], path)
        futures.append((p, terms))
    later = {term: total((p, terms[term]) for p, terms in futures) for term in meaning}
    wanted = not first or horizon.at == "best"
    measure = measured(layout, horizon.measure, state, horizon.of) if wanted else Form()
    initial = measured(layout, horizon.initial, state, horizon.of) if first else Form()
    if first:
        start_inside(layout, horizon, state)
    layout.gram.closed = True
    return Link(layout, now, later, meaning, measure, initial, builder.facts(), ends, ahead)


def links(scenario: Scenario, horizon: Horizon, name: str) -> Iterator[Link]:
    """For k = 0 to N. With constant parameters, those that see neither end are one."""
    count, link = horizon.iterations or 0, None
    for k in range(count + 1):
        sees_the_end = horizon.closed and k + scenario.depth >= count
        if link is None or k == 1 or scenario.varying or sees_the_end:
            link = build_link(scenario, horizon, fmpq(k), name)
        yield link
