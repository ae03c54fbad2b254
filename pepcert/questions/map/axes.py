"""The axes of a map and the sides of a box, as written on the command line or in Python."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import TypeAlias

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.fields import Field
from pepcert.statement.scenario import Scenario

#: For each key, or several joined by commas: "from:to:count", or the same as a tuple.
Ranges: TypeAlias = Mapping[str, str | Sequence[object]]


@dataclass(frozen=True)
class Axis:
    keys: tuple[str, ...]  # they all take the same value
    start: fmpq
    stop: fmpq
    count: int

    @property
    def label(self) -> str:
        return " = ".join(self.keys)

    def values(self) -> list[fmpq]:
        step = (self.stop - self.start) / max(self.count - 1, 1)
        return [self.start + k * step for k in range(self.count)]


def range_items(
    scenario: Scenario, name: str, given: str | Sequence[object], form: str
) -> list[Field]:
    """An end may be a formula in the scenario's values."""
    items = given.split(":") if isinstance(given, str) else list(given)
    if len(items) != form.count(":") + 1:
        raise InputError(f"{name}: expected {form}")
    known = {
        key: value for key, value in scenario.setting.values.items() if isinstance(value, fmpq)
    }
    return [Field(Field(item, name).scalar(known), name) for item in items]


def read_axes(scenario: Scenario, vary: Ranges) -> tuple[Axis, ...]:
    axes = []
    for name, given in vary.items():
        start, stop, count = range_items(scenario, name, given, "from:to:count")
        keys = tuple(scenario.numeric_key(word) for word in name.split(","))
        axis = Axis(keys, start.number(), stop.number(), count.count(limits.GRID_POINTS))
        if (axis.start == axis.stop) != (axis.count == 1):
            raise InputError(f"{name}: the two ends must be equal exactly when the count is 1")
        axes.append(axis)
    keys = tuple(key for axis in axes for key in axis.keys)
    if not keys or len(set(keys)) < len(keys):
        raise InputError("vary at least one key, and each key only once")
    if prod(axis.count for axis in axes) > limits.GRID_POINTS:
        raise LimitError(f"the grid has more than {limits.GRID_POINTS:,} points")
    return tuple(axes)


def grid(axes: Sequence[Axis]) -> Iterator[dict[str, fmpq]]:
    for values in product(*(axis.values() for axis in axes)):
        yield {key: value for axis, value in zip(axes, values, strict=True) for key in axis.keys}
