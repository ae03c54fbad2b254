"""Evidence that no V of a class can be certified from the model's inequalities.

The witness is two configurations (Gram matrices and function values) that satisfy all the
inequalities. At `step` the residual is positive, and each term of V is expected to grow by exactly
its value at `growth`. So E V+ - V at `step` is V at `growth`, which is at least 0 for any V that
the inequalities prove nonnegative. Such a V cannot also fall by a multiple of the residual.
"""

from collections.abc import Mapping

from pepcert.exact import limits
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.forms import VALUE, Entry, Facts, Form, Inequality, linear
from pepcert.exact.matrices import is_psd
from pepcert.exact.numbers import ZERO
from pepcert.exact.ratio import Scalar
from pepcert.proof.document import Document
from pepcert.statement.claim import Claim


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


class Witness(Claim):
    verdict = "no-certificate"
    words = (
        ("shown", "no {candidate} can be proved to decrease from the model's inequalities"),
        ("not shown", "that the method diverges, or that no other proof exists"),
    )

    def __init__(self, document: Document) -> None:
        super().__init__(document.scenario)
        document.claims(self.verdict)
        self.evidence = document.evidence.table(("model", "step", "growth"))
        self.model = document.model(self.evidence["model"])

    def verify(self) -> None:
        model = self.model
        step = _configuration(self.evidence["step"], model.after)
        growth = _configuration(self.evidence["growth"], model.before)
        require(value_at(model.residual, step) > 0, "the residual is not positive at the witness")
        for name, term in model.now.items():
            change = value_at(model.later[name], step) - value_at(term, step)
            require(change == value_at(term, growth), f"the term {name} does not grow as claimed")
