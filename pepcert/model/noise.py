"""Which basis vectors are orthogonal, because one of them has the mean 0 given the other.

With noise, a basis vector is a random vector, and an inner product is an expectation. Each
inequality of the model holds for every realisation, and so for those. The draws that a layout lists
stay listed: a vector after them is the one given that outcome.

An estimate's noise has the mean 0 given all that came before it, and so has its image under a
coupling. What came before is: the state that the run starts from, the answers of earlier lines, and
whatever these determine. That is an image, or an answer that is unique. A choice that is made later
may depend on the noise.

The entries of a table of noise are independent, and so orthogonal. If there are n of them, with the
mean square T, then their mean has the square T / n, and their deviations have T - T / n.

In `drawn`, a draw takes one entry of each table that it reads. Those have the inner products of the
tables. A table of deviations has the mean 0, so its entry is orthogonal to all that does not depend
on that draw.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations_with_replacement
from math import inf

from pepcert.exact.budget import spend
from pepcert.exact.forms import Form, Inequality, Parts, total
from pepcert.exact.numbers import ONE
from pepcert.exact.signs import Domain
from pepcert.model.gram import Chosen, Gram, Leaf, Paired, Query, Sampled, Taken
from pepcert.statement.operations.sampling import Sampling
from pepcert.statement.setting import Setting


def _leaves(*vectors: Parts) -> set[int]:
    return {leaf for vector in vectors for part in vector for leaf in part}


def _answers_point(query: Query) -> bool:
    return isinstance(op := query.line.op, Sampling) and op.answers_point


def _history(leaf: Leaf) -> tuple[set[int], list[Query]]:
    """The basis vectors that it is computed from, and the calls that may have had a choice."""
    match leaf.origin:
        case int(source):
            return {source}, []
        case Taken(query, source):
            return {source}, [query]
        case Chosen(query, inputs):
            return _leaves(*inputs), [query]
        case Paired(x, y, since):
            return _leaves(*(each.vector for each in (x, y, since) if each)), []
        case Sampled(term, number):
            sample, queries = term.samples[number], term.queries[number : number + 1]
            # A gradient at a prox's answer shares its sample, but says nothing of that answer.
            is_point = sample.argument is not None
            shared = (each for listed in queries for each in listed)  # the kernel has none
            asked = [each for each in shared if _answers_point(each) == is_point]
            is_unique = any(k.setting.has_one_answer(k.line, Domain()) for k in asked)
            return _leaves(sample.argument or sample.point), [] if is_unique else asked
    return set(), []


def independent(gram: Gram, is_blind: Callable[[Leaf, list[Query]], bool]) -> set[int]:
    """Return the basis vectors whose inputs are such, and whose own choice, if any, `is_blind`."""
    found: set[int] = set()
    spend(20 * len(gram.leaves))
    for index, leaf in enumerate(gram.leaves):
        inputs, queries = _history(leaf)
        if inputs <= found and (not queries or is_blind(leaf, queries)):
            found.add(index)
    return found


def _moment(gram: Gram, query: Query) -> tuple[float, bool, int]:
    """The call's place in the order of a run. The lines that make the start come first."""
    (name, iteration), lines = (query.line.name, query.time.iteration), query.setting.trace.lines
    is_opening = iteration == 0 and name in gram.opening
    return inf if iteration is None else iteration, not is_opening, list(lines).index(name)


def _before(gram: Gram, noise: Query) -> set[int]:
    """The basis vectors that came before that noise."""
    moment = _moment(gram, noise)

    def is_earlier(query: Query) -> bool:
        is_line = query.setting.trace.lines.get(query.line.name) is query.line
        is_on_the_way = query.time._replace(repeats=0).leads_to(noise.time)
        return is_line and is_on_the_way and _moment(gram, query) < moment

    return independent(gram, lambda _, queries: any(map(is_earlier, queries)))


def without_draw(gram: Gram, draw: str) -> set[int]:
    """Return the basis vectors that do not depend on that draw of a run's first iteration."""

    def is_blind(leaf: Leaf, queries: list[Query]) -> bool:
        if isinstance(leaf.origin, Taken):
            return leaf.origin.query.line.of != draw
        return all(k.time.iteration == 0 and not k.line.random for k in queries)

    return independent(gram, is_blind)


def _product(a: int, b: int) -> Form:
    return Form(((ONE, {a: ONE}, {b: ONE}),))


def _orthogonal(
    gram: Gram, centred: Iterable[int], others: set[int]
) -> Iterator[tuple[str, Inequality]]:
    for a in centred:
        leaf = gram.leaves[a]
        spend(20 * len(gram.spaces[leaf.space]))
        for b in (k for k in gram.spaces[leaf.space] if k in others and k != a):
            yield (
                f"unbiased ({leaf.label}, {gram.leaves[b].label})",
                Inequality(_product(a, b), True),
            )


def _with_images(gram: Gram, leaves: Iterable[int]) -> list[int]:
    found = list(leaves)
    for index, leaf in enumerate(gram.leaves):
        if isinstance(leaf.origin, int) and leaf.origin in found:
            found.append(index)
    return found


def _of_estimates(gram: Gram, setting: Setting) -> Iterator[tuple[str, Inequality]]:
    calls: dict[object, tuple[Query, list[int]]] = {}
    for index, leaf in enumerate(gram.leaves):
        if isinstance(leaf.origin, Chosen) and (query := leaf.origin.query).line.op.is_noise:
            calls.setdefault((query.line.name, query.time), (query, []))[1].append(index)
    for query, own in calls.values():
        yield from _orthogonal(gram, _with_images(gram, own), _before(gram, query))
        if query.line.space != setting.trace.table:
            continue
        for k, entry in enumerate(own):
            yield from _orthogonal(gram, [entry], set(own[:k]))
        if gram.leaves[own[-1]].label.block == "deviations":
            (mean, apart), n = own, setting.blocks(query.line.space)
            form = total([(n - 1, _product(mean, mean)), (-ONE, _product(apart, apart))])
            yield f"independent ({gram.leaves[mean].label})", Inequality(form, equality=True)


def _of_draws(gram: Gram) -> Iterator[tuple[str, Inequality]]:
    entries: dict[str, dict[int, int]] = {}
    for index, leaf in enumerate(gram.leaves):
        if isinstance(leaf.origin, Taken):
            entries.setdefault(leaf.origin.query.line.of, {})[index] = leaf.origin.source
    for draw, sources in entries.items():
        yield from _orthogonal(gram, sources, without_draw(gram, draw))
        for a, b in combinations_with_replacement(sources, 2):
            form = total([(ONE, _product(a, b)), (-ONE, _product(sources[a], sources[b]))])
            where = f"{gram.leaves[a].label}, {gram.leaves[b].label}"
            yield f"uniform ({where})", Inequality(form, equality=True)


def noise_facts(gram: Gram, setting: Setting) -> Iterator[tuple[str, Inequality]]:
    """Yield the equations that follow from the means of the estimates and of the draws."""
    yield from _of_estimates(gram, setting)
    yield from _of_draws(gram)
