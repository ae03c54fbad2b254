"""A model's basis vectors and function values, computed on a concrete problem."""

from typing import Any

import numpy as np

from pepcert.exact.forms import VALUE, Facts, Form, Parts, Vec
from pepcert.model.averaged import Averaged
from pepcert.model.gram import Site
from pepcert.model.model import Model
from pepcert.search.programs.scaling import Floats
from pepcert.statement.trace import KERNEL
from pepcert.trials.concrete import Concrete, Piece


class Realisation:
    """Everything in `facts`, from stacked states in columns, shifted and tilted like the model."""

    def __init__(self, model: Model, facts: Facts, problem: Concrete, states: Floats) -> None:
        """With a leading axis on the states and matrices, it is a batch of problems solved by 0."""
        self.problem, self.shape, self.columns = problem, problem.shape, states.shape[-1]
        self.offsets = states if states.ndim > 2 else states - problem.fixed_state
        self.leaves: list[Floats] = []
        gram, self.averaged = model.layout.gram, isinstance(model.layout, Averaged)
        # In the averaged layout V has only the state, and so only that is realised.
        for leaf in gram.leaves[: sum(map(len, facts.spaces.values()))]:
            self.leaves.append(self._leaf(*leaf.origin))
        self.samples = [self._sample(site, k) for _, site, k in gram.values[: facts.value_count]]

    def vector(self, vector: Vec, size: int) -> Floats:
        return sum(
            (float(c) * self.leaves[k] for k, c in vector.items()),
            np.zeros((*self.offsets.shape[:-2], size, self.columns)),
        )

    def value(self, form: Form) -> Floats:
        """The form at each state."""
        total = np.zeros(self.columns)
        for (a, b), c in form.entries.items():
            if a == VALUE:
                term, u, tilt = self.samples[b]
                entry = (
                    term.value(u + term.centre) - term.value(term.centre) - (tilt * u).sum(axis=0)
                )
            else:
                entry = (self.leaves[a] * self.leaves[b]).sum(axis=0)
            total += float(c) * entry
        return total

    def matrix(self, form: Form) -> Floats:
        """On a quadratic problem, the form's matrix in the basis of the states."""
        total = np.zeros_like(self.offsets)
        for (a, b), c in form.entries.items():
            if a == VALUE:
                term, u, _ = self.samples[b]
                total += float(c) / 2 * u.mT @ term.matrix @ u
            else:
                total += float(c) * self.leaves[a].mT @ self.leaves[b]
        return (total + total.mT) / 2

    def _taken(self, space: str, which: int | str | None, whole: Floats) -> Floats:
        """A block; or in the averaged layout a table's mean, or its deviations over the root of
        their number.
        """
        if not isinstance(which, str) or space != self.shape.trace.table:
            return whole[..., self._part(space, None if isinstance(which, str) else which), :]
        mean = self.shape.across("mean", whole)
        return (
            (whole - self.shape.across("spread", mean)) / len(self.shape.blocks[space]) ** 0.5
            if which
            else mean
        )

    def _part(self, space: str, block: int | None) -> slice:
        return (
            slice(0, self.shape.size[space]) if block is None else self.shape.blocks[space][block]
        )

    def _joined(self, site: Site, parts: Parts) -> tuple[Piece, Floats]:
        """The site's term, and the parts as one vector."""
        space = self.shape.trace.functions[site.function].space
        term = self.problem.terms[site.function].block(self._part(space, site.block))
        sizes = self.shape.dimensions[space] if len(parts) > 1 else [len(term.tilt)]
        return term, np.concatenate(
            [self.vector(v, n) for v, n in zip(parts, sizes, strict=True)], axis=-2
        )

    def _sample(self, site: Site, index: int) -> tuple[Piece, Floats, Floats]:
        if site.function == KERNEL and self.shape.trace.mirrored:
            kernel = self.problem.kernel
            return kernel, self.vector(site.samples[index].point[0], len(kernel.tilt)), kernel.tilt
        return *self._joined(site, site.samples[index].point), self._tilt(site)

    def _tilt(self, site: Site) -> Floats:
        space = self.shape.trace.functions[site.function].space
        return self.problem.tilt(site.function)[self._part(space, site.block)]

    def _leaf(self, kind: str, *details: Any) -> Floats:
        if kind == "call":
            return self._answer(*details)
        if kind in ("unit", "tilt"):
            return np.tile(
                self.problem.terms[details[0]].tilt if details else 1.0, (1, self.columns)
            )
        if kind == "kernel":
            kernel = self.problem.kernel
            return kernel.grad(self.vector(details[0][0], len(kernel.tilt)) + kernel.centre)
        if kind == "free":
            line, given = details
            size, centre = self.shape.size[line.space], self.problem.solution[line.space]
            if line.op not in ("search", "mirror"):
                return self.problem.oracle(line, self.vector(given[0], size))
            point, *directions = (self.vector(parts[0], size) for parts in given)
            if line.op == "mirror" and line.of in self.problem.terms:
                directions[0] -= self.shape.number(line.step) * self.problem.tilt(line.of)
            return self.problem.oracle(line, [point + centre, *directions]) - centre
        if kind == "noise":
            name, block = details
            return self._taken(
                self.shape.trace.table or "",
                block,
                self.problem.terms[name].tilt - self.problem.tilt(name),
            ) + np.zeros(self.columns)
        if kind == "state" and self.averaged:
            name, tag = details
            return self._taken(
                self.shape.trace.state[name].space,
                tag,
                self.offsets[..., self.shape.state[name], :],
            )
        if kind == "state":
            name, block = details
            part = self._part(self.shape.trace.state[name].space, block)
            return self.offsets[..., self.shape.state[name], :][..., part, :]
        name, block, source = details
        space, argument = self.shape.trace.couplings[name].source, self.leaves[source]
        matrix = self.problem.couplings[name][..., self._part(space, block)]
        if kind == "dev":
            images = [
                matrix[..., part] @ argument[..., part, :] for part in self.shape.blocks[space]
            ]
            return np.concatenate(list(images - np.mean(images, axis=0)), axis=-2)
        return np.asarray((matrix if kind == "apply" else matrix.mT) @ argument)

    def _answer(self, site: Site, index: int, part: int) -> Floats:
        sample = site.samples[index]
        term, u = self._joined(site, sample.argument or sample.point)
        if sample.step is None and sample.argument is not None:
            answer = term.lmo(u - self._tilt(site)) - term.centre
        elif sample.step is None:
            answer = term.grad(u + term.centre) - self._tilt(site)
        else:
            step = float(sample.step)
            answer = term.prox(u + term.centre + step * self._tilt(site), step) - term.centre
        space = self.shape.trace.functions[site.function].space
        return answer[..., self.shape.blocks[space][part], :] if len(sample.point) > 1 else answer
