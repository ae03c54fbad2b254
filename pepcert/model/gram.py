"""The Gram basis: a new vector or value for each new answer of an oracle.

The solution is at the origin, and each function is tilted so that its value and its subgradient
there are zero (see `anchor`). An oracle asked the same question twice gives the same answer,
unless one of the calls chooses anew. Where it had a choice, `premises` makes that a hypothesis.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pepcert.exact import limits
from pepcert.exact.budget import spend
from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.forms import Form, Inequality, Parts, Vec, dot, linear, mix, total
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.labels import Call, Constant, Label
from pepcert.statement.classes import CLASSES
from pepcert.statement.classes.definition import NO_UNIT, Curvature, Sample, Sector, uses_no_unit
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Line

WAY_OUT = (
    'use equal bounds on the blocks with lyapunov = "diagonal" or "state" and the direct engine'
)


class Asked(NamedTuple):
    """One call of an oracle."""

    line: Line
    suffix: str
    iteration: int | None  # counted from the model's first; None at the mean of the iterates
    setting: Setting


@dataclass
class Site:
    """A function, or one block of a separable function, with its samples."""

    label: str
    function: str
    block: int | None
    rules: dict[str, Curvature | Sector]
    samples: list[Sample] = field(default_factory=list)
    #: The calls that each sample answers, by its index.
    calls: dict[int, list[Asked]] = field(default_factory=dict)
    #: For classes with `extra`: their constants, and the slope at the solution.
    constants: dict[str, tuple[Scalar, ...]] = field(default_factory=dict)
    slope: Parts | None = None  # at the solution, where the tilt leaves one
    tilt: Vec = field(default_factory=dict)


@dataclass(frozen=True)
class Leaf:
    """A basis vector. `origin` says how to compute it on a concrete problem."""

    label: Label
    space: str
    origin: tuple[Any, ...]


@dataclass
class LinearMap:
    """A linear map, known on some basis vectors: each has a basis vector as its image."""

    target: str
    origin: tuple[str, str, int | None]  # operation, coupling, block
    part: str  # the block as labels spell it
    images: dict[int, int] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return self.origin[1] + self.part + "^T" * (self.origin[0] == "adjoint")

    def sources(self) -> tuple[Vec, ...]:
        return tuple({leaf: ONE} for leaf in self.images)

    def results(self) -> tuple[Vec, ...]:
        return tuple({leaf: ONE} for leaf in self.images.values())


@dataclass
class Gram:
    """Every answer so far. A finished model's is closed, and can only repeat them."""

    leaves: list[Leaf] = field(default_factory=list)
    spaces: dict[str, list[int]] = field(default_factory=dict)
    values: list[tuple[Call, Site, int]] = field(default_factory=list)  # and which sample
    sites: dict[tuple[str, int | None], Site] = field(default_factory=dict)
    maps: dict[tuple[str, str, int | None], LinearMap] = field(default_factory=dict)
    assumed: dict[str, Inequality] = field(default_factory=dict)
    #: Each iteration's point, and the element of the subdifferential there.
    measured: dict[str, tuple[dict[str, Parts], dict[str, Parts]]] = field(default_factory=dict)
    named: dict[str, int] = field(default_factory=dict)  # the leaves that are found by their label
    kernel: Site | None = None  # of the mirror steps
    closed: bool = False

    def leaf(self, label: Label, space: str, *origin: object) -> int:
        if self.closed:
            raise LookupError(f"{label} is not a vector of this model")
        members = self.spaces.setdefault(space, [])
        if len(members) >= limits.MATRIX_SIZE or len(self.leaves) >= limits.GRAM_VECTORS:
            raise LimitError(
                f"the model needs more than {limits.MATRIX_SIZE} vectors in one space, or "
                f"{limits.GRAM_VECTORS} in all; {WAY_OUT}"
            )
        members.append(len(self.leaves))
        self.leaves.append(Leaf(label, space, origin))
        return members[-1]

    def once(self, label: Label, space: str, *origin: object) -> Vec:
        if str(label) not in self.named:
            self.named[str(label)] = self.leaf(label, space, *origin)
        return {self.named[str(label)]: ONE}

    @property
    def has_unit(self) -> bool:
        return "1" in self.named

    def one(self) -> Form:
        """The number 1, as the squared norm of a vector in a space of its own, made if need be."""
        unit = self.once(Constant("1"), "1", "unit")
        return dot((unit,), (unit,))

    def value(self, label: Call, site: Site) -> Form:
        """The function value of the sample that `site` gets next."""
        self.values.append((label, site, len(site.samples)))
        return Form(values={len(self.values) - 1: ONE})

    def linear_map(
        self, part: str, target: str, op: str, name: str, block: int | None
    ) -> LinearMap:
        return self.maps.setdefault((op, name, block), LinearMap(target, (op, name, block), part))

    def image(self, linear_map: LinearMap, vector: Vec) -> Vec:
        """Expanding first keeps A(2x) = 2 A(x) an identity, not a constraint."""
        op, name, block = linear_map.origin
        for leaf in sorted(vector.keys() - linear_map.images.keys()):
            label = Call(op, name, self.leaves[leaf].label, linear_map.part)
            linear_map.images[leaf] = self.leaf(label, linear_map.target, op, name, block, leaf)
        return linear((c, {linear_map.images[leaf]: ONE}) for leaf, c in vector.items())


def interpolation(site: Site, gram: Gram) -> Iterator[tuple[str, Inequality]]:
    """The inequalities that the site's classes grant between its samples and the solution."""
    zero: Parts = tuple({} for _ in site.samples[0].point)
    everything = [*site.samples, Sample("*", zero, site.slope or zero, Form())]
    for kind, rule in site.rules.items():
        spend(60 * len(everything) ** 2)
        if extra := CLASSES[kind].extra:
            tilt = (site.tilt,)
            true = [
                replace(
                    s,
                    slope=mix((ONE, s.slope), (ONE, tilt)),
                    value=total([(ONE, s.value), (ONE, dot(tilt, s.point))]),
                )
                for s in everything
            ]
            one = gram.one() if gram.has_unit else NO_UNIT
            for where, fact in extra(true[:-1], true[-1], one, *site.constants[kind]):
                if not uses_no_unit(fact):
                    raise InputError(f"the class {kind} uses the number 1 only for some samples")
                yield f"{kind} {site.label} ({where})", fact
            continue
        name = "potential" if kind == "nonconvex" else kind
        for a, b, form in rule.inequalities(everything):
            yield f"{name} {site.label} ({a.label}, {b.label})", Inequality(form)
