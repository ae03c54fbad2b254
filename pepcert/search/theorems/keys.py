"""Lemmas which show that the keys given as formulas are defined, before a hypothesis uses one."""

import re
from collections.abc import Mapping
from contextlib import suppress

from pepcert.exact.errors import InvalidProofError
from pepcert.exact.fields import Field
from pepcert.exact.numbers import ONE
from pepcert.exact.signs import Condition
from pepcert.search.theorems.sampling import Sampler
from pepcert.search.theorems.signs import Prover, UnprovedError
from pepcert.search.theorems.tasks import counts_of
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import Scenario

_POINTS = 14


def _without_keys(scenario: Scenario, table: Mapping[str, Field]) -> Proposition:
    """The claim's symbols, with only the hypotheses that use no abbreviation."""
    bare = {"for_all": table.get("for_all", Field([])), "rate": Field("0")}
    domain = Proposition(scenario, bare, has_symbols=False).domain
    names = {name for name, each in domain.denominators.items() if each}
    names.update(table.get("let", Field({})).entries())
    given = table.get("assume", Field([])).value
    kept = [text for text in given if names.isdisjoint(re.findall(r"\w+", str(text)))]
    return Proposition(scenario, bare | {"assume": Field(kept)}, has_symbols=False)


def defining_lemmas(scenario: Scenario, table: Mapping[str, Field]) -> list[str]:
    """As many as could be found. There are none where the denominators' signs are evident."""
    try:
        given = _without_keys(scenario, table)
    except InvalidProofError:
        return []
    domain = given.domain
    if not (doubtful := domain.doubtful_denominators()):
        return []
    sampler = Sampler(given.conditions, counts_of(given))
    start = sampler.entered(dict.fromkeys(domain.symbols, ONE), list(domain.symbols))
    if start is None:
        return []
    known = [formula for each in given.hypotheses for formula, _ in each.differences()]
    prover = Prover(domain, known, sampler.inside(start, _POINTS))
    for value in doubtful:
        with suppress(UnprovedError), prover.attempt():
            prover.show(Condition("a key's denominator", value, "!="))
    return prover.lemmas
