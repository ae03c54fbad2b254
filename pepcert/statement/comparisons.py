"""Comparisons of formulas, as a claim's hypotheses are written."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

from pepcert.exact.fields import Field
from pepcert.exact.formulas import Formula, combine
from pepcert.exact.numbers import quoted
from pepcert.exact.ratio import Scalar

_COMPARISON = re.compile("(<=|>=|==|!=|[<>=\u2264\u2265])")
_SPELLINGS = {"==": "=", "\u2264": "<=", "\u2265": ">="}


@dataclass(frozen=True)
class Hypothesis:
    """A chain of comparisons, such as 0 < mu <= L, with the text that it was given as."""

    text: str
    sides: tuple[Formula, ...]
    relations: tuple[str, ...]

    def differences(self) -> Iterator[tuple[Formula, str]]:
        """Yield for each comparison, the larger side less the smaller, and its relation to zero."""
        for (left, right), relation in zip(pairwise(self.sides), self.relations, strict=True):
            large, small = (right, left) if "<" in relation else (left, right)
            if small.text == "0":
                terms = [large]
            else:
                negated = combine("minus", small)
                terms = [negated] if large.text == "0" else [large, negated]
            yield combine("sum", *terms), relation.replace("<", ">")


def read_hypothesis(field: Field, names: Mapping[str, Scalar]) -> Hypothesis:
    """Return the comparison that the text spells, in those names."""
    pieces = _COMPARISON.split(field.text())
    if len(pieces) < 3:
        raise field.error(f"expected a comparison such as step <= 1, found {quoted(field.value)}")
    sides = tuple(Field(piece, field.path).formula(names) for piece in pieces[::2])
    relations = tuple(_SPELLINGS.get(sign, sign) for sign in pieces[1::2])
    return Hypothesis(" ".join(field.text().split()), sides, relations)
