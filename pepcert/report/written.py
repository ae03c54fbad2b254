"""A certificate, written out as a proof for a reader."""

from dataclasses import dataclass, field

from pepcert.algorithms import NAMES
from pepcert.exact.errors import InvalidProofError
from pepcert.exact.fields import Field
from pepcert.exact.ratio import Scalar
from pepcert.files.certificates import Certificate, CertificateSource
from pepcert.model.model import Model
from pepcert.proof import counterexample, point, theorem
from pepcert.proof.document import Document, read_document
from pepcert.proof.identity import Point, decrease_goals, rate_goals, read_function
from pepcert.report import summary
from pepcert.report.identities import IdentityWriter, Summand, summands
from pepcert.report.markup import Markup
from pepcert.report.notation import combination, tex_label, tex_name, tex_scalar
from pepcert.report.statement import Statement
from pepcert.results import Result, check

FORMATS = ("markdown", "latex")


@dataclass(frozen=True)
class Explanation:
    """`certificate` is the one that `text` writes out, which may be shorter than the one given."""

    text: str
    format: str
    certificate: Certificate = field(repr=False)

    def __str__(self) -> str:
        return self.text

    def _repr_markdown_(self) -> str | None:
        return self.text if self.format == "markdown" else None


def explain(
    certificate: CertificateSource, *, format: str = "markdown", simplify: bool = True
) -> Explanation:
    """Write the proof as Markdown, or as a LaTeX document.

    An invalid one raises `InvalidProofError`.

    With `simplify`, up to a quarter of the decrease is given up for fewer inequalities and smaller
    numbers. The shorter proof goes through the checker like any other.
    """
    format = Field(format, "format").choice(FORMATS)
    outcome = check(certificate)
    if outcome.result is None or outcome.result.certificate is None:
        raise InvalidProofError(outcome.reason)
    given = result = outcome.result
    document = read_document(outcome.result.certificate.to_dict())
    if simplify and document.kind in ("lyapunov", "rate"):
        from pepcert.search.simplify import simplified

        result = simplified(document) or given
    assert result.certificate is not None
    document, page = read_document(result.certificate.to_dict()), Markup(format == "latex")
    _setting(page, document, result)
    _BODIES.get(document.kind, _in_words)(page, document, result)
    if result is not given:
        page.paragraph(
            "The certificate that this was shortened from proves "
            f"more: {page.text(summary.headline(given))}."
        )
    return Explanation(page.document(), format, result.certificate)


def notebook_summary(result: Result) -> str:
    page = Markup(latex=False)
    page.paragraph(
        f"**{page.text(result.scenario.algorithm)}: {page.text(summary.headline(result))}**"
    )
    document = None if result.certificate is None else read_document(result.certificate.to_dict())
    if document is None or document.kind not in ("lyapunov", "rate"):
        page.bullets([page.text(" ".join(line.split())) for line in str(result).split("\n")[1:]])
        return page.document()
    page.bullets(list(Statement(result.scenario.setting, latex=True).assumptions()))
    page.formula(
        "V = "
        + combination(((c, tex_label(k)) for c, k in summary.function_terms(document)), latex=True)
    )
    key, claim = point.claimed(document)
    page.formula(_bound(key == "rate", tex_scalar(claim)))
    return page.document()


def _bound(is_rate: bool, value: str) -> str:
    if is_rate:
        return rf"\mathrm{{E}}\,\lVert z_k - z^\star \rVert^2 \le ({value})^k\,V(z_0)"
    return rf"\textstyle\sum_k \mathrm{{E}}\,R_k \le W(z_0) / ({value})"


def _setting(page: Markup, document: Document, result: Result) -> None:
    scenario, keys = document.scenario, summary.free_keys(document)
    statement = Statement(scenario.symbolic(keys), latex=True)
    page.heading(f"{page.text(scenario.algorithm)}: {result.verdict}", top=True)
    page.heading("Assumptions")
    page.paragraph(" ".join([*statement.problem(), "In any dimension:"]))
    page.bullets(list(statement.assumptions()))
    page.heading("The iteration")
    tables = ("parameters",) if scenario.algorithm in NAMES else ("parameters", "problem")
    values = ", ".join(filter(None, map(statement.values, tables)))
    page.paragraph(
        " ".join(
            f"{words}."
            for words in [*([f"The parameters are {values}"] if values else []), *statement.draws()]
        )
    )
    for formula in statement.iteration():
        page.formula(formula)
    page.bullets([page.text(line) for line in statement.fixed_state()])
    page.paragraph(f"The residual $R$ is ${statement.residual()}$.")


