"""A goal's multipliers as the summands of an identity, which a reader can multiply out."""

from collections.abc import Callable

from pepcert.exact.fields import Field
from pepcert.exact.forms import Facts, Form, Inequality, block
from pepcert.exact.matrices import Matrix, Squares, squares
from pepcert.exact.numbers import ONE
from pepcert.proof.identity import remainder
from pepcert.proof.summands import Summand


def summands(
    goal: Form,
    facts: Facts,
    multipliers: Field,
    split: Callable[[Matrix], Squares | None] = squares,
) -> list[Summand]:
    """A checked goal as a sum of scalar inequalities and squares. `split` finds a matrix's."""
    found = []
    for name, entry in multipliers.entries().items():
        fact = facts.named(name)
        if isinstance(fact, Inequality):
            found.append(Summand(name, entry.number(), fact.form))
        else:
            directions = split(entry.matrix()) or []
            found += [Summand(name, w, fact.along(v), along=tuple(v)) for w, v in directions]
    rest = remainder(goal, [(s.weight, s.form) for s in found])
    for leaves in facts.spaces.values():
        for weight, entries in split(block(rest, leaves)) or []:
            vector = {leaf: c for leaf, c in zip(leaves, entries, strict=True) if c}
            found.append(Summand("square", weight, Form(((ONE, vector, vector),))))
    return [summand for summand in found if summand.weight]
