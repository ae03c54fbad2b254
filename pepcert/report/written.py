"""A certificate, written out as a proof for a reader."""

from collections.abc import Iterator, Mapping
from typing import Any

from pepcert.exact import ratio
from pepcert.exact.factoring import expanded, factored
from pepcert.exact.formulas import Formula
from pepcert.exact.hypotheses import Signs
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.model.gram import Gram
from pepcert.model.labels import Call, Place, Time, nested
from pepcert.proof.bound import Bound
from pepcert.proof.counterexample import Counterexample
from pepcert.proof.cycle import Cycle
from pepcert.proof.point import PointProof
from pepcert.proof.theorem import Case, Theorem
from pepcert.proof.witness import Witness
from pepcert.report.identities import FormWriter, IdentityWriter, summands
from pepcert.report.markup import Markup
from pepcert.report.orbit import orbit_picture
from pepcert.report.statement import (
    conclusion_rows,
    copies_note,
    headline,
    setting_rows,
    uses_residual,
)
from pepcert.report.wording import Wording
from pepcert.statement.claim import Claim
from pepcert.statement.declarations import Map


def written(claim: Claim, latex: bool, original: Claim) -> str:
    page, words = Markup(latex), Wording(claim, latex=True)
    page.heading(f"{page.text(claim.scenario.algorithm)}: {claim.verdict}", top=True)
    page.heading("Assumptions")
    page.paragraph(" ".join([*words.meanings(), "In any dimension:"]))
    page.rows(setting_rows(words, page.text))
    page.heading("The iteration")
    page.paragraph(" ".join(f"{sentence}." for sentence in words.draws()))
    for formula in words.iteration():
        page.formula(formula)
    if uses_residual(claim) and not isinstance(claim, Counterexample):
        page.paragraph(f"The residual is {'; '.join(words.residual())}.")
    page.heading("The claim")
    page.rows(conclusion_rows(words, with_function=False))
    if isinstance(claim, PointProof):
        parts = {goal[0]: summands(*goal[1:]) for goal in claim.proof.goals()}
        _proof(page, words, [Case((), (), claim.proof, parts)], None)
    elif isinstance(claim, Theorem):
        _proof(page, words, claim.cases, claim.proposition.formula)
    elif isinstance(claim, Counterexample):
        _counterexample(page, words, claim)
    elif isinstance(claim, Bound):
        _bound(page, words, claim)
    elif isinstance(claim, Cycle):
        page.heading("What the certificate holds")
        page.paragraph(_CYCLE)
        page.paragraph(orbit_picture(claim, latex))
    else:
        page.heading("What the certificate holds")
        page.paragraph(words.fill(_WITNESS if isinstance(claim, Witness) else _REGION))
    if claim is not original:
        more = page.text(headline(original))
        page.paragraph(f"The certificate that this was shortened from proves more: {more}.")
    return page.document()


_WITNESS = (
    "For each inequality that ${V}$ would have to meet, it holds inner products and function "
    "values that satisfy every inequality of the model. Adding these up, each term of ${V}$ "
    "cancels and a negative number is left. So no ${V}$ can be proved to meet them all."
)
_CYCLE = (
    "It has the inner products and function values of one period, in exact rationals. They satisfy "
    "every interpolation inequality of the class, so they are those of a run on a real problem. "
    "The picture shows one state variable at each iteration, projected on a plane. The star is its "
    "value at the solution."
)
_MOST_SUMMANDS = 150
_AT_ONCE = "The claim's right side less its left is a sum of weighted inequalities and squares."
_CHAIN = (
    "Each iterate has a function ${V}$. The first is the claim's right side, each is at least the "
    "expectation of the next plus a share of the measure, and the shares add up to 1."
)
_EVERY = (
    "After one iteration ${V}$ is at most the constant times the initial condition. "
    "From then on it "
    "does not increase in expectation, and it is at least the measure times the "
    "claim's denominator."
)
_REGION = (
    "On each proved tile, ${V}$ and the multipliers are rational functions of the parameters. The "
    "remainder's Bernstein coefficients are positive semidefinite, so it is too, on the whole tile."
)


def _notes(words: Wording, gram: Gram) -> Iterator[str]:
    """What the marks in the formulas mean."""
    yield f"From here on, formulas have {words.centring()}."
    yield words.fill("${V+}$ is the expectation of ${V}$ after one iteration.")
    labels = [label for leaf in gram.leaves for label in nested(leaf.label)]
    if any(label.block == "deviations" for label in labels):
        yield (
            r"From the second formula on, a table or an answer that depends on the draw "
            r"stands for its mean, and $\mathrm{dev}$ for its deviations from that."
        )
    if any(isinstance(label, Call) and label.map is Map.DEVIATIONS for label in labels):
        yield r"$\mathrm{dev}$ marks the list of all blocks' images, each less their mean."
    if any(isinstance(each, Place) and each.time._replace(repeats=0) != Time() for each in labels):
        yield "A superscript $(1)$ marks the next iteration after outcome $1$, and $(@1)$ this one."


