"""The one argument behind every `certified`.

To show that a form is at least 0 on every problem of the class, subtract known inequalities with
nonnegative multipliers. If no function value is left, and what is left in each space is a
positive semidefinite quadratic form, the claim follows.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

from flint import fmpq

from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.forms import VALUE, Entry, Facts, Form, Inequality, block, linear, total
from pepcert.exact.numbers import ONE, quoted
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Condition, Domain
from pepcert.exact.wide import added_entries, is_wide
from pepcert.model.model import Model
from pepcert.model.premises import of_every_iteration
from pepcert.statement.conclusions import Conclusion, Goal
from pepcert.statement.premises import Premise


def read_function(field: Field, terms: Collection[str], domain: Domain) -> dict[str, Scalar]:
    """Return V, as a coefficient for each of its terms, in the model's order."""
    given = field.entries()
    for name in given:
        require(name in terms, f"V has the term {quoted(name)}, which is not in its class")
    return {name: domain.read(given[name]) for name in terms if name in given}


def goal_form(model: Model, function: Mapping[str, Scalar], goal: Goal) -> Form:
    """Return the goal for that V, as a form."""
    weights = {**function, "": ONE}
    terms = ((c, *term) for quantity, c in goal.items() for term in model.terms(quantity).items())
    return total((c * weights[name], form) for c, name, form in terms if name in weights)


def require_all(conditions: Iterable[Condition], domain: Domain, failure: str) -> None:
    """Require each condition. `failure` is a template for its `what` and `relation`."""
    for each in conditions:
        require(domain.holds(each.value, each.relation), failure.format(**vars(each)))


def weighted_facts(facts: Facts, field: Field, domain: Domain) -> list[tuple[Scalar, Form]]:
    """Return the multipliers in `field` with their forms.

    The weighted sum is at least 0 on the class.
    """
    used = []
    for name, entry in field.entries().items():
        fact = facts.named(name)
        if isinstance(fact, Inequality):
            value = domain.read(entry)
            signed = fact.equality or domain.holds(value, ">=")
            require(signed, f"the multiplier of {name} is negative")
            used.append((value, fact.form))
            continue
        matrix = entry.matrix(domain.symbols)
        failure = f"the multiplier of {name} is not a positive semidefinite matrix"
        is_psd = len(matrix) == fact.size and domain.is_psd(matrix)
        require(is_psd, f"{failure} of size {fact.size}")
        for i, row in enumerate(matrix):
            used += [(c, fact.entry(i, j)) for j, c in enumerate(row) if c]
    return used


def remainder(goal: Form, used: list[tuple[Scalar, Form]]) -> dict[Entry, Scalar]:
    """Return the goal less the weighted forms, multiplied out.

    The goal comes last. So where the first forms cancel each other's denominators, those never meet
    the others, and the rational functions stay small.
    """
    parts, wide = list[tuple[Scalar, Mapping[Entry, Scalar]]](), list[Form]()
    for c, form in used:
        if c and isinstance(c, fmpq) and is_wide(form):
            wide.append(total([(c, form)]))
        elif c:
            parts.append((-c, form.entries))
    return linear([*parts, (-ONE, added_entries(wide)), (ONE, goal.entries)])


@dataclass(frozen=True)
class Lyapunov:
    """V with a conclusion, on a domain. The `evidence` for each goal is still to be verified."""

    model: Model
    domain: Domain
    function: Mapping[str, Scalar]
    conclusion: Conclusion
    value: Scalar
    evidence: Field

    def goals(self) -> Iterator[tuple[str, Form, Facts, Field]]:
        """Yield each goal's name and form, with the facts that it may use and its evidence."""
        goals = self.conclusion.goals(self.value)
        given = self.evidence.table(goals)
        for name, goal in goals.items():
            form = goal_form(self.model, self.function, goal)
            yield name, form, self.model.facts(goal), given[name]

    def granted(self) -> Iterator[Premise]:
        """Yield what the model takes for granted."""
        return of_every_iteration(self.model.first, self.domain)


def verify_multipliers(proof: Lyapunov) -> None:
    """Require that the multipliers prove every goal, and that the number is in its range."""
    domain = proof.domain
    require_all(proof.conclusion.conditions(proof.value), domain, "{what}")
    for name, goal, facts, multipliers in proof.goals():
        verify_goal(name, goal, facts, multipliers, domain)


def verify_goal(name: str, goal: Form, facts: Facts, multipliers: Field, domain: Domain) -> None:
    """Require that the goal less the weighted facts is a sum of squares."""
    rest = remainder(goal, weighted_facts(facts, multipliers, domain))
    space_of = {leaf: space for space, leaves in facts.spaces.items() for leaf in leaves}
    for a, b in rest:
        require(a != VALUE, f"{name}: the function values do not cancel")
        require(a in space_of and space_of[a] == space_of.get(b), f"{name}: spaces are mixed")
    for space, leaves in facts.spaces.items():
        failure = f"{name}: the remainder in {space} is not positive semidefinite"
        require(domain.is_psd(block(rest, leaves)), failure)
