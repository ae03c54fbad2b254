"""The result of a search. Only the checker can give one a verdict other than `undecided`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from pepcert.exact.errors import InvalidProofError, LimitError, located
from pepcert.exact.numbers import fraction
from pepcert.files.certificates import Certificate, CertificateSource, load_certificate
from pepcert.proof.checker import verify
from pepcert.proof.document import Document, write_document
from pepcert.statement.scenario import VERDICTS, Scenario

_NUMBERS = ("decrease", "rate", "growth", "certified_fraction")


@dataclass(frozen=True)
class Result:
    """A verdict with its evidence. The numbers are exact, and None where they do not apply."""

    verdict: str
    scenario: Scenario = field(repr=False)
    certificate: Certificate | None = field(default=None, repr=False)
    decrease: Fraction | None = None
    rate: Fraction | None = None
    growth: Fraction | None = None
    certified_fraction: Fraction | None = None
    reason: str = ""  # what was tried in vain

    def __str__(self) -> str:
        from pepcert.report.summary import summary_text

        return summary_text(self)

    def _repr_markdown_(self) -> str:
        from pepcert.report.written import notebook_summary

        return notebook_summary(self)


@dataclass(frozen=True)
class Check:
    """What the checker says. `result` is the claim if it is valid, and `reason` says why not."""

    valid: bool
    result: Result | None = None
    reason: str = ""

    def __bool__(self) -> bool:
        return self.valid


def check(certificate: CertificateSource) -> Check:
    """Verify a certificate of any kind, exactly. A malformed one raises `InputError`."""
    loaded = load_certificate(certificate)
    with located(loaded._name):
        try:
            document = verify(loaded.to_dict())
        except InvalidProofError as error:
            return Check(False, reason=str(error))
    return Check(True, _claimed(document, loaded))


def _claimed(document: Document, certificate: Certificate) -> Result:
    claim = {word.strip().lower(): entry for word, entry in document.claim.entries().items()}
    numbers = {key: fraction(claim[key].number()) for key in _NUMBERS if key in claim}
    verdict = claim["verdict"].choice(VERDICTS)
    return Result(verdict, document.scenario, certificate, reason="", **numbers)


def checked(
    kind: str, scenario: Scenario, claim: Mapping[str, Any], evidence: Mapping[str, Any]
) -> Result:
    """Turn a search's proposal into a certificate, and return what the checker makes of it."""
    try:
        outcome = check(write_document(kind, scenario, claim, evidence))
    except LimitError as error:  # such as a number that came out too long
        return undecided(scenario, f"a proposal was too large to check: {error}")
    return outcome.result or undecided(
        scenario, f"the checker rejected a proposal: {outcome.reason}"
    )


def with_notes(result: Result, notes: Iterable[str]) -> Result:
    """The result, with more of what was tried in vain."""
    return replace(result, reason="; ".join(filter(None, [result.reason, *notes])))


def undecided(scenario: Scenario, reason: str) -> Result:
    return Result("undecided", scenario, reason=reason)
