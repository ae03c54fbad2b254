"""A claim whose numbers are far from 1, as one in which its units are symbols.

With L = 1000 and the step 1/2000, floats see little, and no weight is a simple fraction. So L
becomes a symbol, and the step 1/(2 L). A formula in a proof may name any key, so a proof of that
claim is also one of the given claim, as it stands. The checker only ever sees the given one.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from flint import fmpq

from pepcert.exact import limits, ratio
from pepcert.exact.errors import InputError, InvalidProofError
from pepcert.exact.fields import Entries, Field
from pepcert.exact.numbers import ONE, rational
from pepcert.exact.ratio import Scalar
from pepcert.search.theorems.grading import Grading
from pepcert.search.theorems.tasks import Task
from pepcert.statement.scenario import Scenario

#: A unit within this factor of 1 stays a number.
_TAME = 10
#: A symbol that multiplies the claim's formula, and so shows its dimension. A rate has none.
_FACTOR = "formula_factor"
_WITH_DIMENSION = ("bound", "decrease")


@dataclass(frozen=True)
class Units:
    """The `keys` become symbols, and other keys the `formulas` in them.

    The claim's formula goes with the `monomial`, which is `size` at the scenario's own values.
    """

    keys: Sequence[str] = ()
    formulas: Mapping[str, str] = field(default_factory=dict)
    monomial: Scalar = ONE
    size: fmpq = ONE

    def scenario(self, given: Scenario) -> Scenario:
        """Return it with the same values, of which some are now formulas."""
        return given.replace(**self.formulas) if self.formulas else given

    def claim(self, table: Entries) -> Entries:
        """Return the claim for all values of the keys."""
        return _widened(table, self.keys, f"({self.monomial})/({self.size})")


def units_of(task: Task, table: Entries, make: Callable[[Scenario, Entries], Task]) -> Units:
    """Return the task's units, or none if all are near 1. `make` gives the task from the table."""
    numbers, scenario = _numbers(task), task.scenario
    positive = [name for name in numbers if scenario.trace.keys[name].domain == "positive"]
    if _are_tame(positive, numbers) or task.given.of_noise:
        return Units()
    further = [] if table.keys().isdisjoint(_WITH_DIMENSION) else [_FACTOR]
    example = {name: str(task.given.example.get(name, 1)) for name in task.given.further + further}
    free = {**_widened(table, [*numbers, *further], _FACTOR), "example": Field(example)}
    with suppress(InputError, InvalidProofError):  # as where a list depends on a key
        grading = make(scenario, free).grading(positive)
        if not _are_tame(grading.units, numbers):
            return _read(grading, numbers)
    return Units()


def _widened(table: Entries, names: Sequence[str], factor: str) -> Entries:
    listed = [each.value for each in table.get("for_all", Field([])).items(limits.DECLARATIONS)]
    scaled = {k: Field(f"({table[k].value})*({factor})") for k in _WITH_DIMENSION if k in table}
    return {**table, "for_all": Field([*listed, *names]), **scaled}


def _numbers(task: Task) -> dict[str, fmpq]:
    """The keys with a number of their own that may have a dimension, the problem's first."""
    setting, keys = task.scenario.setting, task.scenario.trace.keys
    taken = {*setting.formulas, *task.given.domain.symbols}
    free = (k for k in setting.values if k not in taken and keys[k].domain != "count")
    ordered = sorted(free, key=lambda name: keys[name].table != "problem")
    return {k: value for k in ordered if isinstance(value := setting.values[k], fmpq) and value}


def _are_tame(names: Sequence[str], numbers: Mapping[str, fmpq]) -> bool:
    return all(ONE / _TAME <= numbers[name] <= _TAME for name in names)


def _read(grading: Grading, numbers: Mapping[str, fmpq]) -> Units:
    """Each other number becomes a multiple of its dimension. There are none if one has a root."""
    monomials: dict[str, Scalar] = {}
    for name, symbol in ratio.symbols(*numbers, _FACTOR).items():
        if (monomial := grading.unit_between(symbol, ONE)) is None:
            return Units()
        monomials[name] = monomial
    sizes = {name: rational(ratio.evaluate(each, numbers)) for name, each in monomials.items()}
    others = (name for name in numbers if name not in grading.units)
    formulas = {name: str(numbers[name] / sizes[name] * monomials[name]) for name in others}
    return Units(grading.units, formulas, monomials[_FACTOR], sizes[_FACTOR])
