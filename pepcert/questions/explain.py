"""How does the proof read?"""

from dataclasses import dataclass, field

from pepcert.exact.fields import Field
from pepcert.files.certificates import (
    Certificate,
    CertificateSource,
    load_certificate,
    reading,
    verified,
)
from pepcert.proof.point import PointProof
from pepcert.report.proofs.paper import lacks_argument
from pepcert.report.written import written
from pepcert.search.theorems.lengths import written_size
from pepcert.statement.claim import Claim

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
    certificate: CertificateSource,
    *,
    format: str = "markdown",
    simplify: bool = True,
    budget: float = 1,
    fragment: bool = False,
) -> Explanation:
    """Write the proof as Markdown, or as a LaTeX document.

    A `fragment` is LaTeX without a preamble, to `\\input` in a paper that loads amsmath and amsthm.
    An invalid proof raises `InvalidProofError`.

    With `simplify`, up to a quarter of the decrease is given up for fewer inequalities and smaller
    numbers. The shorter proof goes through the checker like any other.
    """
    format = "latex" if fragment else Field(format, "format").choice(FORMATS)
    loaded = load_certificate(certificate)
    with reading(loaded, budget):
        given = verified(loaded)
    proofs: list[tuple[Certificate, Claim]] = []
    if simplify and isinstance(given, PointProof) and "floor" not in given.numbers:
        from pepcert.questions.shorter import shorter_proofs  # it needs the solvers

        proofs = [(k.certificate, k._claim) for k in shorter_proofs(given) if k.certificate]
    options = []
    for each, claim in proofs or [(loaded, given)]:
        with reading(each, 4 * budget):
            text = written(claim, format == "latex", given, fragment)
        options.append(Explanation(text, format, each))
    return min(options, key=lambda option: (lacks_argument(option.text), written_size(option.text)))
