"""Does the scenario's claim hold for all parameters?"""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from pepcert.exact import ratio
from pepcert.exact.errors import InputError, InvalidProofError, LimitError
from pepcert.exact.fields import Field, suggestion
from pepcert.exact.numbers import ONE, fraction, quoted
from pepcert.exact.signs import Domain
from pepcert.files.certificates import Proposal
from pepcert.files.scenarios import Source, load_scenario
from pepcert.model.model import build_model
from pepcert.questions.bound import bound, is_bound
from pepcert.questions.refute import refute
from pepcert.questions.result import Result, checked, undecided
from pepcert.report.numerals import decimal_text, number
from pepcert.search.lyapunov import direct
from pepcert.search.lyapunov.candidates import models_of
from pepcert.search.lyapunov.witness import find_witness
from pepcert.search.programs.solvers import SolverError
from pepcert.search.theorems.cases import TheoremSearch, counts_of, scenario_at
from pepcert.search.theorems.hints import Hints
from pepcert.search.theorems.keys import defining_lemmas
from pepcert.search.theorems.sampling import Assignment, Sampler, number_at
from pepcert.search.theorems.signs import UnprovedError
from pepcert.statement import proposition
from pepcert.statement.conclusions import DECREASE
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import REFUTED, Scenario

_INSIDE, _EDGES = 15, 70


def prove(scenario: Source) -> Result:
    """Prove the scenario's [claim], or find a `point` at which it cannot be certified.

    At such a point the result has the exact witness or counterexample, where there is one.
    """
    loaded = load_scenario(scenario)
    if loaded.claim is None:
        raise InputError("there is no [claim] table, with for_all, assume, and rate or decrease")
    if is_bound(loaded):
        return bound(loaded)
    optional = (*proposition.OPTIONAL, "hints")
    table = Field(json.loads(loaded.claim), "claim").table(proposition.REQUIRED, optional)
    hints = Hints(table.pop("hints", Field({})))
    classes = [each for each, _ in models_of(loaded, "auto")[0]]
    notes, failed = [], None
    for each in classes:
        given = _proposition(each, table)
        try:
            search = TheoremSearch(given, hints)
        except InputError:
            if each is classes[0]:
                raise
            break  # a larger class needs a fixed number of blocks
        if failed := _broken(given):
            if failed.verdict in REFUTED:
                return failed
            continue
        result = _proved(search, table)
        if result.verdict == "certified":
            return result
        notes.append(f"{each.lyapunov}: {result.reason}" if len(classes) > 1 else result.reason)
    if failed and not notes:
        return failed
    advice = "no point was found at which the claim fails, and [claim.hints] may help"
    return undecided(loaded, "; ".join([*notes, advice]))


def _proved(search: TheoremSearch, table: Mapping[str, Field]) -> Result:
    given = search.proposition
    claim = {"verdict": "certified"} | {key: field.value for key, field in table.items()}
    claim |= {"example": {k: str(given.example[k]) for k in given.further}} if given.further else {}
    try:
        return checked(given.scenario, Proposal("theorem", claim, search.evidence(), 2))
    except (UnprovedError, LimitError) as error:
        return undecided(given.scenario, str(error))


def _defined(scenario: Scenario, table: Mapping[str, Field]) -> Proposition:
    try:
        return Proposition(scenario, table)
    except InvalidProofError:
        return Proposition(scenario, table, list(map(Field, defining_lemmas(scenario, table))))


def _proposition(scenario: Scenario, table: Mapping[str, Field]) -> Proposition:
    """With an example, which shows that the hypotheses can hold."""
    try:
        given = _defined(scenario, table)
    except InvalidProofError as error:
        raise InputError(f"claim: {error}; assume that it does not, or multiply out") from None
    used = set().union(
        *map(ratio.names_in, [given.formula.value, *(c.value for c in given.conditions)])
    )
    for name in given.domain.symbols:
        if name in given.further and name not in used:
            keys = suggestion(name, scenario.trace.keys)
            raise InputError(f"claim.for_all: {quoted(name)} is no key, and is not used; {keys}")
        if name not in given.further and name not in given.example:
            raise InputError(f"claim.for_all: the scenario must give one number for {name}")
    missing = [name for name in given.further if name not in given.example]
    start = given.example | dict.fromkeys(missing, ONE)
    given.example = Sampler(given.conditions, counts_of(given)).entered(start, missing) or start
    if broken := given.broken(given.example):
        advice = f"; give {', '.join(missing)} in claim.example" * bool(missing)
        raise InputError(
            f"claim: the scenario's own values must show that the hypotheses can hold, but they "
            f"break {quoted(broken.what)}{advice}"
        )
    return given


def _broken(given: Proposition) -> Result | None:
    """The best evidence against the claim. Points that are short decimals are tried first."""
    sampler = Sampler(given.conditions, counts_of(given))
    inside = sampler.inside(given.example, _INSIDE) + sampler.inside(given.example, _INSIDE, 2)
    points = [given.example, *inside, *sampler.edges(inside, _EDGES)]
    fallback = None
    for point in sorted(points, key=lambda p: not all(map(decimal_text, p.values()))):
        if found := _against(given, point):
            found = replace(
                found, point={name: fraction(point[name]) for name in given.domain.symbols}
            )
            if found.certificate is not None:
                return found
            fallback = fallback or found
    return fallback


def _against(given: Proposition, point: Assignment) -> Result | None:
    conclusion, value = given.conclusion, number_at(given.formula.value, point)
    try:
        at = scenario_at(given, point)
    except LimitError:
        return None
    except InputError as error:
        return undecided(given.scenario, f"the hypotheses allow this point, but {error}")
    if value is None:
        return undecided(at, f"the {conclusion.name} divides by zero at this point")
    wrong = [
        c.what for c in conclusion.conditions(value) if not Domain().holds(c.value, c.relation)
    ]
    model, witness = build_model(at), None
    with suppress(SolverError):
        if conclusion is DECREASE:
            best, scaled = direct.best_decrease(direct.decrease_program(at, model), "clarabel")
            if scaled <= direct.NOISE:
                witness = find_witness(model, "clarabel")
            elif best < float(value) * (1 - 1e-7):
                witness = find_witness(model, "clarabel", conclusion, value)
        else:
            witness = find_witness(model, "clarabel", conclusion, min(value, ONE))
    if witness is not None and (found := checked(at, witness)).certificate is not None:
        with suppress(LimitError):
            return stronger if (stronger := refute(at)).certificate else found
        return found
    return undecided(at, f"{wrong[0]}, but is {number(value)} at this point") if wrong else None
