"""What a bound after some iterations is about: measure <= bound * initial + offset."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from pepcert.exact import limits
from pepcert.exact.errors import InputError
from pepcert.exact.fields import Field, spelled
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Ratio
from pepcert.statement.anchor import plainest
from pepcert.statement.scenario import Scenario
from pepcert.statement.trace import Trace

MEASURES = ("objective", "residual", "distance")
INITIALS = ("distance", "objective", "state", "residual", "divergence")
PLACES = ("last", "best", "average")
KEYS = ("iterations", "measure", "initial", "at", "of", "start")


@dataclass(frozen=True)
class Horizon:
    """Iterations count from 0. The best is among 0 to N, and the average is over 1 to N."""

    iterations: int | None  # None for every number from 1 on
    measure: str
    initial: str
    at: str
    of: str  # the state variable whose distance or objective is meant
    start: Mapping[str, str]  # state variables that start equal to others

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"iterations": self.iterations or "all"}


def has_objective(trace: Trace) -> bool:
    """A sum of functions that is minimised. The tilts cancel in it, at any one point."""
    sides = [space.maximise for space in trace.spaces.values() if not space.copies]
    return (
        sides == [False]
        and bool(trace.functions)
        and all(f.is_function for f in trace.functions.values())
    )


def same_limit(trace: Trace, a: str, b: str) -> bool:
    first, second = trace.state[a], trace.state[b]
    return first.space == second.space and plainest(trace, first) == plainest(trace, second)


def read_horizon(scenario: Scenario, table: Mapping[str, Field]) -> Horizon:
    trace, count = scenario.trace, table["iterations"]
    every = isinstance(count.value, str) and spelled(count.value, ["all"])
    start = {
        Field(k, table["start"].path).one_of(trace.state): f.one_of(trace.state)
        for k, f in table["start"].entries().items()
    }
    horizon = Horizon(
        None if every else count.count(limits.ITERATIONS),
        table["measure"].choice(MEASURES),
        table["initial"].choice(INITIALS),
        table["at"].choice(PLACES[:1] if every else PLACES),
        table["of"].one_of(trace.state),
        start,
    )
    for name, other in start.items():
        if other in start or not same_limit(trace, name, other):
            raise table["start"].error(
                f"{other} must start free, and have the same limit as {name}"
            )
    variable = trace.state[horizon.of]
    if "objective" in (horizon.measure, horizon.initial):
        if not has_objective(trace):
            raise InputError("the problem has no objective: it has an operator, or two sides")
        if variable.space == trace.table or plainest(trace, variable) != {variable.space: ONE}:
            raise InputError(
                f"{horizon.of} does not tend to the solution, so its objective says nothing"
            )
    if horizon.initial == "divergence" and not trace.starts_mirror_step(horizon.of):
        raise InputError(f"initial: a divergence needs a mirror step that starts at {horizon.of}")
    _require_fixed_problem(scenario)
    return horizon


def _require_fixed_problem(scenario: Scenario) -> None:
    """Only the steps may change with the iteration."""
    setting, trace = scenario.setting, scenario.trace
    fixed: list[Any] = [
        c for name in trace.functions for given in setting.kinds(name).values() for c in given
    ]
    fixed += [*setting.assumed().values(), *map(setting.blocks, trace.spaces)]
    fixed += [bound for name in trace.couplings for bound in setting.norms(name)]
    fixed += [setting(c) for state in trace.state.values() for c in state.at_solution.values()]
    if any(isinstance(value, Ratio) for value in fixed):
        raise InputError(
            "the class of problems, and the state's limit, must not depend on the iteration"
        )
