"""Certificates of a decrease or of a linear rate, for one value of each parameter."""

from collections.abc import Iterable

from pepcert.exact.errors import require
from pepcert.exact.fields import spelled
from pepcert.proof.document import Document
from pepcert.proof.identity import Lyapunov, read_function, verify_multipliers
from pepcert.statement.claim import Claim
from pepcert.statement.conclusions import RATE, Conclusion, rate_with_floor
from pepcert.statement.premises import Premise


class PointProof(Claim):
    verdict = "certified"

    def __init__(self, conclusion: Conclusion, document: Document) -> None:
        super().__init__(document.scenario)
        name, noise = (
            conclusion.name,
            ["floor"] * any(spelled(k, ["floor"]) for k in document.claim.entries()),
        )
        claim = document.claims(
            self.verdict, name, *noise[: document.format > 1 and conclusion is RATE]
        )
        self.numbers = {key: claim[key].number() for key in (name, *noise)}
        require(not noise or self.scenario.trace.noisy, "a floor needs a noisy finite sum")
        self.conclusion = conclusion = (
            rate_with_floor(self.numbers["floor"]) if noise else conclusion
        )
        self.value = self.numbers[name]
        evidence = document.evidence.table(("model", "V", "multipliers"))
        model = document.model(evidence["model"])
        function = read_function(evidence["V"], model.now, self.domain)
        self.proof = Lyapunov(
            model, self.domain, function, conclusion, self.value, evidence["multipliers"]
        )

    def granted(self) -> Iterable[Premise]:
        return self.proof.granted()

    def verify(self) -> None:
        verify_multipliers(self.proof)
