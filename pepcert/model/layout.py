"""A trace read as exact vectors over a Gram basis.

A layout splits each vector into parts, such that an expected inner product is a weighted sum of
the parts' inner products. Different spaces never meet, so the Gram matrix is block diagonal.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

from pepcert.exact.budget import spend
from pepcert.exact.forms import (
    Facts,
    Form,
    Inequality,
    MatrixInequality,
    Parts,
    Vec,
    dot,
    in_sector,
    linear,
    mix,
    total,
)
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import Gram, Sample, Site, interpolation
from pepcert.model.labels import Call, answer_of, place_of
from pepcert.statement.classes import ASSUMPTIONS
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Line, Outcome

Named = Iterator[tuple[str, Inequality | MatrixInequality]]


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


class Layout(ABC):
    name: str

    def __init__(self, setting: Setting) -> None:
        self.setting, self.trace = setting, setting.trace
        self.gram = Gram()
        self.sites: dict[tuple[str, int | None], Site] = {}
        self.maps: dict[tuple[str, str, int | None], LinearMap] = {}
        self.assumed: dict[str, Inequality] = {}
        self.suffix = ""  # marks the labels of later iterations and of single outcomes

    @abstractmethod
    def weights(self, space: str) -> list[Scalar]:
        """The weight of each part in an inner product."""

    @abstractmethod
    def fresh(self, name: str) -> Parts:
        """A state variable of which nothing is known."""

    @abstractmethod
    def outcomes(self) -> list[tuple[Scalar, Outcome]]:
        """The outcomes that must be run one by one."""

    @abstractmethod
    def mask(self, line: Line, vector: Parts, outcome: Outcome) -> Parts: ...

    @abstractmethod
    def call(self, line: Line, vector: Parts) -> tuple[Parts, list[Form]]:
        """A prox or a gradient, and the function's value there as a list of summands."""

    @abstractmethod
    def apply(self, name: str, vector: Parts) -> Parts: ...

    @abstractmethod
    def adjoint(self, name: str, vector: Parts) -> Parts: ...

    @abstractmethod
    def blockwise(self, name: str, u: Parts, v: Parts) -> Form:
        """The sum over blocks of <A_i u_i, A_i v_i>."""

    @abstractmethod
    def coupling_facts(self, name: str) -> Named: ...

    def combine(self, space: str, terms: list[tuple[Scalar, Parts]]) -> Parts:
        if not terms:
            return tuple({} for _ in self.weights(space))
        return mix(*((self.setting(factor), vector) for factor, vector in terms))

    def oracle(self, line: Line, vector: Parts) -> Parts:
        if line.op == "apply":
            return self.apply(line.of, vector)
        return self.adjoint(line.of, vector) if line.op == "adjoint" else self.call(line, vector)[0]

    def inner(self, space: str, u: Parts, v: Parts) -> Form:
        return dot(u, v, self.weights(space))

    def linear_map(self, part: str, target: str, *origin: str | int | None) -> LinearMap:
        key: tuple[str, str, int | None] = origin  # type: ignore[assignment]
        return self.maps.setdefault(key, LinearMap(target, key, part))

    def image(self, linear_map: LinearMap, vector: Vec) -> Vec:
        """Expanding first keeps A(2x) = 2 A(x) an identity, not a constraint."""
        for leaf in sorted(vector.keys() - linear_map.images.keys()):
            op, name, _ = linear_map.origin
            label = Call(op, name, self.gram.leaves[leaf].label, linear_map.part)
            origin = (*linear_map.origin, leaf)
            linear_map.images[leaf] = self.gram.leaf(label, linear_map.target, *origin)
        return linear((c, {linear_map.images[leaf]: ONE}) for leaf, c in vector.items())

    def sample(
        self, line: Line, block: int | None, spaces: list[str], vector: Parts
    ) -> tuple[Parts, Form]:
        """One oracle call on `vector`, whose parts lie in `spaces`: its answer and the value."""
        step = None if line.step is None else self.setting(line.step)
        curvature = self.setting.fixed_curvature(line.of)
        if curvature is not None:  # never negative, so the prox exists
            point = vector if step is None else mix((ONE / (1 + step * curvature), vector))
            value = total([(curvature / 2, dot(point, point))])
            return (mix((curvature, point)) if step is None else point), value
        tag = "" if block is None else f"[{block + 1}]"
        if (line.of, block) not in self.sites:
            rules = self.setting.classes(line.of)
            self.sites[line.of, block] = Site(line.of + tag, line.of, block, rules)
        site = self.sites[line.of, block]
        single_valued = self.trace.functions[line.of].single_valued
        spend(4 * len(site.samples) + 40)
        for old in site.samples:
            if step is not None and old.step == step and old.argument == vector:
                return old.point, old.value
            if step is None and old.point == vector and (single_valued or old.step is None):
                return old.slope, old.value
        new = self._new_sample(line, site, spaces, vector, step)
        site.samples.append(new)
        return (new.slope if step is None else new.point), new.value

    def _new_sample(
        self, line: Line, site: Site, spaces: list[str], vector: Parts, step: Scalar | None
    ) -> Sample:
        function = self.trace.functions[line.of]
        label = place_of(self.trace, line, self.suffix)
        while any(str(old.label) == str(label) for old in site.samples):
            label = label._replace(mark=label.mark + "'")
        answer, origin = answer_of(self.trace, line, label), ("call", site, len(site.samples))
        leaves = tuple(
            {self.gram.leaf(answer._replace(block=_tag(space)), space, *origin, k): ONE}
            for k, space in enumerate(spaces)
        )
        at = Call("value", line.of, label, _tag(site.label))
        value = self.gram.value(at, site) if function.is_function else Form()
        if step is None:
            return Sample(label, vector, leaves, value)
        slope = mix((ONE / step, vector), (-ONE / step, leaves))  # the prox's optimality condition
        return Sample(label, leaves, slope, value, vector, step)

    def assume(self, point: dict[str, Parts], slope: dict[str, Parts]) -> None:
        """Record the problem's assumptions at a point with `slope` in its subdifferential."""
        for name, sector in self.setting.assumptions().items():
            forms = (in_sector(sector, point[s], slope[s], self.weights(s)) for s in point)
            at = ", ".join(line + self.suffix for line in self.trace.point.values())
            label = ASSUMPTIONS[name].label
            self.assumed[f"{label} ({at})"] = Inequality(total((ONE, form) for form in forms))

    def adjointness(self, forward: LinearMap, backward: LinearMap) -> Named:
        """<A u, v> = <u, A^T v>."""
        labels = [leaf.label for leaf in self.gram.leaves]
        spend(20 * len(forward.images) * len(backward.images))
        for u, image in forward.images.items():
            for v, coimage in backward.images.items():
                form = Form(((ONE, {image: ONE}, {v: ONE}), (-ONE, {u: ONE}, {coimage: ONE})))
                name = f"adjoint {forward.label} ({labels[u]}, {labels[v]})"
                yield name, Inequality(form, equality=True)

    def facts(self) -> Facts:
        """What is known of the vectors and values created so far."""
        known: dict[str, Inequality | MatrixInequality] = dict(self.assumed)
        for site in self.sites.values():
            known.update(interpolation(site))
        for name in self.trace.couplings:
            for label, fact in self.coupling_facts(name):
                if isinstance(fact, Inequality) or fact.size:
                    known[label] = fact
        spaces = {space: tuple(members) for space, members in self.gram.spaces.items()}
        return Facts(spaces, len(self.gram.values), known)


def _tag(space: str) -> str:
    return space[space.index("[") :] if "[" in space else ""


def bounded(squared_bound: Scalar, linear_map: LinearMap) -> MatrixInequality:
    """|M u|^2 <= squared_bound |u|^2 for every combination u of the map's arguments."""
    return MatrixInequality(((squared_bound, linear_map.sources()), (-ONE, linear_map.results())))