def _write_proof(
    page: Markup,
    model: Model,
    function: dict[str, Scalar],
    claim: Scalar,
    parts: dict[str, list[Summand]],
) -> None:
    is_rate, writer = "contraction" in parts, IdentityWriter(model, page)
    page.heading("The Lyapunov function")
    notes = [
        (
            r"Move $z^\star$ to the origin, and tilt each function so "
            r"that its value and its subgradient there are zero."
        )
    ]
    notes.append(r"$\mathrm{E}V^{+}$ is the expectation of $V$ after one iteration.")
    labels = " ".join(leaf.label for leaf in model.layout.gram.leaves)
    if "dev " in labels:
        notes.append(
            r"With $m$ blocks, $\mathrm{dev}\,A(u)$ is the vector of all $A_i u_i - A(u)/m$."
        )
    if "+" in labels or "@" in labels:
        notes.append(
            "A superscript $(j)$ marks the next iteration after outcome $j$, and $(@j)$ this one."
        )
    page.paragraph(" ".join(notes))
    writer.definitions(function, is_rate)
    page.heading("Inequalities that hold on the class")
    for each in parts.values():
        writer.inequalities(each)
    page.heading("The proof")
    page.paragraph("Multiplying out shows these identities. No term on a right side is negative.")
    for goal, each in parts.items():
        writer.identity("distance" if is_rate and goal == "lower" else goal, claim, each)
    page.heading("Conclusion")
    if is_rate:
        page.paragraph("$V$ contracts in expectation, and is at least the squared distance $Q$. So")
    else:
        page.paragraph(
            "$V$ falls in expectation by a multiple of $R$, and lies between $0$ and $W$. So"
        )
    page.paragraph(f"${_bound(is_rate, tex_scalar(claim))}$.")


def _one_point(page: Markup, document: Document, result: Result) -> None:
    key, claim = point.claimed(document)
    evidence = document.evidence.table(point.EVIDENCE)
    model = document.model(evidence["model"])
    function = read_function(evidence["V"], model, Point())
    goals = (rate_goals if key == "rate" else decrease_goals)(model, function, claim)
    multipliers = evidence["multipliers"].table(goals)
    parts = {
        name: summands(goal, facts, multipliers[name]) for name, (goal, facts) in goals.items()
    }
    _write_proof(page, model, function, claim, parts)


def _theorem(page: Markup, document: Document, result: Result) -> None:
    claim = document.claims("certified", *theorem.CLAIM)
    hypotheses = theorem.Hypotheses(document.scenario, claim)
    page.heading(f"Hypotheses of {page.text(claim['title'].text()[:200])}")
    names = ", ".join(f"${tex_name(key)}$" for key in hypotheses.keys)
    page.paragraph(
        rf"Take any {names} in their domains, and any $\mathrm{{decrease}} > 0$, such that"
    )
    page.bullets([rf"${tex_scalar(value)} \ge 0$" for value in hypotheses.given.values()])
    evidence = document.evidence.table(theorem.EVIDENCE)
    model = document.model(evidence["model"], document.scenario.symbolic(hypotheses.keys))
    function, decrease = (
        read_function(evidence["V"], model, hypotheses),
        hypotheses.symbols["decrease"],
    )
    goals = decrease_goals(model, function, decrease)
    identities = evidence["identities"].table(goals)
    parts = {
        name: [
            Summand(*term)
            for term in theorem.weighted_terms(identities[name], facts, model, hypotheses)
        ]
        for name, (_, facts) in goals.items()
    }
    _write_proof(page, model, function, decrease, parts)


def _counterexample(page: Markup, document: Document, result: Result) -> None:
    def matrix(symbol: str, given: Field) -> None:
        rows = given.matrix()
        body = r" \\ ".join(" & ".join(map(tex_scalar, row)) for row in rows)
        page.formula(
            rf"{symbol} = \left(\begin{{array}}{{{'c' * len(rows[0])}}} {body} \end{{array}}\right)"
        )

    evidence = document.evidence.table(counterexample.EVIDENCE)
    growth = tex_scalar(document.claims("diverges", "growth")["growth"].number())
    page.heading("A problem that meets the assumptions")
    page.paragraph(
        r"A function is $\tfrac{1}{2} z^\top H z$ and an operator is $H z$, for these matrices $H$:"
    )
    for name, given in (
        evidence["matrices"]
        .table([*document.scenario.trace.functions, *document.scenario.trace.couplings])
        .items()
    ):
        matrix(tex_name(name), given)
    page.heading("Why it diverges")
    page.paragraph(
        "On this problem one iteration multiplies the stacked state by a random matrix $T$. Let"
    )
    matrix("P", evidence["form"])
    matrix("z_0", evidence["start"])
    page.paragraph(
        rf"Then $\mathrm{{E}}[T^\top P T] - {growth}\,P$ is "
        r"positive semidefinite and $z_0^\top P z_0 > 0$. "
        rf"By induction $\mathrm{{E}}[z_k^\top P z_k] \ge ({growth})^k z_0^\top P z_0$, "
        "so the second moment grows geometrically."
    )


def _in_words(page: Markup, document: Document, result: Result) -> None:
    page.heading("What the certificate shows")
    if document.kind == "witness":
        page.paragraph(
            "It holds two configurations of inner products and function values that satisfy every "
            "inequality of the model. At the first, $R > 0$, and "
            "the expected change of each term of $V$ "
            r"equals that term's value at the second. So any $V$ that is "
            r"provably nonnegative has $\mathrm{E}V^{+} \ge V$ there."
        )
    else:
        page.paragraph(
            "On each proved tile, $V$ and the multipliers are "
            "rational functions of the parameters. The "
            "remainder's Bernstein coefficients are positive "
            "semidefinite, so it is too, on the whole tile."
        )
    rows = summary.details(result, document)
    page.bullets([page.text(f"{label}: {words}" if label else words) for label, words in rows])


_BODIES = {
    "lyapunov": _one_point,
    "rate": _one_point,
    "theorem": _theorem,
    "counterexample": _counterexample,
}
