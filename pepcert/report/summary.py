"""A result in plain words, for the terminal."""

from collections.abc import Iterator
from fractions import Fraction

from pepcert.algorithms import NAMES
from pepcert.coverage import THEOREMS, paper_decrease
from pepcert.exact.bernstein import Bounds
from pepcert.exact.fields import Field
from pepcert.exact.numbers import quoted
from pepcert.exact.ratio import Scalar
from pepcert.model.model import OWN
from pepcert.proof import counterexample, point, region, theorem
from pepcert.proof.document import Document, read_document
from pepcert.report.notation import combination, number, rounded
from pepcert.report.statement import Statement
from pepcert.results import Result

_LONGEST_FORMULA = 12
_NEXT_STEP = {
    "diagonal": 'lyapunov = "state" or "lookahead", or `pepcert refute`',
    "state": 'lyapunov = "lookahead", or `pepcert refute`; lyapunov = "auto" does both',
    "lookahead": "a larger depth, `pepcert refute`, or `pepcert tune` for parameters that certify",
}


def function_terms(document: Document) -> list[tuple[Scalar, str]]:
    """V of a certificate for one point, in the order of its file."""
    field = document.evidence.table(point.EVIDENCE)["V"]
    terms = [(Field(value).number(), name) for name, value in field.value.items()]
    if document.scenario.own_function:
        return [
            (s * c, name)
            for s, given in terms
            if given == OWN
            for name, c in document.scenario.own_function
        ]
    return terms


def named_number(result: Result) -> str:
    """Such as "rate 0.81". Empty if the claim has no decrease, rate or growth."""
    numbers = {"decrease": result.decrease, "rate": result.rate, "growth": result.growth}
    return ", ".join(f"{key} {number(v)}" for key, v in numbers.items() if v is not None)


def headline(result: Result) -> str:
    """The verdict and its number."""
    if result.certified_fraction is not None:
        whole = result.certified_fraction == 1
        share = rounded(Fraction(int(result.certified_fraction * 1000), 10))
        return (
            "certified on the whole box"
            if whole
            else f"undecided on the whole box; {share}% of it is certified"
        )
    return ", ".join(filter(None, [result.verdict, named_number(result)]))


def summary_text(result: Result) -> str:
    scenario = result.scenario
    document = None if result.certificate is None else read_document(result.certificate.to_dict())
    keys = [] if document is None else free_keys(document)
    statement = Statement(scenario.symbolic(keys) if keys else scenario.setting)
    title = (
        "certified for all parameters"
        if document and document.kind == "theorem"
        else headline(result)
    )
    rows = [("parameters", statement.values("parameters"))]
    rows += [("" if k else "problem", line) for k, line in enumerate(statement.assumptions())]
    if scenario.algorithm not in NAMES:
        rows.append(("constants", statement.values("problem")))
        steps = [*statement.draws(), *statement.iteration()]
        rows += [("" if k else "iteration", line) for k, line in enumerate(steps)]
        rows += [("", line) for line in statement.fixed_state()]
        rows.append(("residual", f"|D|^2 = {statement.residual()}"))
    if document is not None:
        rows += details(result, document)
    if scenario.algorithm in THEOREMS and not keys and result.rate is None:
        decrease, why = paper_decrease(scenario.algorithm, scenario.setting.values)
        covers = (
            f"covers this point, with decrease {number(decrease)}"
            if decrease
            else f"does not cover this point: {why}"
        )
        rows.append(("paper", f"{THEOREMS[scenario.algorithm]} {covers}"))
    rows.append(("tried" if result.certificate else "reason", result.reason))
    lines = (f"  {label:<11}{text}" for label, text in rows if text)
    return "\n".join([f"{scenario.algorithm}: {title}", *lines])


def free_keys(document: Document) -> list[str]:
    """The keys that a region or a theorem ranges over."""
    if document.kind == "region":
        return list(_box(document))
    if document.kind == "theorem":
        return theorem.Hypotheses(
            document.scenario, document.claims("certified", *theorem.CLAIM)
        ).keys
    return []


def _box(document: Document) -> Bounds:
    return region.read_bounds(document.claim.table(region.CLAIM)["box"], document.scenario)


Rows = Iterator[tuple[str, str]]


