"""Certificates of a decrease or of a linear rate, for one value of each parameter."""

from collections.abc import Iterable

from pepcert.exact.errors import require
from pepcert.exact.fields import spelled
from pepcert.proof.document import Document
from pepcert.proof.identity import Lyapunov, read_function, verify_multipliers
from pepcert.statement.claim import Claim
from pepcert.statement.conclusions import RATE, Conclusion, with_floor
from pepcert.statement.premises import Premise


class PointProof(Claim):
    """V with a multiplier for each inequality that a goal uses."""

    verdict = "certified"

    def __init__(self, conclusion: Conclusion, document: Document) -> None:
        super().__init__(document.scenario)
        name = conclusion.name
        may_have_floor = document.format > (1 if conclusion is RATE else 2)
        has_floor = may_have_floor and any(spelled(k, ["floor"]) for k in document.claim.entries())
        keys = [name, "floor"] if has_floor else [name]
        claim = document.claims(self.verdict, *keys)
        self.numbers = {key: claim[key].number() for key in keys}
        require(not has_floor or self.setting.has_floor, "a floor needs a method with noise")
        self.conclusion = with_floor(conclusion, self.numbers.get("floor"))
        self.value = self.numbers[name]
        evidence = document.evidence.table(("model", "V", "multipliers"))
        model = document.model(evidence["model"])
        function = read_function(evidence["V"], model.now, self.domain)
        given = evidence["multipliers"]
        self.proof = Lyapunov(model, self.domain, function, self.conclusion, self.value, given)

    def granted(self) -> Iterable[Premise]:
        return self.proof.granted()

    def verify(self) -> None:
        verify_multipliers(self.proof)
