"""The terms that a Lyapunov function can be made of.

Each is a function of the state alone, so that the same term at the next state is its value one
iteration later. A pooled term treats all blocks alike; a split term concerns single blocks.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations_with_replacement

from pepcert.exact.forms import Form, Parts, Vec, dot, total
from pepcert.exact.numbers import ONE
from pepcert.model.enumerated import Enumerated
from pepcert.model.layout import Layout


@dataclass
class Features:
    """What is computed from a state, by label."""

    vectors: dict[str, tuple[str, Parts]] = field(default_factory=dict)  # space, vector
    images: dict[tuple[str, str], Parts] = field(default_factory=dict)  # of coupling and argument
    values: dict[tuple[str, str], list[Form]] = field(default_factory=dict)  # of function and point


def _name(a: str, b: str) -> str:
    return f"|{a}|^2" if a == b else f"<{a}, {b}>"


def _pairs(labels: list[str], diagonal: bool) -> Iterator[tuple[str, str]]:
    return ((a, b) for a, b in combinations_with_replacement(labels, 2) if a == b or not diagonal)


def pooled(layout: Layout, features: Features, diagonal: bool) -> dict[str, Form]:
    vectors = dict(features.vectors)
    for (name, label), vector in features.images.items():
        target = layout.trace.couplings[name].target
        vectors[f"{name}({label})"] = target, layout.apply(name, vector)
    terms = {
        _name(a, b): layout.inner(vectors[a][0], vectors[a][1], vectors[b][1])
        for a, b in _pairs(list(vectors), diagonal)
        if vectors[a][0] == vectors[b][0]
    }
    for name in layout.trace.couplings:
        given = {label: v for (coupling, label), v in features.images.items() if coupling == name}
        for a, b in _pairs(list(given), diagonal):
            label = "sum " + _name(f"{name}[i]({a}[i])", f"{name}[i]({b}[i])")
            terms[label] = layout.blockwise(name, given[a], given[b])
    for (function, label), summands in features.values.items():
        terms[f"{function}({label})"] = total((ONE, form) for form in summands)
    return terms


def split(layout: Enumerated, features: Features, diagonal: bool) -> dict[str, Form]:
    spaces: dict[str, dict[str, Vec]] = {}
    for label, (space, vector) in features.vectors.items():
        for tag, part in zip(layout.tags[space], vector, strict=True):
            spaces.setdefault(space + tag, {})[label + tag] = part
    for (name, label), vector in features.images.items():
        coupling = layout.trace.couplings[name]
        images = layout.block_images(name, vector)
        for tag, image in zip(layout.tags[coupling.source], images, strict=True):
            spaces.setdefault(coupling.target, {})[f"{name}{tag}({label}{tag})"] = image
    terms = {
        _name(a, b): dot((vectors[a],), (vectors[b],))
        for vectors in spaces.values()
        for a, b in _pairs(list(vectors), diagonal)
    }
    for (function, label), summands in features.values.items():
        for i, form in enumerate(summands):
            terms[function + (f"[{i + 1}]" if len(summands) > 1 else "") + f"({label})"] = form
    return terms
