"""A trace read as exact vectors over a Gram basis.

A layout splits each vector into parts, such that an expected inner product is a weighted sum of
the parts' inner products. Different spaces never meet, so the Gram matrix is block diagonal.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from pepcert.exact.budget import spend
from pepcert.exact.errors import InputError
from pepcert.exact.forms import (
    Facts,
    Form,
    Inequality,
    MatrixInequality,
    Parts,
    Vec,
    dot,
    linear,
    mix,
    total,
)
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.model.gram import Asked, Gram, LinearMap, Site, interpolation
from pepcert.model.kernel import mirror_step
from pepcert.model.labels import Call, Constant, Place, answer_of, place_of
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes import CLASSES
from pepcert.statement.classes.definition import Sample
from pepcert.statement.setting import Setting
from pepcert.statement.trace import ERRORS, TABLE_OPS, Line, Outcome, Trace, combined, run

Named = Iterator[tuple[str, Inequality | MatrixInequality]]


class NotSymmetricError(InputError):
    """The symmetric layout cannot express this scenario."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"the symmetric model does not apply: {cause}")


@dataclass(frozen=True)
class Layout(ABC):
    """It holds no state of its own. The same question always gets the same answer from `gram`."""

    name: ClassVar[str]
    setting: Setting
    gram: Gram = field(default_factory=Gram)
    suffix: str = ""  # marks the labels of later iterations and of single outcomes
    iteration: int | None = 0  # counted from the model's first; None at the mean of the iterates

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

    def spread(self, vector: Parts) -> Parts:
        """The table that has the vector in every entry."""
        raise NotSymmetricError("it has no finite sum")

    def mean(self, table: Parts) -> Parts:
        raise NotSymmetricError("it has no finite sum")

    def slope_at_solution(self, block: int | None) -> Parts:
        """What a noisy trace keeps of it, for a site of the finite sum."""
        raise NotSymmetricError("it has no finite sum")

    def variance(self) -> Form:
        """The mean squared norm of those."""
        raise NotSymmetricError("it has no finite sum")

    def home(self, space: str, tag: str) -> str:
        """The Gram space of a part. A table's entries lie in the space that they are copies of."""
        return self.trace.spaces[space].copies or space + tag

    def combine(self, space: str, terms: list[tuple[Scalar, Parts]]) -> Parts:
        if not terms:
            return tuple({} for _ in self.weights(space))
        return mix(*((self.setting(factor), vector) for factor, vector in terms))

    def oracle(self, line: Line, vector: Any) -> Parts:
        if line.op in TABLE_OPS:
            return self.spread(vector) if line.op == "spread" else self.mean(vector)
        if line.op == "mirror":
            return mirror_step(self, line, vector)
        if line.op in (*ERRORS, "search"):
            return self._free(line, vector)
        if line.op == "apply":
            return self.apply(line.of, vector)
        return self.adjoint(line.of, vector) if line.op == "adjoint" else self.call(line, vector)[0]

    def _free(self, line: Line, given: Any) -> Parts:
        """An error is any small vector. A line search ends where the gradient is orthogonal to the
        directions, and so to the move.
        """
        if self.name != "enumerated":
            raise NotSymmetricError(f"{line.name} needs every outcome listed")
        label, gram = Place(line.name, mark=self.suffix), self.gram
        answer: Parts = (gram.once(label, line.space, "free", line, given),)
        if line.op == "search":
            at_end = replace(line, op="grad", inputs=({line.name: ONE},), anew=False)
            slope = self.call(at_end, answer)[0]
            for k, direction in enumerate([mix((ONE, answer), (-ONE, given[0])), *given[1:]]):
                gram.assumed[f"line search ({label}, {k})"] = Inequality(
                    dot(slope, direction), True
                )
        else:
            size = dot(given, given) if line.op == "relative_error" else gram.one()
            form = total([(self.setting(line.step) ** 2, size), (-ONE, dot(answer, answer))])
            gram.assumed[f"error ({label})"] = Inequality(form)
        return answer

    def values_at(self, variable: str, point: Parts) -> dict[str, list[Form]]:
        """Each term of the variable's space at the point, as a list of summands."""
        names = self.trace.terms_of(self.trace.state[variable].space)
        return {name: self.value_at(name, variable, point) for name in names}

    def value_at(self, name: str, variable: str, point: Parts) -> list[Form]:
        space = self.trace.functions[name].space
        line = Line(variable, "value", name, ({variable: ONE},), ZERO, space, False)
        if space != self.trace.table:
            return self.call(line, point)[1]
        values = self.call(line, self.spread(point))[1]
        return [total([(ONE / len(values), form)]) for form in values]

    def _tilt(self, name: str) -> Vec:
        """The slope at the solution. Without a coupling, those of a space add up to zero."""
        space = self.trace.functions[name].space
        first, *others = (k for k, f in self.trace.functions.items() if f.space == space)
        if name != first or any(self.trace.coupled(space)):
            return self.gram.once(Constant(name), space, "tilt", name)
        return linear((-ONE, self._tilt(k)) for k in others)

    def inner(self, space: str, u: Parts, v: Parts) -> Form:
        return dot(u, v, self.weights(space))

    def site(self, line: Line, block: int | None, tags: list[str]) -> Site:
        """Where the samples of the line's function are kept."""
        noisy = self.trace.noisy and line.space == self.trace.table
        label = line.of + ("" if block is None else tags[0])
        new_site = Site(label, line.of, block, self.setting.classes(line.of))
        site = self.gram.sites.setdefault((line.of, block), new_site)
        if not site.samples:
            site.slope = self.slope_at_solution(block) if noisy else None
            site.constants = self.setting.kinds(line.of)
            if self.trace.is_restricted(line.of):
                site.tilt = self._tilt(line.of)
            if any(CLASSES[kind].has_constant for kind in site.constants):
                self.gram.one()
        return site

    def sample(
        self, line: Line, block: int | None, tags: list[str], vector: Parts
    ) -> tuple[Parts, Form]:
        """One oracle call on `vector`, whose parts are the blocks `tags`: answer and value."""
        step = self.setting(line.step) if line.op == "prox" else None
        noisy = self.trace.noisy and line.space == self.trace.table
        curvature = None if noisy else self.setting.fixed_curvature(line.of)
        if curvature is not None and line.op != "lmo":  # never negative, so the prox exists
            point = vector if step is None else mix((ONE / (1 + step * curvature), vector))
            value = total([(curvature / 2, dot(point, point))])
            return (mix((curvature, point)) if step is None else point), value
        site = self.site(line, block, tags)
        spend(4 * len(site.samples) + 40)
        count = len(site.samples)
        index = next((k for k in range(count) if self._answers(site, k, line, vector)), count)
        if index == count:
            site.samples.append(self._new_sample(line, site, tags, vector, step))
        if not self._has_asked(site, index, line):
            asked = Asked(line, self.suffix, self.iteration, self.setting)
            site.calls.setdefault(index, []).append(asked)
        found = site.samples[index]
        return (found.point if line.op in ("prox", "lmo") else found.slope), found.value

    def _has_asked(self, site: Site, index: int, line: Line) -> bool:
        return any(
            (each.line.name, each.line.op, each.suffix) == (line.name, line.op, self.suffix)
            for each in site.calls.get(index, ())
        )

    def _answers(self, site: Site, index: int, line: Line, vector: Parts) -> bool:
        """Whether that sample is the answer to this call too."""
        old = site.samples[index]
        if line.op in ("prox", "lmo"):
            step = self.setting(line.step) if line.op == "prox" else None
            if old.argument != vector or old.step != step:
                return False
        elif old.point != vector:
            return False
        elif line.op == "value" or self.trace.functions[line.of].single_valued:
            return True
        elif old.argument is not None:  # its slope is the one that a prox or the like implies
            return False
        others = [each.line for each in site.calls[index] if each.line.op != "value"]
        if self._has_asked(site, index, line):
            return True
        if not others:  # a value's slope is any subgradient, but was not made to follow a draw
            return not (line.anew and line.random)
        is_anew = any(each.anew for each in (line, *others))
        return not is_anew or self.setting.has_one_answer(line, Domain())

    def _new_sample(
        self, line: Line, site: Site, tags: list[str], vector: Parts, step: Scalar | None
    ) -> Sample:
        function = self.trace.functions[line.of]
        label = place_of(self.trace, line, self.suffix)
        while any(str(old.label) == str(label) for old in site.samples):
            label = label._replace(mark=label.mark + "'")
        answer, origin = answer_of(self.trace, line, label), ("call", site, len(site.samples))
        leaves: Parts = tuple(
            {
                self.gram.leaf(
                    answer._replace(block=tag), self.home(line.space, tag), *origin, k
                ): ONE
            }
            for k, tag in enumerate(tags)
        )
        leaves += ({},) * (len(vector) - len(tags))
        at = Call("value", line.of, label, "" if site.block is None else tags[0])
        value = self.gram.value(at, site) if function.is_function else Form()
        if line.op == "lmo":  # it minimises the function plus <input, .>
            return Sample(label, leaves, mix((-ONE, vector)), value, vector)
        if step is None:
            return Sample(label, vector, leaves, value)
        slope = mix((ONE / step, vector), (-ONE / step, leaves))  # the prox's optimality condition
        return Sample(label, leaves, slope, value, vector, step)

    def run(self, known: Mapping[str, Parts], outcome: Outcome | None) -> dict[str, Parts]:
        """Run the lines before the draws, or those after them, and note the assumptions."""
        trace = self.trace
        values = run(trace, self, known, outcome, self.setting.only)
        needed = [*trace.subgradient.values(), dict.fromkeys(trace.point.values(), ONE)]
        is_due = any(map(trace.is_random, needed)) == (outcome is not None)
        if trace.point and is_due and all(each.keys() <= values.keys() for each in needed):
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
            known.update(interpolation(site, gram))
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
