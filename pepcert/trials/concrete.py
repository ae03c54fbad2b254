"""Concrete problems with a solution away from the origin, on which a trace can run.

Vectors are the columns of an array, so that many states are handled at once.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.search.programs.scaling import Floats
from pepcert.search.refutations.batch import Arrays, Shape
from pepcert.statement.declarations import Map
from pepcert.statement.operations.definition import Line, Oracle
from pepcert.statement.premises import InDomain
from pepcert.statement.quadratics import summands_of
from pepcert.statement.trace import next_state, residual_vectors, run
from pepcert.trials.operations import TRIALS
from pepcert.trials.pieces import Kernel, Piece, Ripple

Flags: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]


@dataclass(frozen=True)
class Concrete(Arrays):
    """A problem. As a `Backend`, it runs the trace in the problem's own coordinates."""

    terms: Mapping[str, Piece]
    solution: Mapping[str, Floats]
    #: A saddle term is its three quadratic parts, among the terms and the matrices, plus this.
    ripples: Mapping[str, Ripple] = field(default_factory=dict, kw_only=True)

    @property
    def is_quadratic(self) -> bool:
        affine = self.shape.trace.is_plain and not self.shape.trace.noisy and not self.ripples
        return affine and not any(term.wobble or term.l1 or term.l0 for term in self.terms.values())

    @cached_property
    def kernel(self) -> Kernel:
        centre = self.solution[self.shape.trace.mirrored]
        return Kernel(np.eye(len(centre)), centre, 0 * centre)

    def tilt(self, name: str) -> Floats:
        """The slope that the model takes away."""
        tilt, trace = self.terms[name].tilt, self.shape.trace
        noisy = trace.noisy and trace.functions[name].space == trace.table
        return self.shape.spread(self.shape.mean(tilt)) if noisy else tilt

    @cached_property
    def variance(self) -> float:
        """Of the terms' slopes at the solution, in a noisy trace."""
        trace = self.shape.trace
        squares = sum(((term.tilt - self.tilt(k)) ** 2).sum() for k, term in self.terms.items())
        return float(squares) / len(self.shape.blocks[trace.table]) if trace.table else 0.0

    @cached_property
    def fixed_state(self) -> Floats:
        """The stacked state at the solution."""
        trace, pieces = self.shape.trace, []
        for state in trace.state.values():
            known = {name: term.tilt for name, term in self.terms.items()} | dict(self.solution)
            for name in trace.functions_on(trace.table):
                known[name] = (
                    self.tilt(name) if state.space == trace.table else self.shape.mean(known[name])
                )
            for pull in trace.coupled(state.space):
                known[pull.atom] = self.image(pull.map, pull.coupling, self.solution[pull.other])
            for each in trace.partials(state.space):
                pair = (self.solution[space] for space in trace.saddles[each.saddle].spaces)
                known[each.atom] = self.saddle(each.map, each.saddle, *pair)
            pieces.append(self.combined(state.space, state.at_solution, known))
        return np.concatenate(pieces)

    def _outcomes(self, states: Floats) -> Iterator[tuple[float, dict[str, Floats]]]:
        """Each with its probability, and the lines that the setting runs."""
        shape, trace, only = self.shape, self.shape.trace, self.shape.setting.only
        start = run(trace, self, {k: states[part] for k, part in shape.state.items()}, None, only)
        if only is not None and not any(line.random for line in shape.setting.lines):
            yield 1.0, start
            return
        for probability, outcome in shape.outcomes:
            yield probability, run(trace, self, start, outcome, only)

    def residuals(self, states: Floats) -> list[tuple[float, Floats]]:
        """The residual's vectors, each with its weight."""
        trace, outcomes = self.shape.trace, self._outcomes(states)
        return [(p, v) for p, values in outcomes for v in residual_vectors(trace, self, values)]

    def is_inside(self, premise: InDomain, states: Floats) -> Flags:
        """For each state, whether the premise's point has a finite value whatever is drawn."""
        trace, term = self.shape.trace, self.terms[premise.term]
        found = np.full(states.shape[1], True)
        for _, values in (
            self._outcomes(states) if trace.functions[premise.term].is_untilted else ()
        ):
            point = trace.lines[premise.line].inputs[0] if premise.argument else {premise.line: ONE}
            space = trace.functions[premise.term].space
            found &= np.isfinite(term.value(self.combined(space, point, values)))
        return found

    def moved_inside(self, premises: Iterable[InDomain], states: Floats) -> Floats:
        """The states, with each variable that a premise is about in that term's domain."""
        moved = states.copy()
        for each in premises:
            if each.line in self.shape.state and self.shape.trace.functions[each.term].is_untilted:
                part = self.shape.state[each.line]
                moved[part] = self.terms[each.term].prox(moved[part], 1e-9)
        return moved

    def step(self, states: Floats) -> tuple[list[Floats], list[tuple[float, Floats]]]:
        """The next stacked states for each outcome, and the residual's weighted vectors."""
        shape, trace = self.shape, self.shape.trace
        following, residuals = [], []
        for probability, values in self._outcomes(states):
            ends = next_state(trace, values)
            parts = [
                np.broadcast_to(ends[k], states[part].shape) for k, part in shape.state.items()
            ]
            following.append(np.concatenate(parts))
            residuals += [(probability, v) for v in residual_vectors(trace, self, values)]
        return following, residuals

    def combine(self, space: str, terms: list[tuple[Scalar, Floats]]) -> Floats:
        zero = np.zeros((self.shape.size[space], 1))
        return sum((self.shape.number(factor) * vector for factor, vector in terms), zero)

    def saddle(self, which: Map, name: str, x: Floats, y: Floats) -> Floats:
        """The saddle term's value, or its gradient in one of its variables."""
        parts, ripple = summands_of(name), self.ripples.get(name)
        p, q = self.terms[parts.x], self.terms[parts.y]
        if which is Map.VALUE:
            plain = p.value(x) + (self.image(Map.IMAGE, parts.cross, x) * y).sum(0) - q.value(y)
            return np.asarray(plain + (ripple.value(x - p.centre, y - q.centre) if ripple else 0))
        if which is Map.GRAD_X:
            plain = p.grad(x) + self.image(Map.ADJOINT, parts.cross, y)
            return plain + ripple.grad_x(x - p.centre, y - q.centre) if ripple else plain
        plain = self.image(Map.IMAGE, parts.cross, x) - q.grad(y)
        return plain + ripple.grad_y(x - p.centre, y - q.centre) if ripple else plain

    def partial(self, line: Line, x: Floats, y: Floats) -> Floats:
        assert line.op.map is not None
        return self.saddle(line.op.map, line.of, x, y)

    def term_of(self, line: Line) -> Piece:
        """The line's function, or the zero function if it has none."""
        centre = self.solution[line.space]
        return self.terms.get(line.of) or Piece(np.zeros((len(centre),) * 2), centre, 0 * centre)

    def oracle(self, op: Oracle, line: Line, inputs: Sequence[Floats]) -> Floats:
        return TRIALS[op.name].answer(self.term_of(line), self.shape.number(line.step), *inputs)


