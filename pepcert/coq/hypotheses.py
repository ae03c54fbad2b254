"""A theorem's hypotheses on its parameters: in the statement, and as facts in a proof."""

from collections.abc import Iterable, Iterator, Mapping

from flint import fmpq

from pepcert.coq.definitions import comparison
from pepcert.coq.method import Method
from pepcert.coq.run import Scope
from pepcert.coq.signs import stated
from pepcert.exact.errors import InputError
from pepcert.exact.factoring import factored
from pepcert.exact.formulas import Formula
from pepcert.exact.numbers import ZERO, quoted
from pepcert.exact.ratio import Ratio
from pepcert.exact.signs import RELATIONS
from pepcert.statement.proposition import Proposition


def notes(method: Method, example: Mapping[str, fmpq]) -> list[str]:
    """Return what a file says of the whole numbers among the symbols, if there are any."""
    fixed, values = (
        ", ".join(f"{name} = {value}" for name, value in each.items())
        for each in (method.counts, example)
    )
    if method.count_symbol:
        scope = "This is stated for every number of blocks that its hypotheses allow."
        return [f"{scope} They hold at {values}."]
    if not method.counts:
        return []
    note = (
        f"The certificate's theorem does not fix {', '.join(method.counts)}. This file states "
        f"and proves it only for {fixed}. Its hypotheses then hold at {values}."
    )
    return [note]


def _comparisons(given: Proposition) -> Iterator[tuple[Formula, str, Formula, Formula, str]]:
    """Each with its difference, and the key whose own condition it is. Those come first."""
    for name, symbol in given.domain.symbols.items():
        key = given.scenario.trace.keys.get(name)
        for each in key.conditions(name, symbol) if key else ():
            difference = factored(each.value)
            yield difference, each.relation, factored(ZERO), difference, name
    for row in given.hypotheses:
        pairs = zip(row.sides, row.relations, row.sides[1:], row.differences(), strict=False)
        yield from ((left, relation, right, pair[0], "") for left, relation, right, pair in pairs)


def assume(scope: Scope, given: Proposition) -> list[str]:
    """Make the hypotheses facts of a new scope, and return the lines that state them.

    The order is that of `Proposition`: a formula is read once its denominators are known.
    """
    scope.symbols = given.domain.symbols
    scope.abbreviations = {name: formula for name, (_, formula) in given.abbreviations.items()}
    at, signs, waiting, lines = scope.run(), scope.signs, [], list[str]()
    for left, relation, right, difference, key in _comparisons(given):
        text = comparison(scope.problem.iteration(), left, relation, right)
        value, relation = scope.fixed(difference.value), relation.replace("<", ">")
        if key and key == scope.method.count_symbol:  # it follows from 1 <= m
            start = f"generalize (Lemmas.from_one {scope.method.some}); unfold {at.symbol(key)}"
            name = scope.algebra.lemma(text, f"ltac:({start}; lra) : {text}")
        elif isinstance(value, Ratio) or not isinstance(difference.value, Ratio):
            name = scope.method.spell("given", "given", len(lines) + 1)
            lines.append(f"Hypothesis {name} : {text}.")
        elif RELATIONS[relation](value, 0):  # it is about the number of blocks only
            signs.assume(signs.fixed_sign(difference.value))
            continue
        else:
            raise InputError(f"with that many blocks, the hypothesis {quoted(text)} is false")
        fact = stated(difference.value, relation, name)
        if given.divides(difference):
            waiting.append((difference, fact))
        else:
            at.formula(difference)
            signs.assume(fact)
    learn(scope, scope.abbreviations.values())
    for difference, fact in waiting:
        signs.signs(difference)
        at.formula(difference)
        signs.assume(fact)
    return lines


def learn(scope: Scope, lemmas: Iterable[Formula]) -> None:
    """Make the evident signs of the lemmas facts of the scope, one after the other."""
    for formula in lemmas:
        scope.signs.assume(scope.signs.signs(formula))
