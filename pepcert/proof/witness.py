"""Evidence that no V of a class can be certified from the model's inequalities.

The witness has a configuration (Gram matrices and function values) for each goal, which satisfies
all the inequalities. Add up each goal at its configuration. If every term of V cancels and the rest
is negative, then for each V some goal is negative at its configuration. A proof from the
inequalities would make it at least 0 there.

Without a number in the claim, the goals are a decrease and V >= 0, at `step` and `growth`. What is
left is -c R, so no c > 0 can be proved.
"""

from collections.abc import Mapping

from pepcert.exact import limits
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.forms import VALUE, Entry, Facts, Form, Inequality, linear
from pepcert.exact.matrices import is_psd
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.proof.document import Document
from pepcert.statement.claim import Claim
from pepcert.statement.conclusions import CONCLUSIONS, DECREASE, Goal


def value_at(form: Form, point: Mapping[Entry, Scalar]) -> Scalar:
    return linear((c, {0: point[entry]}) for entry, c in form.entries.items()).get(0, ZERO)


def _configuration(field: Field, facts: Facts) -> dict[Entry, Scalar]:
    table = field.table(("gram", "values"))
    grams, values = table["gram"].entries(), table["values"].items(limits.GRAM_VECTORS)
    fits = grams.keys() == facts.spaces.keys() and len(values) == facts.value_count
    require(fits, f"{field.path} does not have the model's spaces and function values")
    point: dict[Entry, Scalar] = {(VALUE, k): entry.number() for k, entry in enumerate(values)}
    for space, leaves in facts.spaces.items():
        gram = grams[space].matrix()
        require(
            len(gram) == len(leaves) and is_psd(gram),
            f"{grams[space].path} is not a positive semidefinite matrix of size {len(leaves)}",
        )
        point |= {(a, b): gram[i][j] for i, a in enumerate(leaves) for j, b in enumerate(leaves)}
    for name, fact in facts.inequalities.items():
        if isinstance(fact, Inequality):
            value = value_at(fact.form, point)
            holds = value == 0 if fact.equality else value >= 0
        else:
            indices = range(fact.size)
            holds = is_psd([[value_at(fact.entry(i, j), point) for j in indices] for i in indices])
        require(holds, f"{field.path} violates {name}")
    return point


#: The goals that every decrease needs, by the names of their configurations.
ANY_DECREASE = {"step": DECREASE.goals(ONE)["decrease"], "growth": DECREASE.goals(ONE)["lower"]}


class Witness(Claim):
    verdict = "no-certificate"

    def __init__(self, document: Document) -> None:
        super().__init__(document.scenario)
        claim = document.claim.table(("verdict",), CONCLUSIONS if document.format > 1 else ())
        named = [name for name in CONCLUSIONS if name in claim][:1]
        document.claims(self.verdict, *named)
        self.goals: Mapping[str, Goal] = ANY_DECREASE
        what = "decrease"
        for name in named:
            self.goals = CONCLUSIONS[name].goals(claim[name].number())
            what = f"give the {name} ${claim[name].number()}$"
        self.words = (
            ("shown", f"no {{candidate}} can be proved to {what} from the model's inequalities"),
            ("not shown", "that the method diverges, or that no other proof exists"),
        )
        self.evidence = document.evidence.table(("model", *self.goals))
        self.model = document.model(self.evidence["model"])

    def verify(self) -> None:
        model, values = self.model, []
        for name, goal in self.goals.items():
            point = _configuration(self.evidence[name], model.facts(goal))
            for quantity, factor in goal.items():
                terms = model.terms(quantity).items()
                values.append((factor, {term: value_at(form, point) for term, form in terms}))
        sums = linear(values)
        failure = "the residual is not positive" if self.goals is ANY_DECREASE else "no goal fails"
        require(sums.pop("", ZERO) < 0, f"{failure} at the witness")
        for name in sums:
            require(False, f"the term {name} does not grow as claimed")
