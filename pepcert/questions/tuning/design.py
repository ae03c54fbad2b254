"""What `tune` asks: which keys move, and the program whose optimum it makes best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from itertools import chain, islice

import numpy as np
from flint import fmpq

from pepcert.exact.numbers import ONE, ZERO, rational
from pepcert.exact.ratio import Scalar
from pepcert.model.model import build_model
from pepcert.questions.bound import asked
from pepcert.search.bounds.finite import AtOnce, Chain
from pepcert.search.lyapunov.direct import decrease_program
from pepcert.search.lyapunov.proofs import ProofProgram
from pepcert.search.programs.rounding import significant
from pepcert.search.programs.scaling import Floats
from pepcert.search.tuning.family import Family, Posed
from pepcert.search.tuning.goals import Goal, LargestDecrease, LeastBound, LeastRate
from pepcert.search.tuning.landscape import Landscape
from pepcert.statement.conclusions import RATE
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import Scenario
from pepcert.statement.setting import Setting
from pepcert.statement.values import Value

GOALS = ("decrease", "rate", "bound")


@dataclass(frozen=True)
class Design:
    """A point has the entries of the `lists`, iteration by iteration, and then the `numbers`.

    The scenario has the starting values. Its lists are all of one length.
    """

    scenario: Scenario
    goal: str
    numbers: tuple[str, ...]  # the key that is pushed is the last
    lists: tuple[str, ...] = ()
    push: int = 0  # the direction of that key
    squares: tuple[tuple[str, fmpq], ...] = ()  # each state variable's squared distance
    iterations: int = 0
    layout: str | None = None  # of a bound's chain. None is all iterations at once

    def __reduce__(self) -> tuple[object, ...]:
        """Only the fields go to a worker. It poses the question for itself."""
        return Design, tuple(getattr(self, each.name) for each in fields(self))

    @cached_property
    def _given(self) -> dict[str, Value]:
        return dict(self.scenario.given)

    @cached_property
    def schedule(self) -> Floats:
        """The lists' starting values, with a row for each iteration."""
        columns = [self._given[key] for key in self.lists]
        return np.array(columns, dtype=float).T if columns else np.zeros((0, 0))

    @property
    def names(self) -> tuple[str, ...]:
        """The key of each entry of a point."""
        return self.lists * len(self.schedule) + self.numbers

    @cached_property
    def exact_start(self) -> list[fmpq]:
        lists = (each for key in self.lists if isinstance(each := self._given[key], tuple))
        numbers = (rational(self._given[key]) for key in self.numbers)
        return [*chain.from_iterable(zip(*lists, strict=True)), *numbers]

    @property
    def start(self) -> Floats:
        return np.array(self.exact_start, dtype=float)

    def starting_at(self, point: Floats) -> Design:
        """Return the design with that start, around which the search then has its reach."""
        values = self.values([significant(value, 8) for value in point.tolist()])
        return replace(self, scenario=_with(self.scenario, values))

    def split(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the point's schedule, and its other numbers."""
        return point[: self.schedule.size].reshape(self.schedule.shape), point[self.schedule.size :]

    def values(self, point: Sequence[fmpq]) -> dict[str, Value]:
        """Return the value of each key that moves."""
        size, width = self.schedule.size, len(self.lists)
        lists = {key: tuple(point[k:size:width]) for k, key in enumerate(self.lists)}
        return lists | dict(zip(self.numbers, point[size:], strict=True))

    def shortened(self, count: int) -> Design:
        """Return the design for that many iterations, with the first entries of the lists."""
        length = len(self.schedule) - self.iterations + count
        lists = {
            k: tuple(islice(v, length)) for k, v in self._given.items() if isinstance(v, tuple)
        }
        scenario = _with(self.scenario, {key: lists[key] for key in self.lists})
        return replace(self, scenario=scenario, iterations=count)

    def weight(self, at: Scenario) -> Scalar:
        """Return W at the given distances. With `bounded_below` it is a gap, taken as 1."""
        if at.trace.bounded_below:
            return ONE
        return sum((at.setting(at.trace.state[k].weight) * c for k, c in self.squares), ZERO)

    @cached_property
    def _asked(self) -> tuple[Scenario, Horizon]:
        return asked(self.scenario, iterations=self.iterations)

    def _for_a_bound(self, point: Sequence[fmpq]) -> Posed:
        values, (posed, aim) = self.values(point), self._asked
        if self.scenario.is_pending:  # its recursions may depend on the keys that move
            posed = asked(_with(self.scenario, values), iterations=self.iterations)[0]
        at, has_noise = _with(posed, values), not posed.trace.drifts
        search = (
            Chain(at, aim, self.layout, has_noise) if self.layout else AtOnce(at, aim, has_noise)
        )
        conditions = _conditions(*dict.fromkeys(aim.settings(at)))
        return Posed(search.program, search.goal, ONE, conditions, self.layout is not None)

    def _for_a_decrease(self, point: Sequence[fmpq]) -> Posed:
        at = _with(self.scenario, self.values(point))
        plain = _with(self.scenario, self.values(list(map(fmpq, point))))
        proof = decrease_program(plain, build_model(at, setting=at.setting))
        return Posed(proof.program, proof.decrease, self.weight(at), _conditions(at.setting))

    def _for_a_rate(self, point: Sequence[fmpq]) -> Posed:
        """The point's last entry is 1 - rate."""
        at = _with(self.scenario, self.values(point[:-1]))
        proof = ProofProgram(build_model(at, setting=at.setting)).ask(RATE.goals(1 - point[-1]))
        return Posed(proof.program, proof.decrease, ONE, _conditions(at.setting))

    def goal_near(self, point: Floats, sizes: Floats) -> Goal:
        if self.goal == "rate":
            return LeastRate(Family(self._for_a_rate, np.append(point, 0.1), np.append(sizes, 0.1)))
        if self.goal == "bound":
            return LeastBound(Family(self._for_a_bound, point, sizes))
        return LargestDecrease(Family(self._for_a_decrease, point, sizes))


def _with(scenario: Scenario, values: dict[str, Value]) -> Scenario:
    """`Scenario.replace` would go through text, and so leave the tape."""
    return replace(scenario, given=tuple((dict(scenario.given) | values).items()))


def _conditions(*settings: Setting) -> list[Scalar]:
    conditions = (each for setting in settings for each in setting.conditions())
    return [k.value for k in conditions if k.relation in (">", ">=") and isinstance(k.value, fmpq)]


def new_landscape(design: Design) -> Landscape:
    keys = design.scenario.trace.keys
    domains = [keys[name].domain for name in design.names]
    is_positive = np.array([domain in ("positive", "bounds") for domain in domains], dtype=bool)
    return Landscape(design.start, is_positive, design.goal_near, design.push)


#: Each process records a design's program once, for all the starts that it gets.
landscape_of = lru_cache(maxsize=2)(new_landscape)
