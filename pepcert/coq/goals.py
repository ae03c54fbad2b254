"""A goal, from the certificate's weighted inequalities and squares."""

from collections.abc import Callable, Sequence
from functools import reduce

from pepcert.coq.embedding import Embedding, Finder
from pepcert.coq.facts import Inequalities
from pepcert.coq.iteration import Iteration
from pepcert.coq.run import Run
from pepcert.coq.spelling import bracketed, conjunction
from pepcert.coq.squares import short_squares, whole
from pepcert.coq.terms import Proofs
from pepcert.exact.fields import Field
from pepcert.exact.forms import Facts, Form, Inequality
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.model.labels import Constant, Time
from pepcert.model.layout import Layout
from pepcert.proof.summands import Summand
from pepcert.report.identities import summands
from pepcert.statement.declarations import Outcome


def following(at: Run, outcome: Outcome) -> Run:
    later = at.following(outcome)
    assert isinstance(later, Run)
    return later


def by_outcomes(at: Run, layout: Layout) -> Finder:
    """A time counts the layout's outcomes, each of which may stand for several true ones."""

    def meant(number: int) -> list[Outcome]:
        known = layout.outcomes()[number][1].items()
        return [each for _, each in at.method.outcomes() if known <= each.items()]

    def find(time: Time) -> list[tuple[Scalar, Run, Outcome | None]]:
        runs = [at]
        for number in time.path or ():
            runs = [following(run, outcome) for run in runs for outcome in meant(number)]
        outcomes = [None] if time.outcome is None else meant(time.outcome)
        share = ONE / (len(runs) * len(outcomes))
        return [(share, run, outcome) for run in runs for outcome in outcomes]

    return find


def mean(at: Iteration, quantity: Callable[[Iteration], str]) -> str:
    """The expectation after the iteration, as Coq's `mean` unfolds, or over an unlisted draw."""
    if at.method.draws_any:
        return at.method.mean_over_draws(quantity(at.following({})))
    outcomes = at.method.outcomes()
    terms = (f"({bracketed(at.scalar(p))} * ({quantity(at.following(o))}) + " for p, o in outcomes)
    return "".join(terms) + "0" + ")" * len(outcomes)


def leads(at: Run, holds: Callable[[Run], str]) -> str:
    """The proof that the probabilities are a distribution, and that something holds afterwards."""
    signs, outcomes = at.scope.signs, at.method.outcomes()
    each = []
    for chance, outcome in outcomes:
        # The checker knows the sign of each draw's probability, but not always of their product.
        chances = [at.evaluated(p) for p in at.method.chances(outcome)]
        signed = reduce(signs.times, map(signs.expanded, chances), signs.expanded(ONE))
        nonnegative = signs.compared("0", ">=", at.scalar(chance), signed)
        each.append(conjunction([nonnegative, holds(following(at, outcome))]))
    total = "".join(f"({at.scalar(p)} + " for p, _ in outcomes) + "0" + ")" * len(outcomes)
    return conjunction([conjunction([*each, "I"]), signs.compared(total, "=", "1", ONE)])


def added(proofs: Sequence[str]) -> str:
    """That a sum is at least 0. In halves, since Coq repeats the statement of each partial sum."""
    if len(proofs) < 2:
        return f"({proofs[0]})" if proofs else "(Rle_refl 0)"
    half = len(proofs) // 2
    return f"(Lemmas.added {added(proofs[:half])}\n  {added(proofs[half:])})"


def written_out(goal: Form, facts: Facts, multipliers: Field) -> list[Summand]:
    """Return the summands of a goal whose evidence is a table of multipliers."""
    return summands(goal, facts, multipliers, short_squares)


class Goals:
    def __init__(self, at: Run, layout: Layout, find: Finder) -> None:
        self.embedding, self.signs = Embedding(at, layout, find), at.scope.signs
        self.inequalities = Inequalities(self.embedding)

    def _square(self, summand: Summand) -> Proofs:
        found = Proofs()
        for _, vector, _ in summand.form.products:
            leaf, (factor, entries) = next(iter(vector)), whole(list(vector.values()))
            if self.embedding.gram.leaves[leaf].label == Constant():
                unit = bracketed(self.signs.scalar(entries[0]))
                return [(factor, f"pow2_ge_0 {unit}")]
            parts = self.embedding.vector(dict(zip(vector, entries, strict=True)))
            share = factor * self.embedding.share(leaf)
            found += [(share, f"dot_positive {part.space} {part}") for part in parts]
        return found

    def _weighted(self, summand: Summand, facts: Facts) -> list[str]:
        signs, fact = self.signs, None if summand.name == "square" else facts.named(summand.name)
        for formula in summand.formulas:
            signs.signs(formula)
        weight = signs.signs(summand.written) if summand.written else signs.expanded(summand.weight)
        if not weight.value:
            return []
        if fact is None:
            proofs = self._square(summand)
        else:
            factor, along = whole(summand.along)
            given = self.inequalities.prove(summand.name, fact, along)
            proofs = [(factor * w, proof) for w, proof in given]
        if isinstance(fact, Inequality) and fact.equality:
            return [f"Lemmas.vanishing ({signs.scalar(w * weight.value)}) ({p})" for w, p in proofs]
        weights = (
            signs.times(signs.expanded(w), weight)
            if isinstance(weight.value, Ratio)
            else signs.expanded(w * weight.value)
            for w, _ in proofs
        )
        pairs = zip(weights, proofs, strict=True)
        return [f"Lemmas.weighted {signs.holds(w, '>=')} ({proof})" for w, (_, proof) in pairs]

    def prove(self, gap: str, summands: Sequence[Summand], facts: Facts) -> str:
        """That the gap is at least 0."""
        proofs = [proof for summand in summands for proof in self._weighted(summand, facts)]
        algebra = self.signs.algebra
        identity = algebra.computed(may_have_means=True)
        return algebra.fact(f"Lemmas.sum_is ({gap})\n  {added(proofs)}\n  {identity}")
