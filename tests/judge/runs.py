"""The method's own Python function, run on concrete problems for every outcome of its draws.

After k iterations with draws, an array has k further axes in front, the latest first. So values
from different iterations broadcast against each other, path by path.
"""

from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import product
from math import prod
from types import SimpleNamespace

import numpy as np

from judge.patterns import Rows
from judge.terms import times


@dataclass(frozen=True)
class Vector:
    problem: object
    space: str
    array: np.ndarray
    __array_ufunc__ = None  # a NumPy number times a vector is the vector's business

    def _like(self, array):
        return replace(self, array=array)

    def __add__(self, other):
        return self._like(self.array + other.array)

    def __sub__(self, other):
        return self._like(self.array - other.array)

    def __mul__(self, factor):
        return self._like(self.array * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor):
        return self._like(self.array / divisor)

    def __neg__(self):
        return self._like(-self.array)

    def __getitem__(self, block):
        if isinstance(block, Rows):
            return self * block.touched
        space = self.problem.declared.tables.get(self.space, self.space)
        return Vector(self.problem, space, self.array[..., self.problem.parts(self.space)[block]])

    def replace(self, block, value):
        if isinstance(block, Rows):
            return self._like(np.where(block.touched, value.array, self.array))
        parts = [self[k].array for k in range(len(self.problem.sizes[self.space]))]
        parts[block] = value.array
        lead = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
        parts = [np.broadcast_to(part, (*lead, part.shape[-1])) for part in parts]
        return self._like(np.concatenate(parts, -1))

    def mean(self):
        base = self.problem.declared.tables[self.space]
        return Vector(self.problem, base, self.problem.mean(self.array))

    def spread(self):
        return Vector(self.problem, f"{self.space}_table", self.problem.spread(self.array))

    def dot(self, other):
        """A table's is the mean over its entries."""
        is_table = self.space in self.problem.declared.tables
        count = len(self.problem.sizes[self.space]) if is_table else 1
        return (self.array * other.array).sum(-1) / count


def answer(problem, op, name, arrays, step, lean):
    """What an oracle answers on whole vectors. `name` is empty for a plain mirror step."""
    term, point = problem.terms.get(name), arrays[0]
    if op == "prox":
        return term.prox(point, step, lean)
    if op in ("grad", "lmo"):
        return getattr(term, op)(point, lean)
    if op == "search":  # the function is a quadratic
        direction = arrays[1]
        bend = (direction * times(term.matrix, direction)).sum(-1, keepdims=True)
        slope = (direction * term.grad(point, lean)).sum(-1, keepdims=True)
        is_flat = (np.abs(bend) < 1e-14) & (np.abs(slope) < 1e-14)
        distance = np.where(bend > 1e-14, -slope / bend, np.nan)
        return point + np.where(is_flat, lean[..., :1], distance) * direction
    kernel = problem.kernel
    pieces = kernel.pieces.plus(0, (arrays[1] - kernel.grad(point, 0))[..., None])
    if term is not None:
        own = term.pieces
        pieces = replace(pieces, low=own.low, high=own.high)
        pieces = pieces.plus(step * own.c0, step * own.c1, step * own.c2)
    return kernel.minimiser(pieces, lean)


class _Draw(int):
    def pick(self, *options):
        return options[self]


@dataclass(frozen=True)
class _Oracle:
    path: object
    name: str
    block: int | None = None

    def __getitem__(self, block):
        return replace(self, block=block)

    def _call(self, op, *vectors, step=None):
        problem, first = self.path.problem, vectors[0]
        home = problem.declared.terms[self.name].space
        if home in problem.declared.tables:
            first = first.spread()
        elif self.block is not None:
            first = Vector(problem, home, problem.centre[home]).replace(self.block, first)
        whole = self.path.ask(op, self.name, [first, *vectors[1:]], step)
        if self.block is not None:
            return whole[self.block]
        return whole.mean() if home in problem.declared.tables else whole

    def grad(self, point, *, relative_error=None, absolute_error=None):
        found = true = self._call("grad", point)
        if relative_error is not None:
            found += self.path.error(true, relative_error * true.dot(true)[..., None] ** 0.5)
        if absolute_error is not None:
            found += self.path.error(true, absolute_error)
        return found

    def prox(self, point, step):
        return self._call("prox", point, step=step)

    def lmo(self, direction):
        return self._call("lmo", direction)

    def line_search(self, point, direction):
        return self._call("search", point, direction)

    def mirror(self, point, step, direction=None):
        return self._call("mirror", point, direction or 0 * point, step=step)


def _alone(space, block, part):
    """The vector that has this part in one block, and 0 in the others."""
    return Vector(part.problem, space, 0 * part.problem.centre[space]).replace(block, part)


@dataclass(frozen=True)
class Coupling:
    problem: object
    name: str
    block: int | None = None

    def __getitem__(self, block):
        return replace(self, block=block)

    def _applied(self, matrix, vector, end):
        space = self.problem.declared.couplings[self.name][end]
        return Vector(self.problem, space, times(matrix, vector.array))

    def __call__(self, vector):
        if self.block is not None:
            vector = _alone(self.problem.declared.couplings[self.name][0], self.block, vector)
        return self._applied(self.problem.couplings[self.name], vector, 1)

    def T(self, vector):
        whole = self._applied(self.problem.couplings[self.name].mT, vector, 0)
        return whole if self.block is None else whole[self.block]

    def rows(self, block):
        return self.problem.patterns[self.name].rows(block)

    def weighted(self, vector):
        return vector * self.problem.patterns[self.name].counts


