"""A certificate, written out as a proof for a reader."""

from typing import Any

from pepcert.proof.counterexample import Counterexample
from pepcert.proof.identity import Lyapunov
from pepcert.proof.point import PointProof
from pepcert.proof.theorem import Summand, Theorem
from pepcert.proof.witness import Witness
from pepcert.report.identities import IdentityWriter, summands
from pepcert.report.markup import Markup
from pepcert.report.statement import conclusion_rows, headline, setting_rows
from pepcert.report.wording import Wording
from pepcert.statement.claim import Claim
from pepcert.statement.conclusions import RATE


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
    if claim.conclusion is not RATE and not isinstance(claim, Counterexample):
        page.paragraph(f"The residual is {'; '.join(words.residual())}.")
    page.heading("The claim")
    page.rows(conclusion_rows(words, with_function=False))
    if isinstance(claim, PointProof):
        goals = claim.proof.goals()
        _proof(page, words, claim.proof, {goal[0]: summands(*goal[1:]) for goal in goals})
    elif isinstance(claim, Theorem):
        _proof(page, words, claim.proof, claim.summands)
    elif isinstance(claim, Counterexample):
        _counterexample(page, words, claim)
    else:
        page.heading("What the certificate holds")
        page.paragraph(words.fill(_WITNESS if isinstance(claim, Witness) else _REGION))
    if claim is not original:
        more = page.text(headline(original))
        page.paragraph(f"The certificate that this was shortened from proves more: {more}.")
    return page.document()


_WITNESS = (
    "It holds two configurations of inner products and function values that satisfy every "
    "inequality of the model. At the first, ${R} > 0$, and the expected change of each term of "
    "${V}$ equals that term's value at the second. So any ${V}$ that is provably nonnegative has "
    "${V+} {ge} {V}$ there."
)
_REGION = (
    "On each proved tile, ${V}$ and the multipliers are rational functions of the parameters. The "
    "remainder's Bernstein coefficients are positive semidefinite, so it is too, on the whole tile."
)


def _proof(page: Markup, words: Wording, proof: Lyapunov, parts: dict[str, list[Summand]]) -> None:
    writer = IdentityWriter(words, proof, page)
    page.heading("The Lyapunov function")
    notes = [
        "From here on, each vector is less its value at the solution, and each function is less "
        "its tangent there.",
        words.fill("${V+}$ is the expectation of ${V}$ after one iteration."),
    ]
    labels = " ".join(str(leaf.label) for leaf in proof.model.layout.gram.leaves)
    if "dev " in labels:
        notes.append(r"$\mathrm{dev}$ marks the list of all blocks' images, each less their mean.")
    if "+" in labels or "@" in labels:
        notes.append(
            "A superscript $(1)$ marks the next iteration after outcome $1$, and $(@1)$ this one."
        )
    page.paragraph(" ".join(notes))
    writer.definitions()
    page.heading("Inequalities that hold on the class")
    for each in parts.values():
        writer.inequalities(each)
    page.heading("The proof")
    page.paragraph("Multiplying out shows these identities. No term on a right side is negative.")
    for goal, each in parts.items():
        writer.identity(goal, each)
    page.paragraph(f"So {words.fill(proof.conclusion.reason)}, which gives the bound.")


def _counterexample(page: Markup, words: Wording, claim: Counterexample) -> None:
    def matrix(symbol: str, given: Any) -> None:
        body = r" \\ ".join(" & ".join(map(words.notation.scalar, row)) for row in given.tolist())
        columns = "c" * given.ncols()
        page.formula(rf"{symbol} = \left(\begin{{array}}{{{columns}}} {body} \end{{array}}\right)")

    page.heading("A problem that meets the assumptions")
    page.paragraph("A function is the quadratic with this Hessian, and an operator is this matrix:")
    for name, given in claim.problem.matrices.items():
        matrix(words.names("term", name), given)
    t, p, start = words.names("own", "T"), words.names("own", "P"), words.vocabulary["z_0"]
    page.heading("Why it diverges")
    page.paragraph(
        f"On it, one iteration multiplies the stacked state by a random matrix ${t}$. Let"
    )
    matrix(p, claim.form)
    matrix(start, claim.start)
    growth = words.notation.times(claim.value, p)
    page.paragraph(
        rf"Then ${words.vocabulary['E']}[{{{t}}}^\top {p} {t}] - "
        rf"{growth}$ is positive semidefinite, "
        rf"and ${{{start}}}^\top {p} {start} > 0$. So the expected value of the form ${p}$ at the "
        "state grows by at least that factor in each iteration."
    )
