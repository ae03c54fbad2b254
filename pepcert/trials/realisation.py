"""A model's basis vectors and function values, computed on a concrete problem."""

from collections.abc import Sequence

import numpy as np

from pepcert.exact.forms import VALUE, Facts, Form, Parts, Vec
from pepcert.model.averaged import Averaged
from pepcert.model.gram import Chosen, Leaf, Paired, Query, Sampled, SampledTerm
from pepcert.model.labels import Block, Call, Constant, Place
from pepcert.model.model import Model
from pepcert.search.programs.scaling import Floats
from pepcert.statement.declarations import Map
from pepcert.statement.operations.definition import NOTHING, Oracle, Share
from pepcert.trials.concrete import Concrete
from pepcert.trials.operations import TRIALS
from pepcert.trials.pieces import Piece


class Realisation:
    """Everything in `facts`, from stacked states in columns, shifted and tilted like the model."""

    def __init__(self, model: Model, facts: Facts, problem: Concrete, states: Floats) -> None:
        """With a leading axis on the states and matrices, it is a batch of problems solved by 0."""
        self.problem, self.shape, self.columns = problem, problem.shape, states.shape[-1]
        self.offsets = states if states.ndim > 2 else states - problem.fixed_state
        self.leaves: list[Floats] = []
        self.saddles = model.layout.trace.saddles
        self.gram, self.averaged = model.layout.gram, isinstance(model.layout, Averaged)
        # In the averaged layout V has only the state and calls at it, and only those are realised.
        for leaf in self.gram.leaves[: sum(map(len, facts.spaces.values()))]:
            self.leaves.append(self._leaf(leaf))
        origins = enumerate(origin for _, origin in self.gram.values[: facts.value_count])
        #: V has no value of a saddle term.
        self.samples = {k: self._sample(each) for k, each in origins if isinstance(each, Sampled)}

    def vector(self, vector: Vec, size: int) -> Floats:
        zero = np.zeros((*self.offsets.shape[:-2], size, self.columns))
        return sum((float(c) * self.leaves[k] for k, c in vector.items()), zero)

    def value(self, form: Form) -> Floats:
        """The form at each state."""
        total = np.zeros(self.columns)
        for (a, b), c in form.entries.items():
            if a == VALUE:
                term, u, tilt, share = self.samples[b]
                entry = share * (term.value(u + term.centre) - term.least - (tilt * u).sum(axis=0))
            else:
                entry = (self.leaves[a] * self.leaves[b]).sum(axis=0)
            total += float(c) * entry
        return total

    def matrix(self, form: Form) -> Floats:
        """On a quadratic problem, the form's matrix in the basis of the states."""
        total = np.zeros_like(self.offsets)
        for (a, b), c in form.entries.items():
            if a == VALUE:
                term, u, _, share = self.samples[b]
                total += share * float(c) / 2 * u.mT @ term.matrix @ u
            else:
                total += float(c) * self.leaves[a].mT @ self.leaves[b]
        return (total + total.mT) / 2

    def _taken(self, space: str, block: Block, whole: Floats) -> Floats:
        """A block; or in the averaged layout a table's mean, or its scaled deviations from that."""
        if not self.averaged or space != self.shape.trace.table:
            return whole[..., self._part(space, block), :]
        mean, count = self.shape.mean(whole), len(self.shape.blocks[space])
        return (whole - self.shape.spread(mean)) / count**0.5 if block else mean

    def _part(self, space: str, block: Block) -> slice:
        return self.shape.blocks[space][block] if isinstance(block, int) else slice(None)

    def _joined(self, term: SampledTerm, parts: Parts) -> tuple[Piece, Floats, Floats]:
        """The term's function, the parts as one vector, and the slope that the model takes away."""
        if term is self.gram.kernel:
            kernel = self.problem.kernel
            return kernel, self.vector(parts[0], len(kernel.tilt)), kernel.tilt
        space = self.shape.trace.functions[term.function].space
        part = self._part(space, term.block)
        piece = self.problem.terms[term.function].block(part)
        if self.averaged:  # the point is certain, and the same for every term of a sum
            whole = self.vector(parts[0], self.shape.size[self.shape.trace.base(space)])
            whole = self.shape.spread(whole) if space == self.shape.trace.table else whole
            return piece, whole, self.problem.tilt(term.function)
        sizes = self.shape.dimensions[space] if len(parts) > 1 else [len(piece.tilt)]
        whole = np.concatenate([self.vector(*each) for each in zip(parts, sizes, strict=True)], -2)
        return piece, whole, self.problem.tilt(term.function)[part]

    def _sample(self, origin: Sampled) -> tuple[Piece, Floats, Floats, float]:
        """The last is the value's weight. In the averaged layout a sum's value is its mean."""
        term, trace = origin.term, self.shape.trace
        is_mean = self.averaged and term.function == trace.finite_sum
        share = 1 / len(self.shape.blocks[trace.table]) if is_mean else 1.0
        return *self._joined(term, term.samples[origin.number].point), share

    def _leaf(self, leaf: Leaf) -> Floats:
        trace, problem = self.shape.trace, self.problem
        match leaf.origin, leaf.label:
            case Sampled() as origin, _:
                return self._sampled(origin)
            case Chosen(query, inputs), _:
                piece = problem.term_of(query.line)
                given = [self.vector(part, len(piece.tilt)) for (part,) in inputs]
                return self._answer(query, piece, piece.tilt, given)
            case Paired() as origin, Call() as label:
                return self._partial(origin, label)
            case int(source), Call(Map.OVER_ROOT):
                return self.leaves[source] / np.sqrt(self.shape.counts)
            case int(source), Call(which, name, _, block):
                return self._image(which, name, block, self.leaves[source])
            case _, Place(name, _, _, block):
                return self._taken(
                    trace.space_of(name), block, self.offsets[..., self.shape.state[name], :]
                )
            case _, Constant(name, block) if trace.table and name:
                apart = problem.terms[name].tilt - problem.tilt(name)
                return self._taken(trace.table, block, apart) + np.zeros(self.columns)
            case _, Constant(name):
                return np.tile(problem.terms[name].tilt if name else 1.0, (1, self.columns))
        raise LookupError(leaf.label)

    def _image(self, which: Map, name: str, block: Block, vector: Floats) -> Floats:
        space = self.shape.trace.couplings[name].source
        matrix = self.problem.matrices[name][..., self._part(space, block)]
        if which is Map.DEVIATIONS:
            images = [matrix[..., part] @ vector[..., part, :] for part in self.shape.blocks[space]]
            return np.concatenate(list(images - np.mean(images, axis=0)), axis=-2)
        return np.asarray((matrix if which is Map.IMAGE else matrix.mT) @ vector)

    def _whole(self, space: str, parts: Parts) -> Floats:
        sizes = self.shape.dimensions[space] if len(parts) > 1 else [self.shape.size[space]]
        return np.concatenate([self.vector(*each) for each in zip(parts, sizes, strict=True)], -2)

    def _partial(self, origin: Paired, label: Call) -> Floats:
        """A saddle term's gradient less that at the solution, or one term's change from x*."""
        spaces, problem = self.saddles[label.of].spaces, self.problem
        x, y = map(self._whole, spaces, (origin.x.vector, origin.y.vector))

        def gradient(u: Floats, v: Floats) -> Floats:
            at = u + problem.solution[spaces[0]], v + problem.solution[spaces[1]]
            return problem.saddle_gradient(label.map, label.of, *at)

        if label.part is not None:
            block, part = np.zeros_like(x), self._part(spaces[0], label.part)
            block[..., part, :] = x[..., part, :]
            return gradient(block, y) - gradient(0 * x, y)
        space = spaces[0] if label.map is Map.GRAD_X else spaces[1]
        return self._taken(space, label.block, gradient(x, y) - gradient(0 * x, 0 * y))

    def _sampled(self, origin: Sampled) -> Floats:
        term, sample = origin.term, origin.term.samples[origin.number]
        piece, u, tilt = self._joined(term, sample.argument or sample.point)
        if term is self.gram.kernel:
            return piece.grad(u + piece.centre)
        answer = self._answer(query := term.queries[origin.number][0], piece, tilt, [u])
        if self.averaged:
            return self._taken(query.line.space, "deviations" if origin.part else None, answer)
        return answer[
            ..., self._part(query.line.space, origin.part if sample.point[1:] else None), :
        ]

    def _answer(self, query: Query, piece: Piece, tilt: Floats, inputs: Sequence[Floats]) -> Floats:
        """Undo the shift and the tilt in the inputs, ask, and do them in the answer."""
        op, step = query.line.op, query.setting(query.line.step)
        assert isinstance(op, Oracle)

        def there(share: Share | None) -> Floats:
            point, slope = map(float, share or NOTHING)
            return point * piece.centre + slope * tilt

        shares, answer = op.at_solution(step, len(inputs))
        true = (each + there(share) for each, share in zip(inputs, shares, strict=True))
        return TRIALS[op.name].answer(piece, float(step), *true) - there(answer)
