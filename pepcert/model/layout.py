"""A trace read as exact vectors over a Gram basis.

A layout splits each vector into parts, such that an expected inner product is a weighted sum of
the parts' inner products. Different spaces never meet, so the Gram matrix is block diagonal.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from pepcert.exact.budget import spend
from pepcert.exact.forms import (
    Facts,
    Form,
    Inequality,
    MatrixInequality,
    Parts,
    dot,
    mix,
    total,
)
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import Gram, LinearMap, Site, interpolation
from pepcert.model.labels import Call, answer_of, place_of
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes.definition import Sample
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Line, Outcome, Trace, combined, run

Named = Iterator[tuple[str, Inequality | MatrixInequality]]


@dataclass(frozen=True)
class Layout(ABC):
    """It holds no state of its own. The same question always gets the same answer from `gram`."""

    name: ClassVar[str]
    setting: Setting
    gram: Gram = field(default_factory=Gram)
    suffix: str = ""  # marks the labels of later iterations and of single outcomes

    @property
    def trace(self) -> Trace:
        return self.setting.trace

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

    def sample(
        self, line: Line, block: int | None, tags: list[str], vector: Parts
    ) -> tuple[Parts, Form]:
        """One oracle call on `vector`, whose parts are the blocks `tags`: answer and value."""
        step = self.setting(line.step) if line.op == "prox" else None
        curvature = self.setting.fixed_curvature(line.of)
        if curvature is not None:  # never negative, so the prox exists
            point = vector if step is None else mix((ONE / (1 + step * curvature), vector))
            value = total([(curvature / 2, dot(point, point))])
            return (mix((curvature, point)) if step is None else point), value
        label = line.of + ("" if block is None else tags[0])
        new_site = Site(label, line.of, block, self.setting.classes(line.of))
        site = self.gram.sites.setdefault((line.of, block), new_site)
        single_valued = self.trace.functions[line.of].single_valued
        spend(4 * len(site.samples) + 40)
        for old in site.samples:
            if step is not None and old.step == step and old.argument == vector:
                return old.point, old.value
            if step is None and old.point == vector and (single_valued or old.step is None):
                return old.slope, old.value
        new = self._new_sample(line, site, tags, vector, step)
        site.samples.append(new)
        return (new.slope if step is None else new.point), new.value

    def _new_sample(
        self, line: Line, site: Site, tags: list[str], vector: Parts, step: Scalar | None
    ) -> Sample:
        function = self.trace.functions[line.of]
        label = place_of(self.trace, line, self.suffix)
        while any(str(old.label) == str(label) for old in site.samples):
            label = label._replace(mark=label.mark + "'")
        answer, origin = answer_of(self.trace, line, label), ("call", site, len(site.samples))
        leaves: Parts = tuple(
            {self.gram.leaf(answer._replace(block=tag), line.space + tag, *origin, k): ONE}
            for k, tag in enumerate(tags)
        )
        at = Call("value", line.of, label, "" if site.block is None else tags[0])
        value = self.gram.value(at, site) if function.is_function else Form()
        if step is None:
            return Sample(label, vector, leaves, value)
        slope = mix((ONE / step, vector), (-ONE / step, leaves))  # the prox's optimality condition
        return Sample(label, leaves, slope, value, vector, step)

    def run(self, known: Mapping[str, Parts], outcome: Outcome | None) -> dict[str, Parts]:
        """Run the lines before the draws, or those after them, and note the assumptions."""
        trace = self.trace
        values = run(trace, self, known, outcome)
        needed = [*trace.subgradient.values(), dict.fromkeys(trace.point.values(), ONE)]
        if trace.point and any(map(trace.is_random, needed)) == (outcome is not None):
            point = {space: values[line] for space, line in trace.point.items()}
            slope = {s: combined(self, s, d, values) for s, d in trace.subgradient.items()}
            self.gram.measured[self.suffix] = point, slope
            self.assume(
                point, slope, ", ".join(line + self.suffix for line in trace.point.values())
            )
        return values

    def facts(self) -> Facts:
        """What is known of the vectors and values that have been created."""
        gram = self.gram
        known: dict[str, Inequality | MatrixInequality] = dict(gram.assumed)
        for site in gram.sites.values():
            known.update(interpolation(site))
        for name in self.trace.couplings:
            found = self.coupling_facts(name)
            known.update(
                (k, fact) for k, fact in found if isinstance(fact, Inequality) or fact.size
            )
        return Facts(
            {space: tuple(ks) for space, ks in gram.spaces.items()}, len(gram.values), known
        )

    def assume(self, point: dict[str, Parts], slope: dict[str, Parts], at: str) -> None:
        """Record the problem's assumptions at a point with `slope` in its subdifferential."""
        for name, sector in self.setting.assumptions().items():
            forms = (sector.form(point[s], slope[s], self.weights(s)) for s in point)
            label = ASSUMPTIONS[name].label
            self.gram.assumed[f"{label} ({at})"] = Inequality(total((ONE, form) for form in forms))

    def adjointness(self, forward: LinearMap, backward: LinearMap) -> Named:
        """<A u, v> = <u, A^T v>."""
        labels = [leaf.label for leaf in self.gram.leaves]
        spend(20 * len(forward.images) * len(backward.images))
        for u, image in forward.images.items():
            for v, coimage in backward.images.items():
                form = Form(((ONE, {image: ONE}, {v: ONE}), (-ONE, {u: ONE}, {coimage: ONE})))
                name = f"adjoint {forward.label} ({labels[u]}, {labels[v]})"
                yield name, Inequality(form, equality=True)


def bounded(squared_bound: Scalar, linear_map: LinearMap) -> MatrixInequality:
    """|M u|^2 <= squared_bound |u|^2 for every combination u of the map's arguments."""
    return MatrixInequality(((squared_bound, linear_map.sources()), (-ONE, linear_map.results())))
