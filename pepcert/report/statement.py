"""The statement of a claim, as the terminal, JSON, notebooks and pages show it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from pepcert.algorithms import NAMES
from pepcert.exact import limits
from pepcert.exact.bernstein import Box
from pepcert.exact.numbers import quoted
from pepcert.model.labels import Call
from pepcert.proof.concrete_cycle import ConcreteCycle
from pepcert.proof.counterexample import Counterexample
from pepcert.proof.cycle import Cycle
from pepcert.proof.identity import Lyapunov
from pepcert.proof.point import PointProof
from pepcert.proof.region import Region
from pepcert.proof.theorem import Theorem
from pepcert.proof.witness import Witness
from pepcert.report.bounds import about_bound, bound_rows, start_rows
from pepcert.report.coverage import THEOREMS, is_papers, paper_decrease
from pepcert.report.looseness import looseness, may_be_loose
from pepcert.report.markup import Markup
from pepcert.report.numerals import WEAKER, number, safely
from pepcert.report.premises import listed, premise_sentences
from pepcert.report.refutations import NOTE, about_the_refutation, example_rows
from pepcert.report.wording import Rows, Wording
from pepcert.statement.claim import Claim
from pepcert.statement.clock import power_text
from pepcert.statement.premises import InDomain
from pepcert.statement.scenario import REFUTED

_LONGEST_FORMULA = 12
_NEXT_STEP = {
    "diagonal": 'lyapunov = "state" or "lookahead", or `pepcert refute`',
    "state": 'lyapunov = "lookahead", or `pepcert refute`; lyapunov = "auto" does both',
    "values": 'lyapunov = "lookahead", or `pepcert refute`',
    "lookahead": (
        'a larger depth, lyapunov = "mixed" under weak MVI, `pepcert refute` or `pepcert tune`'
    ),
    "mixed": "`pepcert refute`, or `pepcert tune` for parameters that certify",
}


@dataclass(frozen=True)
class Statement:
    """What the checker verified, in plain text. Every coefficient in it is exact."""

    problem: tuple[str, ...]
    iteration: tuple[str, ...]
    residual: str
    residual_vanishes_only_at_solutions: bool  # False where that is not known
    limit: Mapping[str, str]  # each state variable's value at the solution
    uncontrolled: tuple[str, ...]  # the state variables of which the conclusion says nothing
    class_may_be_empty: bool
    domain: Mapping[str, str]  # of each symbol
    hypotheses: tuple[str, ...]
    conclusion: tuple[str, ...]
    about: tuple[str, ...] = ()  # what the solution and the state's limit are
    assumed: tuple[str, ...] = ()  # what the proof takes for granted beyond the classes


def statement_of(claim: Claim) -> Statement:
    words, remarks = Wording(claim), claim.remarks
    return Statement(
        tuple(words.problem()),
        (*words.draws(), *words.iteration()),
        next(words.residual()),
        remarks.residual_is_faithful,
        {name: words.limit_formula(name) for name in claim.limit if not words.trace.bounded_below},
        remarks.uncontrolled,
        remarks.member is None and claim.verdict not in REFUTED,
        {symbol: words.domain(symbol) for symbol in claim.domain.symbols},
        (*hypotheses(words), *abbreviations(words)),
        tuple(
            f"{label}: {text}".removeprefix(": ")
            for label, text in [*_scope(words), *_concluded(words)]
        ),
        tuple(_about(words)),
        tuple(premise_sentences(words)),
    )


def _about(words: Wording) -> list[str]:
    if aim := words.claim.horizon:
        return [*words.about(), *about_bound(words, aim)]
    return [] if words.claim.conclusion is None else list(words.about())


def _concluded(words: Wording) -> Rows:
    if aim := words.claim.horizon:
        return bound_rows(words, aim)
    return [*start_rows(words), *words.conclusion(), *about_the_refutation(words)]


def labelled(label: str, lines: Iterable[str]) -> Rows:
    return [("" if k else label, line) for k, line in enumerate(lines)]


def named_number(claim: Claim) -> str:
    """Such as "rate 0.81". Empty if the claim has no one decrease, rate or growth."""
    if "constant" in claim.numbers:
        shown = {name: number(safely(value, WEAKER[name])) for name, value in claim.numbers.items()}
        return f"bound {shown['constant']} / {power_text('k', shown['shift'], shown['order'])}"
    if not claim.numbers.keys().isdisjoint(("floor", "noise", "offset")):
        kept = (pair for pair in claim.numbers.items() if pair[0] != "lower_bound")
        each = [f"{name} {number(safely(value, WEAKER[name]))}" for name, value in kept]
        return " with ".join(each) if "floor" in claim.numbers else listed(each)
    for name, value in {} if claim.domain.symbols else claim.numbers.items():
        safe = safely(value, WEAKER[name])
        side = "" if safe == value else "at most " if WEAKER[name] > 0 else "at least "
        return f"{name} {side}{number(safe)}"
    return ""


def headline(claim: Claim) -> str:
    """The verdict and its number."""
    if claim.proposition and claim.domain.symbols:
        return "certified for all parameters that meet the hypotheses"
    if claim.proposition and "constant" not in claim.numbers:
        return "certified for every number of iterations"
    if isinstance(claim, ConcreteCycle) and claim.period is None:
        return f"{claim.verdict}, with no period"
    if not isinstance(claim, Region):
        doubt = "which may be loose" if may_be_loose(claim) else ""
        return ", ".join(filter(None, [claim.verdict, named_number(claim), doubt]))
    if not claim.left:
        return "certified on the whole box"
    share = fmpq((claim.numbers["certified_fraction"] * 1000).floor(), 10)
    return f"undecided on the whole box; {number(share)}% of it is certified"


def hypotheses(words: Wording) -> Iterator[str]:
    """In the form in which they were given."""
    if (given := words.claim.proposition) is None:
        return
    formula, relation = words.notation.formula, words.notation.relation
    for each in given.hypotheses:
        pairs = zip(each.relations, each.sides[1:], strict=True)
        rest = "".join(f" {relation(sign)} {formula(side)}" for sign, side in pairs)
        yield words.math(words.notation.either(each.text, formula(each.sides[0]) + rest))


def abbreviations(words: Wording) -> Iterator[str]:
    if given := words.claim.proposition:
        for name, (text, formula) in given.abbreviations.items():
            shown = words.notation.either(text, words.notation.formula(formula))
            yield words.math(f"{words.names('key', name)} = {shown}")


def _scope(words: Wording) -> Rows:
    """For a region, the part of the box that the conclusion is about."""
    claim = words.claim
    if not isinstance(claim, Region) or not claim.left:
        return []
    count = len(claim.proved) + len(claim.left)
    rows = [("only on", f"{len(claim.proved)} of the box's {count} tiles")]
    sides = (Wording(Claim(claim.scenario, Box(tile)), words.latex) for tile in claim.left[:3])
    left = [", ".join(map(each.domain, claim.box)) for each in sides]
    more = f"and {len(claim.left) - 3} more tiles, listed in the certificate"
    return rows + labelled("left", left + [more] * (len(claim.left) > 3))


def setting_rows(words: Wording, text: Callable[[str], str] = str) -> Rows:
    """The class of problems and the parameters. `text` makes a sender's words inert."""
    claim = words.claim
    title = claim.proposition.title if claim.proposition else ""
    rows = [("title", text(quoted(title)))] if title else []
    rows.append(("for all", ", ".join(map(words.domain, claim.domain.symbols))))
    rows += labelled("such that", hypotheses(words))
    rows += labelled("where", abbreviations(words))
    rows.append(("parameters", words.values("parameters")))
    rows += labelled("problem", words.problem())
    if claim.scenario.algorithm not in NAMES or claim.proposition:
        rows.append(("constants", words.values("problem")))
    if claim.conclusion is not None or claim.horizon:
        rows.append(("class", words.member()))
    return [row for row in rows if row[1]]


