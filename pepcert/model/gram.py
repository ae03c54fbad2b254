"""The Gram basis: a new vector or value for each new answer of an oracle.

The solution is at the origin, and each function is tilted so that its value and its subgradient
there are zero (see `anchor`). An oracle asked the same question twice gives the same answer: a
set-valued prox or subdifferential stands for any one fixed selection.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, permutations
from typing import Any

from pepcert.exact import limits
from pepcert.exact.budget import spend
from pepcert.exact.errors import LimitError
from pepcert.exact.forms import Form, Inequality, Parts, Sector, dot, in_sector, mix, total
from pepcert.exact.numbers import HALF, ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.labels import Call, Label, Place
from pepcert.statement.classes import Curvature

WAY_OUT = (
    'use equal bounds on the blocks with lyapunov = "diagonal" or "state" and the direct engine'
)


@dataclass(frozen=True)
class Sample:
    """A point with a subgradient and a value. A prox call also has its argument and step."""

    label: Place
    point: Parts
    slope: Parts
    value: Form
    argument: Parts | None = None
    step: Scalar | None = None


@dataclass
class Site:
    """A function, or one block of a separable function, with its samples."""

    label: str
    function: str
    block: int | None
    rules: dict[str, Curvature | Sector]
    samples: list[Sample] = field(default_factory=list)


@dataclass(frozen=True)
class Leaf:
    """A basis vector. `origin` says how to compute it on a concrete problem."""

    label: Label
    space: str
    origin: tuple[Any, ...]


class Gram:
    def __init__(self) -> None:
        self.leaves: list[Leaf] = []
        self.spaces: dict[str, list[int]] = {}
        self.values: list[tuple[Call, Site, int]] = []  # label, and which sample

    def leaf(self, label: Label, space: str, *origin: object) -> int:
        members = self.spaces.setdefault(space, [])
        if len(members) >= limits.MATRIX_SIZE or len(self.leaves) >= limits.GRAM_VECTORS:
            raise LimitError(
                f"the model needs more than {limits.MATRIX_SIZE} vectors in one space, or "
                f"{limits.GRAM_VECTORS} in all; {WAY_OUT}"
            )
        members.append(len(self.leaves))
        self.leaves.append(Leaf(label, space, origin))
        return members[-1]

    def value(self, label: Call, site: Site) -> Form:
        """The function value of the sample that `site` gets next."""
        self.values.append((label, site, len(site.samples)))
        return Form(values={len(self.values) - 1: ONE})


def interpolation(site: Site) -> Iterator[tuple[str, Inequality]]:
    """The inequalities that the site's classes grant between its samples and the solution."""
    if not site.samples:
        return
    zero: Parts = tuple({} for _ in site.samples[0].point)
    everything = [*site.samples, Sample(Place("*"), zero, zero, Form())]
    for kind, rule in site.rules.items():
        spend(60 * len(everything) ** 2)
        forms: list[tuple[Sample, Sample, Form]]
        if isinstance(rule, Sector):
            pairs = combinations(everything, 2)
            forms = [(a, b, in_sector(rule, *_differences(a, b))) for a, b in pairs]
        elif rule.low is not None:
            forms = [(a, b, _above(a, b, rule)) for a, b in permutations(everything, 2)]
        else:
            # b minimises f + |. - argument|^2 / (2 step), so it does at least as well as a. This
            # is the convexity of the prox's potential. z* need not be an output of the prox, so
            # it takes no part.
            forms = [
                (a, b, _above(a, b, Curvature(-ONE / b.step, None)))
                for a, b in permutations(site.samples, 2)
                if b.step is not None and a.step == b.step
            ]
        name = "potential" if kind == "nonconvex" else kind
        for a, b, form in forms:
            yield f"{name} {site.label} ({a.label}, {b.label})", Inequality(form)


def _differences(a: Sample, b: Sample) -> tuple[Parts, Parts]:
    return mix((ONE, a.point), (-ONE, b.point)), mix((ONE, a.slope), (-ONE, b.slope))


def _above(a: Sample, b: Sample, rule: Curvature) -> Form:
    """f(a) is above the lower model of f at b."""
    assert rule.low is not None
    du, dv = _differences(a, b)
    gap = total(
        [(ONE, a.value), (-ONE, b.value), (-ONE, dot(b.slope, du)), (-rule.low / 2, dot(du, du))]
    )
    if rule.high is None:
        return gap
    # The usual inequality times high - low, which keeps it true where the two meet.
    excess = mix((ONE, dv), (-rule.low, du))
    return total([(rule.high - rule.low, gap), (-HALF, dot(excess, excess))])