def _proof(page: Markup, words: Wording, cases: list[Case], value: Formula | None) -> None:
    proof, numbers = cases[0].proof, dict[str, str]()
    writer = IdentityWriter(words, proof, page, numbers)
    page.heading("The Lyapunov function")
    page.paragraph(" ".join(_notes(words, proof.model.layout.gram)))
    writer.definitions()
    page.heading("Inequalities that hold on the class")
    for each in cases[0].summands.values():
        writer.inequalities(each)
    page.heading("The proof")
    page.paragraph("Multiplying out shows these identities. No term on a right side is negative.")
    shown: set[str] = set()
    for case in cases:
        writer = IdentityWriter(words, case.proof, page, numbers)
        if case.where:
            signs = (f"${words.notation.formula(f)} {'<=>'[sign + 1]} 0$" for f, sign in case.where)
            page.paragraph(f"Case {' and '.join(signs)}.")
        at = {**ratio.symbols(*proof.domain.symbols), **case.proof.domain.symbols}
        if _moved(proof.function, at) != case.proof.function:
            writer.definitions()
        _case(writer, case, value, shown)
    if len(cases) > 1:
        page.paragraph("A line that a case would repeat is left out, and there is no other case.")
    page.paragraph(f"So {words.fill(proof.conclusion.reason)}, which gives the bound.")


def _case(writer: IdentityWriter, case: Case, value: Formula | None, shown: set[str]) -> None:
    """Its lemmas and identities, but for those that are `shown` already."""
    for formula, possible in {f.value: (f, signs) for f, signs in case.lemmas}.values():
        if (lemma := _lemma(writer.words, case, formula, possible)) not in shown:
            writer.page.formula(lemma)
            shown.add(lemma)
    for each in case.summands.values():
        writer.inequalities(each)
    for k, (goal, each) in enumerate(case.summands.items()):
        if (identity := writer.identity(goal, each, value)) not in shown or k == 0:
            writer.page.formula(identity)
            shown.add(identity)


def _bound(page: Markup, words: Wording, claim: Bound) -> None:
    page.heading("The proof")
    page.paragraph(f"From here on, formulas have {words.centring()}.")
    if claim.horizon.iterations is None:
        link, function = claim.functions[0]
        terms = [
            (factor * c, words.names.label(term))
            for name, factor in function.items()
            for c, term in link.meaning[name]
        ]
        page.formula(f"{words.vocabulary['V']} = {words.notation.combination(terms)}")
    page.paragraph(
        words.fill(
            _EVERY if claim.horizon.iterations is None else _CHAIN if claim.functions else _AT_ONCE
        )
    )
    listed = [
        s.evidence if isinstance(s.evidence, list) else summands(s.form, s.facts, s.evidence)
        for s in claim.steps[:_MOST_SUMMANDS]
    ]
    if sum(map(len, listed)) > _MOST_SUMMANDS:
        page.paragraph("The multipliers are too many to print. The certificate has them.")
        return
    page.paragraph(
        "A superscript counts iterations. Multiplying out shows these identities, and "
        "no term on a right side is negative."
    )
    for step, parts in zip(claim.steps, listed, strict=True):
        writer = FormWriter(words, step.layout.gram, step.facts, Domain(), page, {})
        page.paragraph(f"For {step.name}:")
        writer.inequalities(parts)
        page.formula(f"{writer.written(step.form)} = {writer.right_side(parts)}")


def _moved(function: Mapping[str, Scalar], at: Mapping[str, Scalar]) -> dict[str, Scalar] | None:
    try:
        return {name: ratio.evaluate(c, at) for name, c in function.items()}
    except ZeroDivisionError:
        return None


def _lemma(words: Wording, case: Case, formula: Formula, possible: Signs) -> str:
    """Its value as it is written elsewhere, then as it shows its sign."""
    relations = {(1,): ">", (0, 1): r"\ge", (-1,): "<", (-1, 0): r"\le", (-1, 1): r"\ne", (0,): "="}
    names = [k for k, value in case.proof.domain.names.items() if value == formula.value]
    left = (
        words.names("key", names[0])
        if names
        else words.notation.formula(
            expanded(formula.value)
            if ratio.split(formula.value)[1] == 1
            else factored(formula.value)
        )
    )
    relation = relations.get(tuple(sorted(possible)))
    return f"{left} = {words.notation.formula(formula)}" + (f" {relation} 0" if relation else "")


def _counterexample(page: Markup, words: Wording, claim: Counterexample) -> None:
    def matrix(symbol: str, given: Any) -> None:
        body = r" \\ ".join(" & ".join(map(words.notation.scalar, row)) for row in given.tolist())
        columns = "c" * given.ncols()
        page.formula(rf"{symbol} = \left(\begin{{array}}{{{columns}}} {body} \end{{array}}\right)")

    page.heading("A problem that meets the assumptions")
    page.paragraph("A function is the quadratic with this Hessian, and an operator is this matrix:")
    for name, given in claim.problem.matrices.items():
        matrix(words.names("term", name), given)
    if claim.problem.copied:
        page.paragraph(copies_note(words))
    t, p, start = words.names("own", "T"), words.names("own", "P"), words.vocabulary["z_0"]
    page.heading("Why it diverges")
    how = f"multiplies the stacked state by a random matrix ${t}$"
    if claim.problem.copied:
        how = (
            "is linear. Stack the means over the blocks, and one block's deviations from them. "
            f"Averaged over the blocks, a form in these changes as under a random matrix ${t}$"
        )
    page.paragraph(f"On it, one iteration {how}. Let")
    matrix(p, claim.form)
    matrix(start, claim.start)
    growth = words.notation.times(claim.value, p)
    page.paragraph(
        rf"Then ${words.vocabulary['E']}[{{{t}}}^\top {p} {t}] - "
        rf"{growth}$ is positive semidefinite, "
        rf"and the form ${p}$ is positive at ${start}$. So its expected value at the "
        "state grows by at least that factor in each iteration."
    )
