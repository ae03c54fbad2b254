"""Certificates of a decrease or of a linear rate, for one value of each parameter."""

from pepcert.proof.document import Document
from pepcert.proof.identity import Lyapunov, read_function, verify_multipliers
from pepcert.statement.claim import Claim
from pepcert.statement.conclusions import Conclusion


class PointProof(Claim):
    verdict = "certified"

    def __init__(self, conclusion: Conclusion, document: Document) -> None:
        super().__init__(document.scenario)
        self.conclusion, name = conclusion, conclusion.name
        self.value = self.numbers[name] = document.claims(self.verdict, name)[name].number()
        evidence = document.evidence.table(("model", "V", "multipliers"))
        model = document.model(evidence["model"])
        function = read_function(evidence["V"], model.now, self.domain)
        self.proof = Lyapunov(
            model, self.domain, function, conclusion, self.value, evidence["multipliers"]
        )

    def verify(self) -> None:
        verify_multipliers(self.proof)