def conclusion_rows(words: Wording, with_function: bool = True) -> Rows:
    claim, rows = words.claim, _scope(words)
    rows += labelled("about", _about(words))
    if claim.conclusion is not None:
        rows += labelled("assumed", premise_sentences(words))
        if isinstance(claim, PointProof) and with_function:
            rows += _function(words, claim.proof)
        if isinstance(claim, Theorem) and with_function and len(claim.cases) == 1:
            rows += _function(words, claim.cases[0].proof)
        if "W" in claim.conclusion.quantities:
            rows.append(("W", words.defined("W", words.weight())))
    elif claim.horizon:
        if claim.horizon.initial.has_weights:
            rows.append(("W", words.defined("W", words.weight())))
    elif isinstance(claim, Counterexample | ConcreteCycle) and words.z != words.state:
        rows.append(("state", words.math(f"{words.z} = {words.state}")))
    return rows + _concluded(words)


def _function(words: Wording, proof: Lyapunov) -> Rows:
    terms = words.function(proof)
    more = len(terms) - _LONGEST_FORMULA
    rest = f" + {more} more terms, listed in the certificate" * (more > 0)
    formula = words.defined("V", words.notation.combination(terms[:_LONGEST_FORMULA]))
    meant = [term for name in proof.function for _, term in proof.model.meaning[name]]
    has_calls = any(isinstance(term, Call) for term in meant)
    if words.claim.unanchored:  # the note then says what a gradient is, too
        has_calls |= any(isinstance(side, Call) for term in meant for side in term[:2])
    return labelled("V", [formula + rest, f"with {words.centring(has_calls)}"])


