"""Several iterations of a method without draws, over one Gram basis."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from pepcert.exact import limits
from pepcert.exact.errors import InputError
from pepcert.exact.forms import Facts, Form, added, dot, minus, mix
from pepcert.exact.numbers import ONE
from pepcert.model.labels import Time
from pepcert.model.runs import Iterate, first_iterate
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import Scenario
from pepcert.statement.setting import Setting


class Unrolled:
    """There is an iterate for each setting. The last one is only measured.

    With ties for the `start`, even none, the run also has the start that the trace declares.
    """

    def __init__(self, settings: Sequence[Setting], start: Mapping[str, str] | None = None) -> None:
        if settings[0].trace.draws:
            raise InputError("all iterations at once need a method without draws")
        self.iterates = [first_iterate("enumerated", settings, start, Time(path=None))]
        self.iterates[0].layout.gram.most = limits.RUN_VECTORS
        for _ in settings[1:]:
            self.iterates.append(self.iterates[-1].following(0))
        self.layout, self.settings = self.iterates[0].layout, settings
        self.states = [each.state for each in self.iterates]

    def apart(self, first: int, second: int) -> Form:
        """Return the squared distance between two of the states."""
        a, b = self.states[first], self.states[second]
        return added(dot(d, d) for d in (minus(a[name], b[name]) for name in a))

    def measured(self, horizon: Horizon) -> list[Iterate]:
        """Return the iterates whose least measure the bound is on."""
        if horizon.at == "average":
            return [self._mean]
        return self.iterates if horizon.at == "best" else self.iterates[-1:]

    @cached_property
    def _mean(self) -> Iterate:
        share, last = ONE / (len(self.states) - 1), self.iterates[-1]
        mean = {k: mix(*((share, state[k]) for state in self.states[1:])) for k in last.state}
        return Iterate(replace(last.layout, time=Time(None, None)), mean, self.settings)

    @cached_property
    def facts(self) -> Facts:
        """What is known of all that has been measured. Nothing new can be measured after this."""
        self.layout.gram.closed = True
        return self.layout.facts()


def unrolled(scenario: Scenario, horizon: Horizon) -> tuple[Unrolled, Form, list[Form]]:
    """Return the run of a bound, with its initial condition and its measures."""
    run = Unrolled(horizon.settings(scenario), horizon.start)
    if horizon.closed:
        run.iterates[0].start_inside(horizon)
    initial = run.iterates[0].measured(horizon.initial, horizon.of)
    measures = [each.measured(horizon.measure, horizon.of) for each in run.measured(horizon)]
    return run, initial, measures
