"""The statement's words for a space whose blocks are not listed.

Such a space is one Coq space, the product of m others, with `library/blocks.v` as its definition.
A coupling, a separable function and a saddle term that is a sum are put together from those of the
blocks.
"""

from collections.abc import Iterator, Sequence

from pepcert.coq.iteration import Iteration
from pepcert.coq.method import Method
from pepcert.coq.spelling import bracketed, comment
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Map


def _factors(method: Method) -> str:
    """The name of the blocks' spaces."""
    return method.each(method.space(method.unlisted, 0))


def _index(method: Method) -> str:
    """The name that is bound to a block, which is the draw's if there is one."""
    return method.draws[0] if method.draws else method.spell("bound", "i")


def number(method: Method) -> Iterator[str]:
    """Yield the declaration of m, which comes before the parameters."""
    yield comment(f"There are {method.m} blocks, which are counted from 0.")
    yield f"Variable {method.m} : nat."
    yield f"Hypothesis {method.some} : (1 <= {method.m})%nat."


def fixed_number(at: Iteration) -> str:
    """Return the hypothesis that gives m its value, where the claim is for one number."""
    method = at.method
    count = at.scalar(method.trace.count(method.unlisted))
    return f"Hypothesis {method.own('number_of_blocks')} : INR {method.m} = {count}."


def product(method: Method) -> Iterator[str]:
    """Yield the declaration of the space."""
    space, factors, i = method.space(method.unlisted, 0), _factors(method), _index(method)
    yield comment(f"Block {i} of a vector of {space} lies in a space of its own, {factors} {i}.")
    yield f"Variable {factors} : nat -> Space."
    yield f"Notation {space} := (Blocks {method.m} {factors})."


def separable(method: Method, name: str, result: str, whole: str) -> Iterator[str]:
    """Yield a variable for each block, and the definition that `whole` makes of them."""
    i, space = _index(method), method.space(method.unlisted, 0)
    yield f"Variable {method.each(name)} : forall {i}, {_factors(method)} {i} -> {result}."
    yield f"Definition {name} : {space} -> {result} := {whole} {method.m} {method.each(name)}."


def for_every(method: Method) -> str:
    """Return the start of a hypothesis about each block."""
    i = _index(method)
    return f"forall {i}, ({i} < {method.m})%nat ->"


def terms_of_a_sum(method: Method, heads: Sequence[str], y: str) -> tuple[list[str], list[str]]:
    """Return the lines that declare a saddle term and its gradients, and those of one term.

    The `heads` are the names of the three, and `y` is the space of the second variable.
    """
    i, lines = _index(method), []
    x, wholes = f"{_factors(method)} {i}", ("sum_of_terms", "block_by_block", "term_by_term")
    for head, result, whole in zip(heads, ("R", x, y), wholes, strict=True):
        lines += [
            f"Variable {method.each(head)} : forall {i}, {x} -> {y} -> {result}.",
            f"Notation {head} := ({whole} {method.m} {method.each(head)}).",
        ]
    return lines, [f"{method.each(head)} {i}" for head in heads]


def coupling(at: Iteration, name: str, bound: Scalar | None) -> Iterator[str]:
    """Yield the blocks of a coupling, with their adjoints and their `bound`, and the whole map."""
    method, i = at.method, _index(at.method)
    u, v = (method.spell("bound", word) for word in "uv")
    whole, adjoint = (method.operator(op, name, 0) for op in (Map.IMAGE, Map.ADJOINT))
    forward, backward = method.each(whole), method.each(adjoint)
    x, y = f"{_factors(method)} {i}", method.ends(Map.IMAGE, name, 0)[1]
    every = f"{for_every(method)}\n  forall {u}"
    yield comment(f"Each block of {name} has an adjoint, which makes both linear.")
    yield f"Variable {forward} : forall {i}, {x} -> {y}."
    yield f"Variable {backward} : forall {i}, {y} -> {x}."
    yield (
        f"Hypothesis {method.operator('each_adjoint_of', name, 0)} : {every} {v}, "
        f"dot ({forward} {i} {u}) {v} = dot {u} ({backward} {i} {v})."
    )
    if bound is not None:
        yield (
            f"Hypothesis {method.operator('each_bound', name, 0)} : {every}, "
            f"sq ({forward} {i} {u}) <= {bracketed(at.scalar(bound))} ^ 2 * sq {u}."
        )
    yield f"Notation {whole} := (coupled {method.m} {forward})."
    yield f"Notation {adjoint} := (transposed {method.m} {backward})."
