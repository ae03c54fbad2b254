"""A proof that its author has written out, as the hint `identities`.

Its summands are taken as they stand. What they leave of a goal must be a sum of squares, and only
those squares, and the signs of the claim's own conditions, are searched for.
"""

from collections.abc import Mapping
from typing import Any

from pepcert.exact.errors import InvalidProofError
from pepcert.exact.fields import Field
from pepcert.exact.forms import VALUE
from pepcert.exact.ratio import Scalar
from pepcert.proof.identity import goal_form, remainder
from pepcert.proof.summands import read_summands
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.signs import Prover, UnprovedError
from pepcert.search.theorems.steady import Steady
from pepcert.search.theorems.tasks import Proof, denominators
from pepcert.search.theorems.writing import Solved, Summands, Writer


class GivenProof:
    """Completes the hints of a decrease or a rate to a certificate's evidence."""

    def __init__(self, task: Steady, patience: Patience) -> None:
        self.task, self.hints, self.model, given = task, task.hints, task.model, task.given
        assert given.conclusion is not None
        self.conclusion, self.patience = given.conclusion, patience
        self.domain = given.domain.narrowed({})
        prover = Prover(self.domain, [], [given.example], patience=patience)
        self.writer = Writer(prover, self.hints.formulas(self.domain))

    def proof(self) -> Proof:
        """Raises `UnprovedError`, which says what is missing."""
        try:
            with self.patience.enforced():
                case = self._case()
        except InvalidProofError as error:
            raise UnprovedError(str(error)) from None
        used = {each.get("inequality") for listed in case["identities"].values() for each in listed}
        is_new = not used <= {None, *self.model.after.inequalities}
        return Proof({"model": self.task.layout, "proof": case}, {}, 3 if is_new else 2)

    def _case(self) -> dict[str, Any]:
        prover, claimed = self.writer.prover, self.task.given.formula
        for lemma in self.hints.lemmas:
            prover.learn(lemma.formula(self.domain.names))
        conditions = list(self.model.layout.setting.conditions())
        if not prover.is_evident(claimed, None):
            conditions += denominators(claimed)
        for condition in (*conditions, *self.conclusion.conditions(claimed.value)):
            prover.show(condition)
        function = self.hints.function_in(self.model.now, self.domain) or {}
        goals = self.conclusion.goals(claimed.value)
        assert self.hints.identities is not None
        given = self.hints.identities.table((), goals)
        identities = {
            name: self._summands(name, goal, function, given.get(name, Field([])))
            for name, goal in goals.items()
        }
        written = {name: self.writer.text(c, None, "V") for name, c in function.items()}
        return self.writer.with_lemmas({"V": written, "identities": identities})

    def _summands(
        self, name: str, goal: Mapping[str, Scalar], function: Mapping[str, Scalar], given: Field
    ) -> Summands:
        """Those given, and then the squares that are left."""
        form, facts = goal_form(self.model, function, goal), self.model.facts(goal)
        gram = self.model.layout.gram
        summands = read_summands(given, facts, gram, self.domain)
        rest = remainder(form, [(each.weight, each.form) for each in summands])
        if any(a == VALUE for a, _ in rest):
            raise UnprovedError(f"the summands of {name} leave function values")
        try:
            return [*given.value, *self.writer.squares(Solved(form, facts, gram, {}), rest)]
        except UnprovedError as error:
            raise UnprovedError(f"after the summands of {name}: {error}") from None
