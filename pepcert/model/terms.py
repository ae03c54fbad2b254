"""The terms that a Lyapunov function can be made of.

They are the inner products of the features, and the functions' values. A pooled term treats all
blocks alike; a split term concerns single blocks.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import TypeVar

from pepcert.exact.budget import spend
from pepcert.exact.forms import Form, Parts, Vec, added, dot
from pepcert.model.enumerated import Enumerated
from pepcert.model.labels import Block, Call, Label, Place, Product, Term
from pepcert.model.layout import Layout
from pepcert.statement.declarations import Map
from pepcert.statement.trace import Trace


@dataclass
class Features:
    """What is computed from a state, by label."""

    vectors: dict[Label, tuple[str, Parts]] = field(default_factory=dict)  # space, vector
    images: dict[tuple[str, Place], Parts] = field(default_factory=dict)  # of a coupling at a point
    values: dict[tuple[str, Place], list[Form]] = field(default_factory=dict)  # of a function


L = TypeVar("L", bound=Label)


def _pairs(labels: list[L], diagonal: bool) -> Iterator[tuple[L, L]]:
    spend(15 * len(labels) ** 2)
    return ((a, b) for a, b in combinations_with_replacement(labels, 2) if a == b or not diagonal)


def _image(name: str, at: Place, block: Block) -> Call:
    return Call(Map.IMAGE, name, at._replace(block=block), block)


def _in_state(trace: Trace, space: str, label: Label) -> Label:
    """The vector whose plain inner products are those that V has of this one."""
    if space != trace.row_space:
        return label
    return Call(Map.OVER_ROOT, next(iter(trace.couplings)), label)


def pooled(layout: Layout, features: Features, diagonal: bool) -> dict[Term, Form]:
    """Return the terms that treat all blocks alike. A `diagonal` class has only squares."""
    vectors = dict(features.vectors)
    for label, (space, vector) in features.vectors.items():
        if (base := layout.trace.spaces[space].copies) and not diagonal:
            mean = layout.image(Map.AVERAGE, space, vector)
            vectors[Call(Map.AVERAGE, "mean", label)] = base, mean
    for (name, at), vector in features.images.items():
        target = layout.trace.couplings[name].target
        vectors[_image(name, at, None)] = target, layout.image(Map.IMAGE, name, vector)
    terms: dict[Term, Form] = {}
    for a, b in _pairs(list(vectors), diagonal):
        if vectors[a][0] == vectors[b][0]:
            space = vectors[a][0]
            term = Product(_in_state(layout.trace, space, a), _in_state(layout.trace, space, b))
            terms[term] = layout.in_state(*vectors[a], vectors[b][1])
    for name in layout.trace.couplings:
        given = {_image(k, at, "each"): v for (k, at), v in features.images.items() if k == name}
        for a, b in _pairs(list(given), diagonal):
            terms[Product(a, b, summed=True)] = layout.blockwise(name, given[a], given[b])
    for (function, at), summands in features.values.items():
        terms[Call(Map.VALUE, function, at)] = added(summands)
    return terms


def split(layout: Enumerated, features: Features, diagonal: bool) -> dict[Term, Form]:
    """Return the terms about single blocks."""
    spaces: dict[str, dict[Label, Vec]] = {}
    for label, (space, vector) in features.vectors.items():
        for tag, part in zip(layout.blocks[space], vector, strict=True):
            spaces.setdefault(layout.home(space, tag), {})[label._replace(block=tag)] = part
    for (name, at), vector in features.images.items():
        coupling = layout.trace.couplings[name]
        images = layout.block_images(name, vector)
        for tag, image in zip(layout.blocks[coupling.source], images, strict=True):
            spaces.setdefault(coupling.target, {})[_image(name, at, tag)] = image
    pairs = ((a, b, each) for each in spaces.values() for a, b in _pairs(list(each), diagonal))
    terms: dict[Term, Form] = {Product(a, b): dot((v[a],), (v[b],)) for a, b, v in pairs}
    for (function, at), summands in features.values.items():
        for i, form in enumerate(summands):
            terms[Call(Map.VALUE, function, at, i if len(summands) > 1 else None)] = form
    return terms