def placed(
    shape: Shape, matrices: Mapping[str, Floats], generator: np.random.Generator | None
) -> Concrete:
    """The quadratic problem, moved and tilted so that a random point is its solution.

    With no generator the solution is the origin.
    """
    trace = shape.quadratic.trace

    def random(space: str) -> Floats:
        size = (shape.size[space], 1)
        return np.zeros(size) if generator is None else generator.normal(size=size)

    owners = {s: trace.terms_of(s) for s in trace.spaces if s != trace.table}
    # A space without a function has nothing to cancel a coupling's pull.
    solution = {space: random(space) * all(owners.values()) for space in trace.spaces}
    if trace.table:
        solution[trace.table] = shape.spread(solution[next(iter(owners))])
    terms = {}
    for space, names in owners.items():
        pull = np.zeros_like(solution[space])
        for sign, which, name, other in trace.coupled(space):
            matrix = matrices[name] if which is Map.IMAGE else matrices[name].T
            pull += float(sign) * matrix @ solution[other]
        for name in reversed(names):
            tilt = -pull if name == names[0] else random(space)
            pull, home = pull + tilt, trace.functions[name].space
            if home == trace.table:
                apart = random(home)
                tilt = apart + shape.spread(tilt - shape.mean(apart))
            terms[name] = Piece(matrices[name], solution[home], tilt)
    return Concrete(shape, {name: matrices[name] for name in trace.couplings}, terms, solution)
