"""What a proof knows of a recursive schedule, from the definition of its terms.

These are the facts of `statement.clock`: the comparisons that each term keeps, by induction, and
the relation between a term and the next.
"""

from collections.abc import Sequence

from pepcert.coq.counting import Counting, ahead, substituted
from pepcert.coq.definitions import rule_formulas
from pepcert.coq.iteration import Iteration
from pepcert.coq.run import Run
from pepcert.coq.signs import Signed, stated
from pepcert.coq.spelling import applied, conjunct, conjunction
from pepcert.exact import ratio
from pepcert.exact.fields import Field
from pepcert.exact.formulas import Formula
from pepcert.exact.hypotheses import allowed
from pepcert.exact.numbers import ONE, ZERO
from pepcert.statement.clock import ROOT, TERM
from pepcert.statement.declarations import CLOCK


def from_one(at: Run) -> str:
    """Return the proof that the number of the iteration is at least 1."""
    if at.clock == at.method.k:
        return "later'0"
    return f"(Lemmas.from_next _ : (1 <= {at.clock})%nat)"


def _signs(relation: str) -> str:
    each = ("true" if sign in allowed(relation) else "false" for sign in (-1, 0, 1))
    return f"(Lemmas.Signs {' '.join(each)})"


class Terms:
    """Each method is about the term t_k of the iteration k that it is given."""

    def __init__(self, counting: Counting, kept: Sequence[Field]) -> None:
        clock, domain = self.counting = counting
        self.kept = list(clock.kept(domain, kept, clock.symbols[TERM]))
        self.outer, self.radicand = rule_formulas(counting)

    def statement(self, at: Iteration) -> str:
        """Return that the term has the comparisons."""
        each = (f"Lemmas.signed {_signs(r)} ({at.formula(f)})" for f, r in self.kept)
        return " /\\ ".join([*each, "True"])

    def _comparison(self, at: Run, formula: Formula) -> tuple[Signed, str]:
        """The evident signs of a comparison's difference, and its text."""
        formula = substituted(formula, self.counting.values(at.k))
        return at.scope.signs.signs(formula), at.instance(formula, {})

    def assume(self, at: Run, proof: str) -> None:
        """Make the comparisons facts, from the proof of the `statement`."""
        for n, (formula, relation) in enumerate(self.kept):
            evident, text = self._comparison(at, formula)
            given = conjunct(proof, n, len(self.kept) + 1)
            fact = at.algebra.lemma(f"Lemmas.signed {_signs(relation)} ({text})", given)
            at.scope.signs.assume(Signed(evident.value, allowed(relation), fact))

    def prove(self, at: Run) -> str:
        """Return the proof of the `statement`, which must be evident."""
        signs, proofs = at.scope.signs, []
        for formula, relation in self.kept:
            evident, text = self._comparison(at, formula)
            evident = signs.meet(signs.expanded(evident.value), evident)
            signs.holds(evident, relation)
            same = f"{applied('Lemmas.sign_same', text, evident.proof)} {at.algebra.computed()}"
            proofs.append(f"Lemmas.sign_within {_signs(relation)} {at.algebra.fact(same)} eq_refl")
        return conjunction([*proofs, "I"])

    def relate(self, at: Run) -> None:
        """Make what ties the term to the next one a fact."""
        signs, algebra, own = at.scope.signs, at.algebra, at.method.own
        later = at.scope.run(clock=ahead(at.clock, 1))
        values = self.counting.values(at.k) | {CLOCK: at.k - 1}
        following, words = self.counting.values(later.k)[TERM], {CLOCK: f"({at.symbol(CLOCK)} - 1)"}
        outer = substituted(self.outer, values)
        given = applied("Lemmas.successor", own("next_term"), own("first_term"), at.clock)

        def defined() -> str:
            equation = f"{later.symbol(TERM)} = {at.instance(outer, words)}"
            return algebra.lemma(equation, f"{given} {from_one(at)}")

        if self.radicand is None:
            signs.signs(outer)
            signs.assume(stated(following - outer.value, "=", defined()))
            return
        radicand = substituted(self.radicand, values)
        evident, inside = signs.signs(radicand), at.instance(radicand, words)
        nonnegative = signs.compared("0", ">=", inside, evident)
        root = words[ROOT] = algebra.world.symbol(f"sqrt ({inside})")
        constant, slope = ratio.in_powers(outer.value, ROOT) or (ZERO, ONE)
        signs.invert(signs.expanded(slope))
        value = (following - constant) / slope
        solution = signs.scalar(value)
        solved = applied("Lemmas.root_from", signs.scalar(ONE / slope), root, solution, defined())
        algebra.define(root, solution, algebra.fact(f"{solved} {algebra.computed()}"))
        positive = algebra.lemma(f"0 <= {root}", applied("sqrt_pos", inside))
        squared = algebra.lemma(
            f"{root} * {root} = {inside}", applied("sqrt_sqrt", inside, nonnegative)
        )
        signs.assume(stated(value, ">=", positive))
        signs.assume(stated(value**2 - radicand.value, "=", squared))
