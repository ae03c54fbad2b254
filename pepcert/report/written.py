"""A certificate, written out as a proof for a reader."""

from flint import fmpq_mat

from pepcert.proof.bound import Bound
from pepcert.proof.concrete_cycle import ConcreteCycle, PiecewiseCycle, QuadraticCycle
from pepcert.proof.counterexample import Counterexample
from pepcert.proof.cycle import Cycle
from pepcert.proof.every import EveryBound
from pepcert.proof.point import PointProof
from pepcert.proof.quadratic import Quadratic
from pepcert.proof.theorem import Theorem
from pepcert.proof.witness import Witness
from pepcert.report.markup import Markup
from pepcert.report.orbit import DRAWN, orbit_picture
from pepcert.report.problem import about_the_example
from pepcert.report.proofs.bounded import EveryPaper, FinitePaper
from pepcert.report.proofs.steady import SteadyPaper
from pepcert.report.refutations import choices, piecewise_lines
from pepcert.report.statement import (
    conclusion_rows,
    headline,
    setting_rows,
    uses_residual,
)
from pepcert.report.wording import Wording
from pepcert.statement.claim import Claim


def written(claim: Claim, latex: bool, original: Claim, is_fragment: bool = False) -> str:
    """`original` is the claim that this one was shortened from, or else itself."""
    page = Markup(latex)
    if isinstance(claim, PointProof | Theorem):
        SteadyPaper(claim, page).write()
    elif isinstance(claim, EveryBound):
        EveryPaper(claim, page).write()
    elif isinstance(claim, Bound):
        FinitePaper(claim, page).write()
    else:
        _report(claim, page)
    if headline(claim) != headline(original):
        more = page.text(headline(original))
        page.paragraph(f"The certificate that this was shortened from has: {more}.")
    return page.document(is_fragment)


def _report(claim: Claim, page: Markup) -> None:
    """For a negative result or a region, whose evidence is no proof to read."""
    words = Wording(claim, latex=True)
    page.heading(f"{page.text(claim.scenario.algorithm)}: {claim.verdict}", top=True)
    page.heading("Assumptions")
    page.paragraph(" ".join([*words.meanings(), "In any dimension:"]))
    page.rows(setting_rows(words, page.text))
    page.heading("The iteration")
    page.paragraph(" ".join(f"{sentence}." for sentence in words.draws()))
    page.formulas(list(words.iteration()))
    if uses_residual(claim) and not isinstance(claim, Counterexample):
        page.paragraph(f"The residual is {'; '.join(words.residual())}.")
    page.heading("The claim")
    page.rows(conclusion_rows(words, with_function=False))
    if isinstance(claim, Counterexample):
        _counterexample(page, words, claim)
        return
    if isinstance(claim, QuadraticCycle | PiecewiseCycle):
        _concrete_cycle(page, words, claim)
        return
    page.heading("What the certificate holds")
    if isinstance(claim, Cycle):
        page.paragraph(_CYCLE)
        page.paragraph(orbit_picture(claim, page.latex))
    else:
        page.paragraph(words.fill(_WITNESS if isinstance(claim, Witness) else _REGION))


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
_REGION = (
    "On each proved tile, ${V}$ and the multipliers are rational functions of the parameters. With "
    "its denominator cleared, the remainder is a polynomial matrix. Either it, or a principal "
    "submatrix of the same rank over the rational functions, has positive semidefinite Bernstein "
    "coefficients. So the remainder is positive semidefinite on a dense part of the tile, and by "
    "continuity on all of it."
)


def _matrix(words: Wording, symbol: str, given: fmpq_mat) -> str:
    body = r" \\ ".join(" & ".join(map(words.notation.scalar, row)) for row in given.tolist())
    columns = "c" * given.ncols()
    return rf"{symbol} = \left(\begin{{array}}{{{columns}}} {body} \end{{array}}\right)"


def _quadratic(page: Markup, words: Wording, problem: Quadratic) -> None:
    page.heading("A problem that meets the assumptions")
    page.paragraph("A function is the quadratic with this Hessian, and an operator is this matrix:")
    for name, given in problem.matrices.items():
        page.formula(_matrix(words, words.names("term", name), given))
    page.paragraph(" ".join(about_the_example(words.names, problem)))


def _concrete_cycle(page: Markup, words: Wording, claim: QuadraticCycle | PiecewiseCycle) -> None:
    if isinstance(claim, QuadraticCycle):
        _quadratic(page, words, claim.problem)
    else:
        page.heading("A problem that meets the assumptions")
        page.paragraph("Each space is the real line, and the origin is a solution:")
        page.bullets([*piecewise_lines(words, claim), *choices(words, claim)])
    page.heading("Why it cycles")
    if isinstance(claim, QuadraticCycle) and claim.form is not None:
        _rotation(page, words, claim, claim.form)
    else:
        page.paragraph("On it, the stacked state takes these values:")
        _states(page, words, claim, claim.period or 0)
        page.paragraph("The last is the first, and the residual is not zero at one of them.")
    which = "each state" if claim.period else f"the first {DRAWN} states"
    page.paragraph(f"The picture shows {which}, projected on a plane. The star is the origin.")
    page.paragraph(orbit_picture(claim, page.latex))


def _states(page: Markup, words: Wording, claim: ConcreteCycle, count: int) -> None:
    for k, state in enumerate(claim.orbit(count)[0]):
        entries = ",\\ ".join(map(words.notation.scalar, state.entries()))
        shown = entries if state.nrows() == 1 else f"({entries})"
        page.formula(f"{words.names.iterate(words.z, k)} = {shown}")


def _rotation(page: Markup, words: Wording, claim: QuadraticCycle, form: fmpq_mat) -> None:
    count, p = len(claim.recurrence), words.names("own", "P")
    *earlier, last = (words.names.iterate(words.z, k) for k in range(count + 1))
    combination = words.notation.combination(zip(claim.recurrence, earlier, strict=True))
    page.paragraph("On it, one iteration is linear, and the stacked state begins with")
    _states(page, words, claim, count)
    page.paragraph(f"Since ${last} = {combination}$, the state stays in the span of these. Let")
    page.formula(_matrix(words, p, form))
    page.paragraph(
        f"On that span the form ${p}$ is positive definite, and the iteration preserves it. The "
        "powers of an isometry come arbitrarily close to the identity again and again, so the "
        "state comes back as close to each of its values as one likes. The residual is not zero at "
        "one of them, so it does not tend to zero. If the state had a period, the coefficients of "
        "that shortest recurrence would be whole numbers, by Gauss's lemma, and they are not."
    )


def _counterexample(page: Markup, words: Wording, claim: Counterexample) -> None:
    _quadratic(page, words, claim.problem)
    t, p, start = words.names("own", "T"), words.names("own", "P"), words.vocabulary["z_0"]
    page.heading("Why it diverges")
    how = f"multiplies the stacked state by a random matrix ${t}$"
    if claim.problem.copied:
        how = (
            "is linear. Stack the means over the blocks, and one block's deviations from them. "
            f"Averaged over the blocks, a form in these changes as under a random matrix ${t}$"
        )
    page.paragraph(f"On it, one iteration {how}. Let")
    page.formula(_matrix(words, p, claim.form))
    page.formula(_matrix(words, start, claim.start))
    growth = words.notation.times(claim.value, p)
    page.paragraph(
        rf"Then ${words.vocabulary['E']}[{{{t}}}^\top {p} {t}] - "
        rf"{growth}$ is positive semidefinite, "
        rf"and the form ${p}$ is positive at ${start}$. So its expected value at the "
        "state grows by at least that factor in each iteration."
    )
