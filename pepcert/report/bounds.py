"""A bound after some iterations, in words."""

from collections.abc import Iterator

from pepcert.exact.ratio import Scalar
from pepcert.proof.bound import Bound
from pepcert.report.measures import FORMULAS, objective_name
from pepcert.report.numerals import WEAKER, number, safely
from pepcert.report.premises import premise_sentences
from pepcert.report.wording import Rows, Wording
from pepcert.statement.classes.definition import Curvature

_LISTED = 4


def about_bound(words: Wording, claim: Bound) -> Iterator[str]:
    """What the bound's own symbols stand for."""
    names, math, k = words.names, words.math, words.vocabulary["k"]
    variable = names("vector", claim.horizon.of)
    yield f"{math(names.iterate(variable, k))} is {math(variable)} after {math(k)} iterations"
    if claim.horizon.has_values:
        whole, point = objective_name(words), words.limit(claim.horizon.of)
        meaning = "that infimum" if claim.unanchored else math(f"{whole}({point})")
        yield f"{math(words.star(whole))} is {meaning}"


def _is_convex(words: Wording) -> bool:
    """Whether each term is, so that the solution is a minimiser."""
    for classes in map(words.setting.kinds, words.trace.functions):
        rules = (kind.between(*constants) for kind, constants in classes.items())
        if not any(isinstance(r, Curvature) and r.low is not None and r.low >= 0 for r in rules):
            return False
    return True


def bound_formula(words: Wording, claim: Bound) -> str:
    aim, notation, vocabulary = claim.horizon, words.notation, words.vocabulary
    value = {name: safely(number, WEAKER[name]) for name, number in claim.numbers.items()}
    if aim.initial.has_values and aim.iterations and not _is_convex(words):
        value["bound"] = claim.numbers["bound"]  # what it multiplies may be negative
    index = {"last": str(aim.iterations or vocabulary["k"]), "best": vocabulary["k"]}.get(aim.at)
    left = FORMULAS[aim.measure.name].text(words, aim.of, index or notation.upright("mean"))
    left = f"{vocabulary['E']} [{left}]" if words.trace.draws else left
    if aim.at == "best":
        plain = f"min over {index} <= {aim.iterations} of"
        latex = rf"\min_{{{index} \le {aim.iterations}}}"
        left = f"{notation.either(plain, latex)} ({left})"
    start = FORMULAS[aim.initial.name].text(words, aim.of, "0")
    start = f"({start})" if FORMULAS[aim.initial.name].is_sum else start
    if aim.initial.has_residual and words.trace.has_random_residual:
        start = f"{vocabulary['E']} [{start}]"
    if aim.iterations is None:
        below = f"({index} + {number(value['shift'])})" if value["shift"] else str(index)
        if (order := value["order"]) != 1:
            below += notation.either(f"^{order}", f"^{{{order}}}")
        constant = _decimal(words, value["constant"])
        return f"{left} {vocabulary['le']} {constant}{notation.space}{start} / {below}"
    terms = [f"{_decimal(words, value['bound'])}{notation.space}{start}"] * bool(value["bound"])
    terms += [_decimal(words, value["offset"])] if "offset" in value else []
    return f"{left} {vocabulary['le']} {' + '.join(terms) or 0}"


def _decimal(words: Wording, value: Scalar) -> str:
    text = number(value)
    return words.notation.scalar(value) if "e" in text or "/" in text else text


def bound_rows(words: Wording, claim: Bound) -> Rows:
    aim, names, math, rows = claim.horizon, words.names, words.math, []
    for key, values in claim.scenario.given:
        if isinstance(values, tuple) and key in claim.scenario.varying:
            first = ", ".join(_decimal(words, v) for v in values[:_LISTED])
            rest = "and so on, as the certificate lists them exactly; the last"
            rest = rest if values[_LISTED:] else "and the last"
            shown = names("key", key)
            rows.append(("schedule", f"{math(f'{shown} = {first}')}, {rest} stays"))
    if rows:
        rows.append(
            ("", "the claim is about these rationals, and not about a schedule that they round")
        )
    ties = (f"{names('vector', a)} = {names('vector', b)}" for a, b in aim.start.items())
    rows += [("start", ", ".join(map(math, ties)))] if aim.start else []
    if aim.has_values and len(words.trace.functions) > 1:
        terms = " + ".join(names("term", name) for name in words.trace.functions)
        rows.append(("objective", math(f"{names('own', 'F')} = {terms}")))
    if aim.has_residual:
        k = words.vocabulary["k"]
        residual = math(names.iterate(names("own", "R"), k))
        rows.append(("measure", f"{residual} is the residual that iteration {math(k)} computes"))
    if aim.at == "average":
        rows.append(("mean", f"of the states after 1 to {aim.iterations} iterations"))
    if aim.at == "average" and aim.measure.has_residual:
        rows.append(
            ("", f"its residual is the one that iteration {aim.iterations} computes from it")
        )
    rows += [("" if k else "assumed", each) for k, each in enumerate(premise_sentences(words))]
    every = words.fill(" for every ${k} {ge} 1$") * (aim.iterations is None)
    rows.append(("bound", math(bound_formula(words, claim)) + every))
    if "lower_bound" in claim.numbers:
        lower = _decimal(words, safely(claim.numbers["lower_bound"], -1))
        where = "on a problem of the class with the initial condition 1"
        rows.append(("worst case", f"at least {math(lower)}, {where}"))
    return rows
