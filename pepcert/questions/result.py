"""The result of a search. Only the checker can give one a verdict other than `undecided`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from pepcert.exact.errors import InvalidProofError, LimitError
from pepcert.exact.formulas import source
from pepcert.exact.numbers import fraction
from pepcert.exact.ratio import Scalar
from pepcert.files.certificates import Certificate, Proposal, verified
from pepcert.report.looseness import looseness
from pepcert.report.statement import Statement, notebook_summary, statement_of, summary_text
from pepcert.statement.claim import Claim
from pepcert.statement.conclusions import RATE, Conclusion
from pepcert.statement.scenario import REFUTED, Scenario

#: Called with the number of finished items and the number of all.
Progress = Callable[[int, int], None]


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

    point: Mapping[str, Fraction] | None = field(default=None, hash=False)  # where a claim fails
    period: int | None = None
    bound: Fraction | None = None
    offset: Fraction | None = None
    lower_bound: Fraction | None = None
    constant: Fraction | None = None
    shift: Fraction | None = None
    order: int | None = None
    floor: Fraction | None = None
    _verified: Claim | None = field(default=None, repr=False, compare=False)
    formula: str | None = None  # the decrease, the rate or the bound of a theorem
    hints: str = ""  # after a search for a theorem in vain: TOML to start from
    noise: Fraction | None = None  # in a bound, the factor of sigma^2: a variance or a drift
    #: Those of a theorem's `floor`, `noise` and `offset`, which belong to its `formula`.
    noise_formulas: Mapping[str, str] = field(default_factory=dict, hash=False)

    @property
    def _claim(self) -> Claim:
        return self._verified or Claim(self.scenario)

    @property
    def statement(self) -> Statement | None:
        """What the checker verified, in words. None without a certificate."""
        return None if self._verified is None else statement_of(self._verified)

    @property
    def looseness(self) -> str:
        """For a bound after N iterations that is not shown to be tight: why, and what to try."""
        return looseness(self._claim)

    def _hints(self, template: str) -> str:
        return template.format(self.hints) if self.hints else ""

    def __str__(self) -> str:
        return summary_text(self._claim, self.reason, self.point) + self._hints("\n\n{}")

    def _repr_markdown_(self) -> str:
        return notebook_summary(self._claim, self.reason, self.point) + self._hints(
            "\n```toml\n{}\n```\n"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A claim cannot be pickled, so its certificate is checked again on arrival."""
        return _restored, (self.scenario, self.certificate, self.reason, self.point, self.hints)


def _restored(
    scenario: Scenario, certificate: Certificate | None, reason: str, point: Any, hints: str = ""
) -> Result:
    found = (
        result_of(verified(certificate), certificate) if certificate else undecided(scenario, "")
    )
    return replace(found, reason=reason, point=point, hints=hints)


def right_side(result: Result) -> Fraction:
    """That of a bound after N iterations, where the initial condition and sigma^2 are 1."""
    return sum(filter(None, (result.bound, result.noise, result.offset)), Fraction())


def result_of(claim: Claim, certificate: Certificate) -> Result:
    numbers: dict[str, Any] = {name: fraction(value) for name, value in claim.numbers.items()}
    numbers |= {name: int(numbers[name]) for name in ("period", "order") if name in numbers}
    if given := claim.proposition:
        numbers["formula"] = source(given.formula)
        numbers["noise_formulas"] = {word: source(each) for word, each in given.of_noise.items()}
    return Result(
        claim.verdict, claim.scenario.as_written(), certificate, **numbers, _verified=claim
    )


def checked(scenario: Scenario, proposal: Proposal) -> Result:
    """Turn a search's proposal into a certificate, and return what the checker makes of it."""
    certificate = proposal.certificate(scenario)
    try:
        return result_of(verified(certificate), certificate)
    except LimitError as error:  # such as a number that came out too long
        return undecided(scenario, f"a proposal was too large to check: {error}")
    except InvalidProofError as error:
        return undecided(scenario, f"the checker rejected a proposal: {error}")


def certified(
    scenario: Scenario,
    conclusion: Conclusion,
    value: Scalar,
    evidence: Mapping[str, Any],
    format: int = 1,
) -> Result:
    kind = "rate" if conclusion.name == RATE.name else "lyapunov"
    claim = {"verdict": "certified", conclusion.name: str(value)}
    claim |= {} if conclusion.floor is None else {"floor": str(conclusion.floor)}
    return checked(scenario, Proposal(kind, claim, evidence, format))


def with_notes(result: Result, notes: Iterable[str]) -> Result:
    """The result, with more of what was tried in vain."""
    return replace(result, reason="; ".join(filter(None, [result.reason, *notes])))


def meets(verdict: str, expected: str) -> bool:
    """Whether the verdict is the expected one. A refutation is stronger than "no-certificate"."""
    return verdict == expected or (expected == "no-certificate" and verdict in REFUTED)


def undecided(scenario: Scenario, reason: str) -> Result:
    return Result("undecided", scenario.as_written(), reason=reason)