@dataclass(frozen=True)
class SaddleTerm:
    problem: object
    name: str
    block: int | None = None

    def __getitem__(self, block):
        return replace(self, block=block)

    def grad_x(self, x, y):
        if self.block is not None:
            x = _alone(self.problem.declared.saddles[self.name].spaces[0], self.block, x)
        whole = replace(x, array=self.problem.saddles[self.name].grad_x(x.array, y.array))
        return whole if self.block is None else whole[self.block]

    def grad_y(self, x, y):
        return replace(y, array=self.problem.saddles[self.name].grad_y(x.array, y.array))


@dataclass
class Path:
    """Stands for `problem` in one iteration, whose draws give the results in `script`."""

    problem: object
    choose: object  # from a call's number, the draws so far, its op, its term and its argument
    script: tuple
    chances: list = field(default_factory=list)  # of each draw so far
    calls: list = field(default_factory=list)  # op, term, argument and answer
    errors: list = field(default_factory=list)
    stored: list = field(default_factory=list)  # each invariant's variable and value
    residuals: tuple = ()
    following: dict = field(default_factory=dict)

    def __getattr__(self, name):
        if name in self.problem.saddles:
            return SaddleTerm(self.problem, name)
        is_coupling = name in self.problem.couplings
        return Coupling(self.problem, name) if is_coupling else _Oracle(self, name)

    def _lean(self, op, name, like):
        known = self.results[: len(self.chances)]
        return self.choose(len(self.calls) + len(self.errors), known, op, name, like.array)

    @property
    def results(self):
        return (*self.script, *[0] * (len(self.chances) - len(self.script)))

    @property
    def probability(self):
        return prod(each[k] for each, k in zip(self.chances, self.results, strict=True))

    def ask(self, op, name, vectors, step):
        first, arrays = vectors[0], [vector.array for vector in vectors]
        found = answer(self.problem, op, name, arrays, step, self._lean(op, name, first))
        self.calls.append((op, name, first.array, found))
        return replace(first, array=found)

    def error(self, like, size):
        lean = self._lean("error", "", like)
        length = np.maximum(np.linalg.norm(lean, axis=-1, keepdims=True), 1)
        self.errors.append(replace(like, array=size * lean / length))
        return self.errors[-1]

    def mirror(self, point, direction):
        return self.ask("mirror", "", [point, direction], None)

    def draw(self, *probabilities):
        self.chances.append(probabilities)
        return _Draw(self.results[len(self.chances) - 1])

    def draw_block(self, probabilities=None):
        count = max(self.problem.declared.blocks.values())
        return self.draw(*(probabilities or [1 / count] * count))

    draw_term = draw_block

    def invariant(self, stored, value):
        self.stored.append((stored, value))

    def residual(self, *vectors):
        self.residuals = vectors

    def measure_at(self, *vectors):
        """The printed residual says where."""


def stacked(arrays):
    """With the outcomes on a new first axis, if there are several."""
    return arrays[0] if len(arrays) == 1 else np.stack(np.broadcast_arrays(*arrays))


class Run:
    """`choose` is that of a path, with the iteration and the shape of the tree before it."""

    def __init__(self, case, problem, parameters, start, choose):
        self.case, self.problem, self.parameters, self.choose = case, problem, parameters, choose
        self.paths, self.state = cache(self._paths), cache(self._state)
        first = self.path(0, start, ())
        self.stored = [k for k in start if any(start[k] is v for v, _ in first.stored)]
        self.start = start | dict(
            zip(self.stored, (value for _, value in first.stored), strict=True)
        )
        self.outcomes = list(product(*(range(len(each)) for each in first.chances)))

    def tree(self, k):
        return (len(self.outcomes),) * k if k and len(self.outcomes) > 1 else ()

    def path(self, k, state, script):
        path = Path(self.problem, partial(self.choose, k, self.tree(k)), script)
        results = self.case.functions[1](
            path, SimpleNamespace(**self.parameters(k)), *state.values()
        )
        path.following = dict(zip(state, results, strict=True))
        return path

    def _paths(self, k):
        return [self.path(k, self.state(k), script) for script in self.outcomes]

    def over_outcomes(self, k, arrays, vector=False):
        """One array for each outcome of iteration k, as one array over the tree."""
        shape = (*self.tree(k), *arrays[0].shape[-1 - vector :])
        return stacked([np.broadcast_to(array, shape) for array in arrays])

    def _state(self, k):
        if k == 0:
            return self.start
        ends = [path.following for path in self.paths(k - 1)]
        return {
            name: replace(
                like, array=self.over_outcomes(k - 1, [e[name].array for e in ends], True)
            )
            for name, like in self.start.items()
        }

    def is_reached(self, depth):
        """For each path of that many draws, whether it has a probability."""
        reached = np.full(1, True)
        for k in range(depth):
            reached = np.stack([reached & (path.probability > 0) for path in self.paths(k)])
        return reached

    def expected(self, values):
        """Of a number for each path. An outcome that has no probability does not count."""
        for k in reversed(range(np.ndim(values) - 1)):
            pairs = zip(self.paths(k), values, strict=True)
            values = sum(path.probability * each for path, each in pairs if path.probability)
        return values
