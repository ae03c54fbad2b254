"""The right side of an identity: weighted inequalities and squares, none of them negative."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pepcert.exact import limits
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.forms import Facts, Form, Inequality, dot, linear
from pepcert.exact.formulas import Formula
from pepcert.exact.hypotheses import Hypotheses, allowed
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import Gram
from pepcert.proof.identity import remainder


@dataclass(frozen=True)
class Summand:
    """weight times form. `name` is an inequality's, or "square"."""

    name: str
    weight: Scalar
    form: Form
    written: Formula | None = None  # the weight
    square: Mapping[int, Formula] | None = None  # the vector, as it was written
    along: tuple[Scalar, ...] = ()  # the direction, for a matrix inequality
    formulas: tuple[Formula, ...] = ()  # the entries of that vector or that direction


def read_summands(field: Field, facts: Facts, gram: Gram, domain: Hypotheses) -> list[Summand]:
    """Return the right side of an identity. No summand of it is negative in the domain."""
    return [_read_summand(item, facts, gram, domain) for item in field.items(limits.GRAM_VECTORS)]


def _read_summand(item: Field, facts: Facts, gram: Gram, domain: Hypotheses) -> Summand:
    table = item.table(("weight",), ("inequality", "along", "square"))
    weight = table["weight"].formula(domain.names)
    failure = f"the sign of {table['weight'].path} does not follow from the hypotheses"
    fact = facts.named(table["inequality"].text()) if "inequality" in table else None
    free = isinstance(fact, Inequality) and fact.equality
    require(domain.signs(weight, f"{failure}: it") <= allowed(">=") or free, failure)
    if table.keys() == {"weight", "square"}:
        leaves = gram.leaves
        index = {str(leaves[k].label): k for members in facts.spaces.values() for k in members}
        given = table["square"].entries(limits.MATRIX_SIZE)
        require(given.keys() <= index.keys(), f"{item.path} squares an unknown vector")
        vector = {index[label]: domain.read(entry) for label, entry in given.items()}
        require(len({leaves[k].space for k in vector}) == 1, f"{item.path} mixes spaces")
        vector = linear([(ONE, vector)])
        written = {k: given[str(leaves[k].label)].formula(domain.names) for k in sorted(vector)}
        form, formulas = dot((vector,), (vector,)), tuple(written.values())
        return Summand("square", weight.value, form, weight, written, formulas=formulas)
    name = item.table(("weight", "inequality"), ("along",))["inequality"].text()
    fact = facts.named(name)
    along = table["along"].items(limits.MATRIX_SIZE) if "along" in table else []
    size = 0 if isinstance(fact, Inequality) else fact.size
    require(len(along) == size, f'{item.path} needs {size} entries in "along"')
    formulas = tuple(entry.formula(domain.names) for entry in along)
    direction = tuple(map(domain.read, along))
    form = fact.form if isinstance(fact, Inequality) else fact.along(direction)
    return Summand(name, weight.value, form, weight, None, direction, formulas)


def verify_identity(name: str, goal: Form, summands: Sequence[Summand]) -> None:
    """Require that the goal is the sum of the summands, as rational functions."""
    rest = remainder(goal, [(each.weight, each.form) for each in summands])
    require(not rest, f"{name}: the two sides of the identity differ")
