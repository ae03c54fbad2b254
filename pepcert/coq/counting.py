"""What the symbols k, t, t_next, ... of a claim for every k are in each iteration."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from pepcert.coq.spelling import applied
from pepcert.exact import ratio
from pepcert.exact.formulas import Formula
from pepcert.exact.hypotheses import Hypotheses
from pepcert.exact.ratio import Scalar
from pepcert.statement.clock import Clock, substitute
from pepcert.statement.declarations import CLOCK
from pepcert.statement.setting import Setting


def ahead(clock: str, count: int) -> str:
    """Return the Coq term for the number of the iteration that is `count` later."""
    if clock.isdigit():
        return str(int(clock) + count)
    for _ in range(count):
        clock = applied("S", clock)
    return clock


def substituted(formula: Formula, values: Mapping[str, Scalar]) -> Formula:
    """Return the formula with the same shape and names, where those symbols have those values."""
    parts = tuple(substituted(part, values) for part in formula.parts)
    return replace(formula, value=substitute(formula.value, values), parts=parts)


class Counting(NamedTuple):
    """In the first iteration the symbols are those of k = 1, so t_next is the second term."""

    clock: Clock
    domain: Hypotheses  # of the claim's own symbols

    def setting(self, k: Scalar) -> Setting:
        """Return that of iteration k, which is a number, or the symbol plus a number."""
        return self.clock.setting(self.domain, k)

    def values(self, k: Scalar) -> dict[str, Scalar]:
        """Return k, t_k, t_(k+1), ... in that iteration, as far as the clock has symbols."""
        clock = self.clock
        terms = [clock.symbols[name] for name in clock.terms]
        if ratio.names_in(k):
            first = int(str(k - clock.symbols[CLOCK]))
        else:
            first = int(str(k)) - 1
            terms[:1] = [clock.first_term(self.domain)] if terms else []
        numbered = enumerate(clock.terms, first)
        return {CLOCK: k} | {name: terms[j] for j, name in numbered if 0 <= j < len(terms)}
