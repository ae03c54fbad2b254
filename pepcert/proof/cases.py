"""The cases of a proof for all parameters.

The hypotheses' set may be split by the sign of a formula. Where the formula is zero, it is solved
for a symbol in which it is linear with a coefficient that is not zero. That case is the same claim
with one symbol less, and has a model of its own.

A lemma is a formula whose sign is evident, in the sense of `exact.hypotheses`. Its value is then a
fact, however it is written later.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from pepcert.exact import limits, ratio
from pepcert.exact.errors import InvalidProofError, require
from pepcert.exact.fields import Field, spelled
from pepcert.exact.formulas import Formula
from pepcert.exact.hypotheses import Hypotheses, Signs
from pepcert.exact.ratio import Scalar

SIDES = {"positive": 1, "negative": -1, "zero": 0}
#: The sign of each formula that was split on, and the signs that each lemma shows.
Where = tuple[tuple[Formula, int], ...]
Lemmas = tuple[tuple[Formula, Signs], ...]


class Leaf(NamedTuple):
    """A part of the hypotheses' set that is not split, with the entries of its proof."""

    where: Where
    lemmas: Lemmas
    domain: Hypotheses
    table: Mapping[str, Field]


def read_node(field: Field, further: Collection[str] = ()) -> dict[str, Field]:
    """Return a split with its sides, or a case, which may have `further` keys."""
    if any(spelled(word, ["split"]) for word in field.entries()):
        return field.table(("split",), ("lemmas", "solve", *SIDES))
    return field.table(("V", "identities"), ("lemmas", *further))


def lemmas_of(node: Mapping[str, Field], key: str = "lemmas") -> list[Field]:
    """Return the lemmas of a split or a case."""
    return node[key].items(limits.GRAM_VECTORS) if key in node else []


def all_lemmas(field: Field, further: Collection[str] = ()) -> list[Field]:
    """Return those of the cases too. One that is evident without its case holds without it."""
    node = read_node(field, further)
    below = (each for side in SIDES if side in node for each in all_lemmas(node[side], further))
    return [*lemmas_of(node), *below]


def learn(domain: Hypotheses, items: list[Field]) -> Lemmas:
    """Make the lemmas facts of the domain, one after the other, and return what they show."""
    formulas = ((item.formula(domain.names), item.path) for item in items)
    return tuple((formula, domain.learn(formula, path)) for formula, path in formulas)


def on_side(domain: Hypotheses, value: Scalar, sign: int, symbol: str = "") -> Hypotheses:
    """Return the part of the domain where the value has the sign.

    For 0 it is solved for `symbol`.
    """
    if sign:
        part = domain.narrowed({})
        part.assume(value, frozenset([sign]))
        return part
    powers = ratio.in_powers(value, symbol) or []
    is_linear = len(powers) == 2 and domain.holds(powers[1], "!=")
    require(is_linear, f"a split is not linear in {symbol}")
    try:
        return domain.narrowed({symbol: -powers[0] / powers[1]})
    except ZeroDivisionError:
        raise InvalidProofError("a case divides by zero") from None


def leaves(
    node: Field,
    domain: Hypotheses,
    constants: Collection[str],
    further: Collection[str] = (),
    where: Where = (),
    lemmas: Lemmas = (),
) -> Iterator[Leaf]:
    """Yield cases that cover the domain.

    A split may have only the symbols in `constants`, so that a run stays in one case throughout.
    """
    table = read_node(node, further)
    lemmas += learn(domain, lemmas_of(table))
    if "split" not in table:
        yield Leaf(where, lemmas, domain, table)
        return
    formula = table["split"].formula(domain.names)
    is_constant = ratio.names_in(formula.value) <= set(constants)
    require(is_constant, f"{table['split'].path} depends on the iteration")
    possible = domain.signs(formula, table["split"].path)
    symbol = table["solve"].one_of(constants) if "solve" in table else ""
    for side, sign in SIDES.items():
        require(side in table or sign not in possible, f"{node.path} lacks the case {side}")
        if side in table:
            part, deeper = on_side(domain, formula.value, sign, symbol), (*where, (formula, sign))
            yield from leaves(table[side], part, constants, further, deeper, lemmas)
