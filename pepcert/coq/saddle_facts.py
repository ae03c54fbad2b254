"""The inequalities of `model.saddle_facts`, from the hypotheses on a saddle term.

With one variable fixed, the term is a function of its class. A term of a sum has the inequalities
of that function between two points that differ only in its block. The facts that add up over the
terms are in `saddle_sums.py`.
"""

from collections.abc import Callable, Iterator
from functools import partial

from pepcert.coq import saddle_sums
from pepcert.coq.embedding import Embedding
from pepcert.coq.slices import Slice, TruePair
from pepcert.coq.terms import Proofs, joined
from pepcert.exact.numbers import ONE
from pepcert.model.saddle_facts import SIDES, SaddleFact, Sort, other, saddle_facts

#: From a fact, the slice through its first node, and its two nodes in the true run.
_Prover = Callable[[SaddleFact, Slice, TruePair, TruePair], Proofs]


def _curvature(fact: SaddleFact, along: Slice, a: TruePair, b: TruePair) -> Proofs:
    first, second = along.sample(a[fact.side]), along.sample(b[fact.side])
    given = f"{along.bounded} {first} {second} {first.is_slope} {second.is_slope} {along.order()}"
    return [(ONE, f"Lemmas.interpolation {given}")]


def _flat(fact: SaddleFact, along: Slice, a: TruePair, b: TruePair) -> Proofs:
    end, base = along.sample(a[fact.side]), along.sample(b[fact.side])
    given = f"{along.bounded} {base} {joined(end.point)} {base.is_slope} {along.is_flat()}"
    return [(ONE, f"Lemmas.fixed_value {given}")]


def _cross(fact: SaddleFact, along: Slice, a: TruePair, b: TruePair) -> Proofs:
    return [(ONE, along.crossed(a[fact.side], b[fact.side]))]


def _monotone(fact: SaddleFact, along: Slice, a: TruePair, b: TruePair) -> Proofs:
    """Each of the two corners is above the parabola from each node. The values cancel."""
    proofs = Proofs()
    for side in SIDES:
        for start, towards in ((a, b), (b, a)):
            edge = along.through(side, start)
            base, corner = edge.sample(start[side]), edge.sample(towards[side])
            given = f"{edge.bounded} {joined(corner.point)} {base} {base.is_slope}"
            proofs.append((ONE, f"Lemmas.above_parabola {given}"))
    return proofs


def _lipschitz(fact: SaddleFact, along: Slice, a: TruePair, b: TruePair) -> Proofs:
    """From a along this side to a corner, and from there across to b."""
    side, across = fact.side, along.through(other(fact.side), b)
    start, corner = along.sample(a[side]), along.sample(b[side])
    given = f"{along.bounded} {start} {corner} {start.is_slope} {corner.is_slope} {along.order()}"
    crossed = across.crossed(a[across.side], b[across.side])
    if side == "y":  # the slopes are those of -phi
        crossed = f"(Lemmas.negated {crossed})"
    return [(ONE, f"Lemmas.by_a_corner {given} {along.cross_is_nonnegative()} {crossed}")]


_PROVERS: dict[Sort, _Prover] = {
    "curvature": _curvature,
    "flat": _flat,
    "cross": _cross,
    "block cross": saddle_sums.block_cross,
    "block cross dev": saddle_sums.deviations,
    "cross dev": saddle_sums.deviations,
    "monotone": _monotone,
    "lipschitz": _lipschitz,
}


def _prove(embedding: Embedding, name: str, fact: SaddleFact) -> Proofs:
    a, b = (
        dict(zip(SIDES, embedding.pair(name, node.x, node.y, fact.term), strict=True))
        for node in (fact.a, fact.b)
    )
    along = Slice(embedding.at, embedding.at.scope.problem.saddles[name], fact.side, a)
    return _PROVERS[fact.sort](fact, along, a, b)


def of_saddles(embedding: Embedding) -> Iterator[tuple[str, Callable[[], Proofs]]]:
    """Yield the name of each inequality of a saddle term, and what proves it."""
    for name, samples in embedding.gram.saddles.items():
        for fact in saddle_facts(samples, embedding.layout.setting):
            yield fact.name, partial(_prove, embedding, name, fact)
