"""One link of a chain of Lyapunov functions: iteration k, with V's terms before and after it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from flint import fmpq

from pepcert.exact.forms import Facts, Form
from pepcert.exact.ratio import Scalar
from pepcert.model.candidates import Candidates, Meaning
from pepcert.model.labels import Time
from pepcert.model.layout import Layout
from pepcert.model.runs import Iterate, first_iterate
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import Scenario
from pepcert.statement.setting import Setting


@dataclass(frozen=True)
class Link:
    """The first link starts from the tied state, and has `initial` in place of `now`.

    The last one of a closed horizon only measures, and has no `later`.
    """

    first: Iterate
    now: Mapping[str, Form]
    later: Mapping[str, Form]
    meaning: Meaning  # of the terms in `later`
    measure: Form  # before the iteration
    initial: Form
    facts: Facts
    variance: Form  # of a finite sum at the solution, if a claim can have that

    @property
    def layout(self) -> Layout:
        """That of the iteration, with the Gram basis."""
        return self.first.layout


def build_link(
    scenario: Scenario,
    horizon: Horizon,
    k: Scalar,
    layout: str,
    settings: Callable[[Scalar], Setting] | None = None,
) -> Link:
    """Return the link of iteration k, which may be a symbol. `settings` replace the scenario's."""
    seen = [k]  # the iterations that V may look into
    while len(seen) <= scenario.depth and not horizon.ends_at(seen[-1]):
        seen.append(seen[-1] + 1)
    run, is_start = list(map(settings or partial(horizon.setting, scenario), seen)), k == 0
    first = first_iterate(layout, run, horizon.start if is_start else None, Time())
    candidates = Candidates(scenario, first, horizon.valued(scenario.trace))
    measure = initial = Form()
    now = {} if is_start else candidates.terms(first)[0]
    _ = first.lines
    later, meaning = candidates.later()
    if not is_start or horizon.at == "best":
        measure = first.measured(horizon.measure, horizon.of)
    if is_start:
        initial = first.measured(horizon.initial, horizon.of)
        first.start_inside(horizon)
    variance = first.variance()
    first.layout.gram.closed = True
    return Link(first, now, later, meaning, measure, initial, candidates.facts(), variance)


def links(scenario: Scenario, horizon: Horizon, layout: str) -> Iterator[Link]:
    """Yield those for k = 0 to N. With constant parameters, those that see neither end are one."""
    count, link = horizon.iterations or 0, None
    for k in range(count + 1):
        sees_the_end = horizon.closed and k + scenario.depth >= count
        if link is None or k == 1 or scenario.varying or sees_the_end:
            link = build_link(scenario, horizon, fmpq(k), layout)
        yield link
