"""The inequalities of a kernel and of a relatively smooth function, from their hypotheses."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import permutations

from pepcert.coq.embedding import Embedding
from pepcert.coq.kernel import Kernel
from pepcert.coq.oracles import Answer, Oracle
from pepcert.coq.spelling import bracketed
from pepcert.coq.terms import Proofs, joined
from pepcert.exact.forms import Parts
from pepcert.exact.numbers import ONE
from pepcert.statement.classes.definition import Kind
from pepcert.statement.declarations import KERNEL
from pepcert.statement.operations.gradient import GRADIENT


def convex_pair(kernel: Kernel, oracle: Oracle, kind: Kind, a: Answer, b: Answer) -> Proofs:
    """A relatively smooth function lies above its tangents."""

    def tangent(answer: Answer) -> str:
        (u,), (star,) = answer.point, oracle.star.point
        if u.form == star.form:
            where = f"or_intror {kernel.algebra.equal([u], [star])}"
        else:
            where = f"or_introl {kernel.is_inner(u)}"
        start = f"subgradient 0 {kernel.name('dom')} {oracle.member.name('value')} {u}"
        given = f"{oracle.member.further(kind)} {u} ({where})"
        return f"(eq_ind_r ({start}) ({given}) {answer.is_slope()})"

    oracle.value(a.point), oracle.value(b.point)
    return [(ONE, f"Lemmas.above {joined(a.point)} {tangent(b)} (proj1 {tangent(a)})")]


def _above(embedding: Embedding, function: str | None, first: Parts, second: Parts) -> Proofs:
    """The kernel's tangent at the second point, or that of L times it less the function."""
    at = embedding.at
    kernel, (a, b) = at.scope.kernel, map(embedding.kernel_point, (first, second))
    inside = f"(proj1 {kernel.tangent(a)})" if first[0] else kernel.name("finite")
    high, low = kernel.value(a), f"{kernel.value(b)} + dot {kernel.slope(b)} ({a} - {b})"
    tangent = kernel.tangent(b)
    if function is not None:
        oracle = at.scope.oracles[at.method.piece(function, 0)]
        kind = [kind for kind in oracle.member.kinds if kind.relative][-1]
        size = bracketed(at.scalar(oracle.member.kinds[kind][0]))
        (slope,) = at.answer(GRADIENT, oracle.piece, [b])
        high = f"{size} * {high} - {oracle.value([a])}"
        low = f"{size} * {kernel.value(b)} - {oracle.value([b])}"
        low += f" + dot ({size} *: {kernel.slope(b)} - {slope}) ({a} - {b})"
        tangent = f"({oracle.member.further(kind, 1)} {b} {kernel.is_inner(b)})"
    statement = f"{low} + 0 / 2 * sq ({a} - {b}) <= {high}"
    return [(ONE, at.algebra.lemma(statement, f"Lemmas.above {a} {tangent} {inside}"))]


def of_kernel(embedding: Embedding) -> Iterator[tuple[str, Callable[[], Proofs]]]:
    samples = embedding.gram.kernel.samples if embedding.gram.kernel else []
    points: dict[str, Parts] = {str(each.label): each.point for each in samples} | {"*": ({},)}
    for (a, first), (b, second) in permutations(points.items(), 2):
        yield f"convex {KERNEL} ({a}, {b})", partial(_above, embedding, None, first, second)
        for name in embedding.trace.functions:
            yield f"relative {name} ({a}, {b})", partial(_above, embedding, name, first, second)
