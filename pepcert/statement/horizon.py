"""What a bound is about: measure <= bound * initial + noise * sigma^2 + offset."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.errors import InputError
from pepcert.exact.fields import Field, Json, spelled
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.statement.fixed_point import plainest, tends_to_solution
from pepcert.statement.invariants import lost_invariants
from pepcert.statement.measures import INITIALS, MEASURES
from pepcert.statement.measures.definition import Measure
from pepcert.statement.requirements import supported
from pepcert.statement.scenario import Scenario
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Trace

#: State variables that start equal to others.
Ties = Mapping[str, str]
PLACES = ("last", "best", "average")
KEYS = ("iterations", "measure", "initial", "at", "of", "start")


@dataclass(frozen=True)
class Horizon:
    """Iterations count from 0. The best is among 0 to N, and the average is over 1 to N."""

    iterations: int | None  # None for every number from 1 on
    measure: Measure
    initial: Measure
    at: str
    of: str  # the state variable whose distance or objective is meant
    start: Ties
    #: After the last iteration only what the measure needs is run. In format 2 all of it is.
    closed: bool = field(default=True, compare=False)

    def to_dict(self) -> dict[str, Json]:
        """Return the question as a certificate has it."""
        given = self.iterations or "all", self.measure.name, self.initial.name, self.at, self.of
        return dict(zip(KEYS, (*given, dict(self.start)), strict=True))

    @property
    def has_values(self) -> bool:
        """Whether the measure or the initial condition takes the terms' values."""
        return self.measure.has_values or self.initial.has_values

    @property
    def has_residual(self) -> bool:
        """Whether one of the two is about the residual."""
        return self.measure.has_residual or self.initial.has_residual

    def valued(self, trace: Trace) -> str:
        """Return the state variable at which V may have the terms' values, or else ""."""
        return self.of if self.has_values and tends_to_solution(trace, self.of) else ""

    def is_convex(self, setting: Setting, domain: Domain) -> bool:
        """Whether the measure is a convex function of the state, and least at the solution."""
        terms = setting.trace.terms_of(setting.trace.space_of(self.of))
        are_convex = all(setting.is_convex(name, domain) for name in terms)
        return not self.measure.has_residual and (are_convex or not self.measure.has_values)

    def ends_at(self, k: Scalar) -> bool:
        """Whether iteration k is only measured, and nothing comes after it."""
        return self.closed and self.iterations is not None and k == self.iterations

    def setting(self, scenario: Scenario, k: Scalar) -> Setting:
        """Return the setting of iteration k, as far as this question runs it."""
        if not self.ends_at(k):
            return scenario.at(k)
        return scenario.at(k, scenario.trace.residual_lines if self.measure.has_residual else ())

    def settings(self, scenario: Scenario) -> list[Setting]:
        """Return the settings for k = 0 to N."""
        return [self.setting(scenario, fmpq(k)) for k in range((self.iterations or 0) + 1)]


def schedule_faults(
    scenario: Scenario,
    aim: Horizon,
    k: Scalar,
    domain: Domain,
    setting_at: Callable[[Scalar], Setting] | None = None,
) -> Iterator[str]:
    """Yield why iteration k makes no sense, after any before it.

    The settings are the scenario's, unless `setting_at` has others, with symbols.
    """
    if setting_at is None and not scenario.varying:
        return
    try:
        setting = setting_at(k) if setting_at else aim.setting(scenario, k)
        conditions = list(setting.conditions())
    except InputError as error:
        raise type(error)(f"{error}, in iteration {k}") from None
    for each in conditions:
        if not domain.holds(each.value, each.relation):
            yield f"{each.what} {each.relation} 0 fails in iteration {k}"
    if scenario.trace.invariants and k != 0 and (aim.iterations is None or k <= aim.iterations):
        for name in lost_invariants((setting_at or scenario.at)(k - 1), setting):
            cause = f"the schedule changes a coefficient of its definition in iteration {k}"
            yield f"the update of {name} does not keep its invariant: {cause}"


def same_limit(trace: Trace, a: str, b: str) -> bool:
    """Whether the two state variables are equal at the solution."""
    first, second = trace.state[a], trace.state[b]
    return first.space == second.space and plainest(trace, first) == plainest(trace, second)


def read_horizon(scenario: Scenario, table: Mapping[str, Field], closed: bool = True) -> Horizon:
    """Return the question that these entries of a claim ask of the scenario."""
    trace, count = scenario.trace, table["iterations"]
    every = isinstance(count.value, str) and spelled(count.value, ["all"])
    ties, path = table["start"].entries().items(), table["start"].path
    start = {Field(k, path).one_of(trace.state): f.one_of(trace.state) for k, f in ties}
    iterations = None if every else count.count(limits.ITERATIONS)
    at, of = table["at"].choice(PLACES), table["of"].one_of(trace.state)
    for name, other in start.items():
        if other in start or not same_limit(trace, name, other):
            cause = f"{other} must start free, and have the same limit as {name}"
            raise table["start"].error(cause)
        for declared in sorted({name, other} & trace.start.keys()):
            raise table["start"].error(f"the method declares the start of {declared}")
    measure = supported(trace, MEASURES[table["measure"].choice(MEASURES)], of)
    initial = supported(trace, INITIALS[table["initial"].choice(INITIALS)], of)
    require_fixed_problem(scenario.setting)
    return Horizon(iterations, measure, initial, at, of, start, closed)


def require_fixed_problem(setting: Setting) -> None:
    """Refuse a setting in which more than the steps changes with the iteration."""
    trace = setting.trace
    fixed = [c for _, classes in setting.classes() for given in classes.values() for c in given]
    fixed += [*setting.assumed().values(), *map(setting.blocks, trace.spaces)]
    fixed += [bound for name in trace.bounded for bound in setting.bounds(name)]
    fixed += filter(None, map(setting.overlap, trace.couplings))
    fixed += [bound for name in trace.functions for bound in setting.variance(name) or ()]
    fixed += [setting(c) for state in trace.state.values() for c in state.at_solution.values()]
    if any(map(setting.is_timed, fixed)):
        what = "the class of problems, and the state's limit"
        raise InputError(f"{what}, must not depend on the iteration")