def details(result: Result, document: Document) -> Rows:
    """What the evidence shows, as labelled lines."""
    return _DETAILS[document.kind](result, document)


def _proof(result: Result, document: Document) -> Rows:
    terms = function_terms(document)
    largest = sorted(terms, key=lambda term: -abs(term[0]))[:_LONGEST_FORMULA]
    more = f" + {len(terms) - len(largest)} smaller terms" if len(largest) < len(terms) else ""
    yield "V", combination(largest if more else terms) + more + "   (solution at 0)"
    if result.decrease is not None:
        yield "W", Statement(result.scenario.setting).weight()
        yield "proved", f"0 <= V <= W  and  E V+ + {number(result.decrease)} |D|^2 <= V"
        yield "bound", f"sum over k of E |D_k|^2 <= W(z_0) / {number(result.decrease)}"
    if result.rate is not None:
        yield "proved", f"|z - z*|^2 <= V  and  E V+ <= {number(result.rate)} V"
        yield "bound", f"E |z_k - z*|^2 <= {number(result.rate)}^k V(z_0)"
    goals = document.evidence.table(point.EVIDENCE)["multipliers"].entries().values()
    used: dict[str, set[str]] = {}
    for name in (name for goal in goals for name in goal.value):
        used.setdefault(name.partition(" (")[0], set()).add(name)
    counts = (kind if len(names) == 1 else f"{kind} ({len(names)})" for kind, names in used.items())
    yield "uses", ", ".join(counts) or "no inequality"


def _witness(result: Result, document: Document) -> Rows:
    scenario = result.scenario
    what = (
        "multiple of the given V"
        if scenario.own_function
        else f"V of the {scenario.lyapunov} class"
    )
    yield "shown", f"no {what} can be proved to decrease from the model's inequalities"
    yield "not shown", "that the method diverges, or that no other proof exists"
    yield "try next", _NEXT_STEP[scenario.lyapunov]


def _counterexample(result: Result, document: Document) -> Rows:
    evidence = document.evidence.table(counterexample.EVIDENCE)
    yield "shown", "on this problem of the class, E |z_k|^2 grows at least as fast as growth^k"
    for name, field in evidence["matrices"].entries().items():
        rows = ("[" + ", ".join(map(number, row)) + "]" for row in field.matrix())
        yield "", f"{name} = [{', '.join(rows)}]"
    yield "", "(a function is z'Hz / 2 for its matrix H)"
    yield "start", ", ".join(number(row[0]) for row in evidence["start"].matrix())


def _region(result: Result, document: Document) -> Rows:
    def sides(bounds: Bounds) -> str:
        return ", ".join(
            f"{key} in [{number(low)}, {number(high)}]" for key, (low, high) in bounds.items()
        )

    tiles = region.read_tiles(document)
    proofs = [proof.table(region.PROOF) for _, proof in tiles if proof is not None]
    left = [tile for tile, proof in tiles if proof is None]
    yield "box", sides(_box(document))
    if proofs:
        least = number(min(proof["decrease"].number() for proof in proofs))
        yield (
            "proved",
            (
                f"0 <= V <= W and a decrease of at least {least}, "
                f"on {len(proofs)} of {len(tiles)} tiles"
            ),
        )
    for k, tile in enumerate(left[:3]):
        yield "" if k else "left", sides(tile)
    if len(left) > 3:
        yield "", f"and {len(left) - 3} more tiles, listed in the certificate"


def _theorem(result: Result, document: Document) -> Rows:
    claim = document.claims("certified", *theorem.CLAIM)
    hypotheses = theorem.Hypotheses(document.scenario, claim)
    yield "title", quoted(claim["title"].text())
    yield "for all", ", ".join(hypotheses.keys) + " in their domains, and decrease > 0, with"
    yield from (("", f"{value} >= 0") for value in hypotheses.given.values())
    yield "W", Statement(result.scenario.symbolic(hypotheses.keys)).weight()
    yield "proved", "0 <= V <= W  and  E V+ + decrease |D|^2 <= V"


_DETAILS = {
    "lyapunov": _proof,
    "rate": _proof,
    "witness": _witness,
    "counterexample": _counterexample,
    "region": _region,
    "theorem": _theorem,
}
