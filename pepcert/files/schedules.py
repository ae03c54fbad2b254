"""A recursion as a list of rationals.

t starts at `start`, and t_next is `next`, or `last` in the last iteration. The parameter is
`value`, which is t by default. They may use k, N, sqrt and the keys that have one number.
"""

import re
from collections.abc import Mapping
from functools import partial

from flint import fmpq

from pepcert.exact import roots
from pepcert.exact.errors import located
from pepcert.exact.fields import Field
from pepcert.exact.numbers import HALF
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import CLOCK, COUNT
from pepcert.statement.scenario import Scenario
from pepcert.statement.setting import Setting
from pepcert.statement.values import Radical, Recursion, is_pending

_DIGITS = 8
_HUGE = fmpq(10) ** 100


def _rounded(value: fmpq, digits: int) -> fmpq:
    scale = fmpq(10) ** (digits - len(str(abs(value.p))) + len(str(value.q)))
    return value if value.q < 10**digits else (value * scale + HALF).floor() / scale


def _evaluated(field: Field, known: Mapping[str, Scalar]) -> fmpq:
    with located(field.path):
        value, is_exact = roots.evaluated(field.value, known)
    return value if is_exact else roots.rounded(value, 20)


def _fixed(scenario: Scenario) -> dict[str, Scalar]:
    return {k: v for k, v in scenario.setting.values.items() if isinstance(v, fmpq)}


def _tables(scenario: Scenario) -> dict[str, dict[str, Field]]:
    given = ((key, value) for key, value in scenario.given if isinstance(value, Recursion))
    return {
        key: Field(Recursion.DEFAULTS | dict(each.entries), key).entries() for key, each in given
    }


def sequence(scenario: Scenario, count: int) -> list[fmpq]:
    """The first terms of the scenario's one recursion, to twenty digits. With none they are 0.

    The list ends early where they leave the range that floats can work in.
    """
    fixed, tables = _fixed(scenario), _tables(scenario).values()
    table = next(iter(tables), Field(Recursion.DEFAULTS).entries())
    terms = [_evaluated(table["start"], fixed)]
    for k in range(count - 1):
        known = fixed | {"t": terms[-1], CLOCK: fmpq(k)}
        following = _rounded(_evaluated(table["next"], known), 20)
        if following and not 1 / _HUGE < abs(following) < _HUGE:
            break
        terms.append(following)
    return terms


def is_in_residual(scenario: Scenario, key: str) -> bool:
    trace = scenario.trace
    return key not in Setting(trace, dict(scenario.given), only=trace.residual_lines).unused


def listed(scenario: Scenario, iterations: int, is_residual: bool = False) -> Scenario:
    """The scenario with each recursion as the list of its first values, and a number for N.

    If the measure `is_residual`, the keys that it needs go on for the iteration that computes it.
    """
    given = ((key, value) for key, value in scenario.given if is_pending(scenario.trace, value))
    if counted := {key: value.text for key, value in given if isinstance(value, Radical)}:
        number = partial(re.sub, rf"\b{COUNT}\b", str(iterations))
        scenario = scenario.replace(**{key: number(text) for key, text in counted.items()})
    fixed = _fixed(scenario) | {COUNT: fmpq(iterations)}
    changes: dict[str, list[fmpq]] = {}
    for key, table in _tables(scenario).items():
        t, changes[key] = _evaluated(table["start"], fixed), []
        count = iterations + (is_residual and is_in_residual(scenario, key))
        for k in range(count):
            known = fixed | {"t": t, CLOCK: fmpq(k)}
            rule = table.get("last", table["next"]) if k + 1 == iterations else table["next"]
            if k + 1 < count or "t_next" in table["value"].value:  # else it is never used
                t = _rounded(_evaluated(rule, known), 20)
            changes[key].append(
                _rounded(_evaluated(table["value"], known | {"t_next": t}), _DIGITS)
            )
    return scenario.replace(**changes) if changes else scenario
