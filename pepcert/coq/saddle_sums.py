"""The inequalities of a saddle term that come from its being a sum over m blocks.

Write a_i for the change of term i's gradient in y between two x, and e_i for a_i less their mean.
Where the blocks are listed, each inequality is a sum over the terms or over their pairs. Otherwise
`library/reduction.v` has that sum for every m.
"""

from itertools import combinations

from pepcert.coq.slices import Slice, TruePair
from pepcert.coq.spelling import applied
from pepcert.coq.terms import Point, Proofs, Vector, joined
from pepcert.exact.numbers import ONE
from pepcert.model.saddle_facts import SaddleFact
from pepcert.statement.declarations import Map


def _of_term(along: Slice, block: int, a: TruePair, b: TruePair) -> str:
    """The hypothesis on that listed term's cross constant, between the two pairs."""
    at, term = along.at, along.term
    which = Map.GRAD_Y if along.side == "x" else Map.GRAD_X
    for pair in (a, b):  # Coq has to know the two gradients
        at.term_gradient(which, term.name, block, pair["x"][block], pair["y"])
    if along.side == "x":
        points = a["y"][0], a["x"][block], b["x"][block]
    else:
        points = a["x"][block], a["y"][0], b["y"][0]
    return " ".join([term.word(f"block_cross_{along.side}", block), *map(str, points)])


def _for_every_m(along: Slice, lemma: str, hypothesis: str, a: TruePair, b: TruePair) -> str:
    """That lemma of the reduction between the two pairs, from that hypothesis."""
    at, name = along.at, along.term.name
    for pair in (a, b):  # Coq has to know the vectors that the lemmas mention
        at.partial(Map.GRAD_X, name, pair["x"], pair["y"])
        at.partial(Map.GRAD_Y, name, pair["x"], pair["y"])
        at.term_deviations(name, pair["x"], pair["y"])
    points = map(joined, (along.fixed, a[along.side], b[along.side]))
    return " ".join([lemma, along.term.word(f"{hypothesis}_{along.side}"), *points])


def _summed(along: Slice, a: TruePair, b: TruePair) -> list[str]:
    """Proofs that add up to that of the terms' cross constants, over all the terms."""
    method = along.at.method
    if not method.unlisted:
        return [_of_term(along, block, a, b) for block in range(len(a["x"]))]
    lemma = f"Lemmas.summed_changes {method.some}" if along.side == "x" else "Lemmas.summed_blocks"
    return [_for_every_m(along, lemma, "block_cross", a, b)]


def _square(vector: Vector) -> str:
    return applied("dot_positive", vector.space, vector.text)


def block_cross(fact: SaddleFact, along: Slice, a: TruePair, b: TruePair) -> Proofs:
    """Return the proofs of a term's bound, or of m times that for the whole.

    In x, the squares of the a_i add up to |sum a_i|^2 / m + sum |e_i|^2.
    """
    if fact.term is not None:
        return [(ONE, _of_term(along, fact.term, a, b))]
    if fact.side == "y":
        return [(ONE, proof) for proof in _summed(along, a, b)]
    at = along.at
    m = at.number(at.trace.count(along.term.declared.x.space))
    spread = at.changes(along.term.name, a["x"], b["x"], a["y"])
    return [(m, proof) for proof in (*_summed(along, a, b), *map(_square, spread))]


def _with_block(base: Point, source: Point, block: int) -> Point:
    return [*base[:block], source[block], *base[block + 1 :]]


def deviations(fact: SaddleFact, along: Slice, a: TruePair, b: TruePair) -> Proofs:
    """Return the proofs of a bound on the e_i, by the terms' cross constant or by the whole's."""
    method = along.at.method
    if fact.sort == "block cross dev":
        return [(ONE, proof) for proof in _summed(along, a, b)]
    if method.unlisted:
        return [(ONE, _for_every_m(along, f"Lemmas.changes_bound {method.some}", "cross", a, b))]
    # Between the point that moves block i and the one that moves block j, the change is a_i - a_j.
    moved = [_with_block(b["x"], a["x"], block) for block in range(len(a["x"]))]
    return [(ONE, along.crossed(*pair)) for pair in combinations(moved, 2)]
