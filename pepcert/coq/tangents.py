"""The inequalities of `model.tangents`, convexity and the descent lemma, from the hypotheses."""

from collections.abc import Callable, Iterator
from functools import partial

from pepcert.coq.embedding import Embedding
from pepcert.coq.method import Piece
from pepcert.coq.oracles import Answer
from pepcert.coq.quantities import arguments
from pepcert.coq.reduction import in_the_mean
from pepcert.coq.terms import Point, Proofs, joined
from pepcert.model.gram import SampledTerm
from pepcert.model.labels import Place
from pepcert.model.tangents import Tangent, between_samples
from pepcert.statement.classes.definition import Sample


def _answers(embedding: Embedding, term: SampledTerm, sample: Sample) -> list[Answer]:
    """Those of one of the term's samples, or else of the solution."""
    numbers = (k for k, each in enumerate(term.samples) if each.label is sample.label)
    return embedding.answers(term, next(numbers, None))


def _instance(embedding: Embedding, tangent: Tangent, piece: Piece, a: Point, b: Answer) -> str:
    oracle = embedding.at.scope.oracles[piece]
    oracle.value(a), oracle.value(b.point)
    bounded = oracle.curvature(tangent.kind)[2]
    proof = f"Lemmas.{tangent.side}_parabola {bounded} {joined(a)} {b} {b.is_slope()}"
    return in_the_mean(embedding.method, proof) if a[0].is_drawn else proof


def _between_samples(embedding: Embedding, tangent: Tangent) -> Proofs:
    """The sum over the term's instances."""
    answers = (_answers(embedding, tangent.term, each) for each in (tangent.a, tangent.b))
    return [
        (share, _instance(embedding, tangent, piece, a.point, b))
        for (share, piece), a, b in zip(embedding.instances(tangent.term), *answers, strict=True)
    ]


def _at_drawn_point(embedding: Embedding, tangent: Tangent) -> Proofs:
    """The mean over the draw and over the terms. The point is a variable of the next state."""
    term, place, proofs = tangent.term, tangent.a.label, Proofs()
    assert isinstance(place, Place)
    instances = zip(embedding.instances(term), _answers(embedding, term, tangent.b), strict=True)
    for (share, piece), b in instances:
        for chance, later, _ in embedding.find(place.time):
            points = {each: u for _, each, u in arguments(later, term.function, Place(place.line))}
            proofs.append((share * chance, _instance(embedding, tangent, piece, points[piece], b)))
    return proofs


def of_tangents(embedding: Embedding) -> Iterator[tuple[str, Callable[[], Proofs]]]:
    """Yield the name of each such inequality, and what proves it."""
    for term in embedding.gram.terms.values():
        for each in between_samples(term):
            yield each.name, partial(_between_samples, embedding, each)
    for each in embedding.layout.at_drawn_points():
        yield each.name, partial(_at_drawn_point, embedding, each)
