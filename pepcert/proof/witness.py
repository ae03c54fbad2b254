"""Evidence that no V of a class can be certified from the model's inequalities.

The witness has a configuration (Gram matrices and function values) for each goal, which satisfies
all the inequalities. Add up each goal at its configuration. If every term of V cancels and the rest
is negative, then for each V some goal is negative at its configuration. A proof from the
inequalities would make it at least 0 there.

Without a number in the claim, the goals are a decrease and V >= 0, at `step` and `growth`. What is
left is -c R, so no c > 0 can be proved.
"""

from collections.abc import Mapping

from pepcert.exact.errors import require
from pepcert.exact.forms import linear, value_at
from pepcert.exact.numbers import ONE, ZERO
from pepcert.proof.configuration import read_configuration
from pepcert.proof.document import Document
from pepcert.statement.claim import Claim
from pepcert.statement.conclusions import CONCLUSIONS, DECREASE, Goal, with_floor

#: The goals that every decrease needs, by the names of their configurations.
ANY_DECREASE = {"step": DECREASE.goals(ONE)["decrease"], "growth": DECREASE.goals(ONE)["lower"]}


class Witness(Claim):
    """A configuration for each goal."""

    verdict = "no-certificate"

    def __init__(self, document: Document) -> None:
        super().__init__(document.scenario)
        claim = document.claim.table(
            ("verdict",), (*CONCLUSIONS, "floor") if document.format > 1 else ()
        )
        named = [name for name in CONCLUSIONS if name in claim][:1]
        floors = ["floor"] if named and "floor" in claim else []
        document.claims(self.verdict, *named, *floors)
        self.has_floor = bool(floors)
        self.goals: Mapping[str, Goal] = ANY_DECREASE
        what = "decrease"
        for name in named:
            floor = claim["floor"].number() if floors else None
            require(floor is None or self.setting.has_floor, "a floor needs a method with noise")
            self.goals = with_floor(CONCLUSIONS[name], floor).goals(claim[name].number())
            what = f"give the {name} ${claim[name].number()}$"
            what += "" if floor is None else f" with the floor ${floor}$"
        self.evidence = document.evidence.table(("model", *self.goals))
        self.model = document.model(self.evidence["model"])
        whose = "size-free model's" if self.model.layout.name == "symmetric" else "model's"
        shown = f"no {{candidate}} can be proved to {what} from the {whose} inequalities"
        unshown = "that the method diverges, or that no other proof exists"
        self.words = ("shown", shown), ("not shown", unshown)

    def verify(self) -> None:
        model, values = self.model, []
        for name, goal in self.goals.items():
            point = read_configuration(self.evidence[name], model.facts(goal))
            for quantity, factor in goal.items():
                terms = model.terms(quantity).items()
                values.append((factor, {term: value_at(form, point) for term, form in terms}))
        sums = linear(values)
        failure = "the residual is not positive" if self.goals is ANY_DECREASE else "no goal fails"
        require(sums.pop("", ZERO) < 0, f"{failure} at the witness")
        for name in sums:
            require(False, f"the term {name} does not grow as claimed")