def _evidence(words: Wording) -> Rows:
    """In plain text only."""
    claim = words.claim
    if isinstance(claim, PointProof):
        used: dict[str, set[str]] = {}
        given = {k for goal in claim.proof.evidence.entries().values() for k in goal.entries()}
        for name in filter(given.__contains__, claim.proof.model.after.with_weaker):
            used.setdefault(name.partition(" (")[0], set()).add(name)
        counts = (kind if len(ks) == 1 else f"{kind} ({len(ks)})" for kind, ks in used.items())
        return [("uses", ", ".join(counts) or "no inequality")]
    if isinstance(claim, Witness):
        is_weaker = claim.scenario.lyapunov == "values" and claim.model.layout.name == "symmetric"
        blocks = (claim.setting.block_count(space) for space in claim.scenario.trace.spaces)
        can_list = is_weaker and max(blocks) <= limits.ENUMERATED_BLOCKS
        listing = "`certify` or `rate` with `--model enumerated`, " if can_list else ""
        trace = claim.scenario.trace
        if claim.setting.is_disturbed and not claim.has_floor:
            return [
                ("try next", "a claim with a floor: `certify --floor least`, `rate` or `bound`")
            ]
        if trace.row_space or (trace.saddles and claim.scenario.lyapunov == "lookahead"):
            return [("try next", _NEXT_STEP["mixed"])]  # the richer classes would be refused
        return [("try next", listing + _NEXT_STEP[claim.scenario.lyapunov])]
    return [("loose?", why)] if (why := looseness(claim)) else example_rows(words)


def _paper(claim: Claim) -> Rows:
    algorithm = claim.scenario.algorithm
    is_other = "rate" in claim.numbers or claim.scenario.varying or claim.horizon
    if not is_papers(claim.scenario) or claim.domain.symbols or is_other:
        return []
    decrease, why = paper_decrease(algorithm, claim.setting.values)
    covers = f"does not cover this point: {why}"
    if decrease:
        covers = f"covers this point, with decrease {number(safely(decrease, -1))}"
    return [("paper", f"{THEOREMS[algorithm]} {covers}")]


def uses_residual(claim: Claim) -> bool:
    if claim.horizon:
        return claim.horizon.has_residual
    return "rate" not in claim.numbers


def rows_of(words: Wording, text: Callable[[str], str] = str) -> Rows:
    """The whole statement. A shipped method's iteration is left out where nothing refers to it."""
    claim, rows = words.claim, setting_rows(words, text)
    plain = claim.scenario.algorithm in NAMES and "blocks_1" not in words.trace.keys
    names_lines = any(isinstance(each, InDomain) for each in claim.premises)
    if (
        not plain
        or words.trace.own_residual
        or isinstance(claim, Cycle | ConcreteCycle)
        or claim.horizon
        or names_lines
        or words.trace.bounded_below
    ):
        rows += labelled("iteration", [*words.draws(), *map(words.math, words.iteration())])
        if uses_residual(claim):
            rows += labelled("residual", words.residual())
    return rows + conclusion_rows(words)


def _closing(claim: Claim, reason: str, point: Mapping[str, Fraction] | None) -> Rows:
    """What the paper says, and why there is no proof. An undecided scenario is not at the point."""
    values = ", ".join(f"{name} = {number(value)}" for name, value in (point or {}).items())
    hows = {Claim: "the search fails", Witness: "no proof of that kind exists"}
    how = hows.get(type(claim), "it cannot be certified")
    rows = [] if point and type(claim) is Claim else _paper(claim)
    rows += [("point", f"the claim is not proved: {how} at {values}")] if point else []
    return rows + [("reason" if type(claim) is Claim else "tried", reason)] * bool(reason)


def summary_text(claim: Claim, reason: str, point: Mapping[str, Fraction] | None = None) -> str:
    words = Wording(claim)
    shown = sorted([*rows_of(words), *_evidence(words)], key=lambda row: row[0] == NOTE)
    rows = [*shown, *_closing(claim, reason, point)]
    lines = (f"  {label:<11}{text}" for label, text in rows)
    return "\n".join([f"{claim.scenario.algorithm}: {headline(claim)}", *lines])


def notebook_summary(claim: Claim, reason: str, point: Mapping[str, Fraction] | None = None) -> str:
    page = Markup(latex=False)
    page.paragraph(f"**{page.text(claim.scenario.algorithm)}: {page.text(headline(claim))}**")
    page.rows(rows_of(Wording(claim, latex=True), page.text))
    plain = [*_evidence(Wording(claim)), *_closing(claim, reason, point)]
    page.rows([(label, page.text(words)) for label, words in plain])
    return page.document()
