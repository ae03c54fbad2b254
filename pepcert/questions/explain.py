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
from pepcert.questions.result import certified
from pepcert.report.written import written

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
        given = claim = verified(loaded)
    if simplify and isinstance(given, PointProof) and "floor" not in given.numbers:
        from pepcert.search.lyapunov.simplify import simplified

        if shorter := simplified(given.proof, given.scenario):
            result = certified(given.scenario, given.proof.conclusion, *shorter)
            loaded, claim = (
                result.certificate or loaded,
                result._claim if result.certificate else given,
            )
    with reading(loaded, 4 * budget):
        return Explanation(written(claim, format == "latex", given, fragment), format, loaded)
