"""The one argument behind every `certified`.

To show that a form is at least 0 on every problem of the class, subtract known inequalities with
nonnegative multipliers. If no function value is left, and what is left in each space is a
positive semidefinite quadratic form, the claim follows.
"""

from collections.abc import Mapping
from typing import Protocol

from pepcert.exact import matrices
from pepcert.exact.fields import Field
from pepcert.exact.forms import VALUE, Entry, Facts, Form, Inequality, linear, total
from pepcert.exact.matrices import Matrix
from pepcert.exact.numbers import ONE, ZERO, quoted
from pepcert.exact.ratio import Scalar
from pepcert.model.model import Model
from pepcert.proof.document import require


class Domain(Protocol):
    """The parameter values that a proof is about."""

    symbols: Mapping[str, Scalar]

    def is_psd(self, matrix: Matrix) -> bool: ...

    def is_defined(self, value: Scalar) -> bool: ...


class Point:
    """One value for each parameter, so that every coefficient is a number."""

    def __init__(self) -> None:
        self.symbols: Mapping[str, Scalar] = {}

    def is_psd(self, matrix: Matrix) -> bool:
        return matrices.is_psd(matrix)

    def is_defined(self, value: Scalar) -> bool:
        return True


def read_function(field: Field, model: Model, domain: Domain) -> dict[str, Scalar]:
    """V, as a coefficient for each of its terms."""
    function = {name: entry.scalar(domain.symbols) for name, entry in field.entries().items()}
    for name, coefficient in function.items():
        require(name in model.now, f"V has the term {quoted(name)}, which is not in its class")
        require(domain.is_defined(coefficient), f"the coefficient of {name} may divide by zero")
    return function


def _at(terms: Mapping[str, Form], function: Mapping[str, Scalar]) -> Form:
    return total((coefficient, terms[name]) for name, coefficient in function.items())


def decrease_goals(
    model: Model, function: Mapping[str, Scalar], decrease: Scalar
) -> dict[str, tuple[Form, Facts]]:
    """E V+ + decrease |D|^2 <= V and 0 <= V <= W, as forms that must be at least 0."""
    now, later = _at(model.now, function), _at(model.later, function)
    return {
        "decrease": (total([(ONE, now), (-ONE, later), (-decrease, model.residual)]), model.after),
        "lower": (now, model.before),
        "upper": (total([(ONE, model.weight), (-ONE, now)]), model.before),
    }


def rate_goals(
    model: Model, function: Mapping[str, Scalar], rate: Scalar
) -> dict[str, tuple[Form, Facts]]:
    """E V+ <= rate V, and V is at least the squared distance to the solution."""
    now, later = _at(model.now, function), _at(model.later, function)
    return {
        "contraction": (total([(rate, now), (-ONE, later)]), model.after),
        "lower": (total([(ONE, now), (-ONE, model.distance)]), model.before),
    }


def weighted_facts(facts: Facts, field: Field, domain: Domain) -> list[tuple[Scalar, Form]]:
    """The multipliers in `field` with their forms. The weighted sum is at least 0 on the class."""
    used = []
    for name, entry in field.entries().items():
        require(name in facts.inequalities, f"the scenario does not grant {quoted(name)}")
        fact = facts.inequalities[name]
        if isinstance(fact, Inequality):
            value = entry.scalar(domain.symbols)
            require(domain.is_defined(value), f"the multiplier of {name} may divide by zero")
            require(
                fact.equality or domain.is_psd([[value]]), f"the multiplier of {name} is negative"
            )
            used.append((value, fact.form))
            continue
        matrix = entry.matrix(domain.symbols)
        require(
            len(matrix) == fact.size and domain.is_psd(matrix),
            f"the multiplier of {name} is not a positive semidefinite matrix of size {fact.size}",
        )
        used += [
            (c, fact.entry(i, j)) for i, row in enumerate(matrix) for j, c in enumerate(row) if c
        ]
    return used


def remainder(goal: Form, used: list[tuple[Scalar, Form]]) -> dict[Entry, Scalar]:
    return linear(
        [(ONE, goal.entries), *((-factor, form.entries) for factor, form in used if factor)]
    )


def block(entries: Mapping[Entry, Scalar], leaves: tuple[int, ...]) -> Matrix:
    """The symmetric matrix of a quadratic form in the given basis vectors."""
    return [
        [entries.get((min(a, b), max(a, b)), ZERO) / (1 if a == b else 2) for b in leaves]
        for a in leaves
    ]


def verify_goals(
    goals: Mapping[str, tuple[Form, Facts]], multipliers: Field, domain: Domain
) -> None:
    given = multipliers.table(goals)
    for name, (goal, facts) in goals.items():
        rest = remainder(goal, weighted_facts(facts, given[name], domain))
        space_of = {leaf: space for space, leaves in facts.spaces.items() for leaf in leaves}
        for a, b in rest:
            require(a != VALUE, f"{name}: the function values do not cancel")
            require(a in space_of and space_of[a] == space_of.get(b), f"{name}: spaces are mixed")
        for space, leaves in facts.spaces.items():
            failure = f"{name}: the remainder in {space} is not positive semidefinite"
            require(domain.is_psd(block(rest, leaves)), failure)
