"""Is this certificate valid?"""

from dataclasses import dataclass

from pepcert.exact.errors import InvalidProofError
from pepcert.files.certificates import CertificateSource, load_certificate, reading, verified
from pepcert.questions.result import Result, result_of
from pepcert.report.statement import summary_text


@dataclass(frozen=True)
class Check:
    """What the checker says. `result` is the claim if it is valid, and `reason` says why not."""

    valid: bool
    result: Result | None = None
    reason: str = ""

    def __bool__(self) -> bool:
        return self.valid


def check(certificate: CertificateSource, *, budget: float = 1) -> Check:
    """Verify a certificate of any kind, exactly. A malformed one raises `InputError`.

    `budget` multiplies the work that it may take. Past that, the error is a `LimitError`.
    """
    loaded = load_certificate(certificate)
    with reading(loaded, budget):
        try:
            claim = verified(loaded)
        except InvalidProofError as error:
            return Check(False, reason=str(error))
        summary_text(claim, "")  # what is printed later must be within the budget too
    return Check(True, result_of(claim, loaded))
