"""Concrete problems with a solution away from the origin, on which a trace can run.

Vectors are the columns of an array, so that many states are handled at once.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import brentq

from pepcert.exact.errors import InputError
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.search.programs.scaling import Floats
from pepcert.search.refutations.batch import Shape
from pepcert.statement.premises import InDomain
from pepcert.statement.trace import ERRORS, TABLE_OPS, Line, Outcome, combined, next_state, run

Flags: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]


@dataclass(frozen=True)
class Piece:
    """u'Hu / 2 + wobble sum(1 - cos u) + l1 |u|_1 + l0 |u|_0 + <tilt, x>, with u = x - centre.

    With l1 or l0, H is diagonal and there is no wobble.
    """

    matrix: Floats
    centre: Floats
    tilt: Floats
    wobble: float = 0.0
    l1: float = 0.0
    l0: float = 0.0

    def block(self, part: slice) -> "Piece":
        return replace(
            self,
            matrix=self.matrix[..., part, part],
            centre=self.centre[part],
            tilt=self.tilt[part],
        )

    def value(self, x: Floats) -> Floats:
        u = x - self.centre
        smooth = u * (self.matrix @ u) / 2 + self.wobble * (1 - np.cos(u)) + self.tilt * x
        return np.asarray((smooth + self.l1 * np.abs(u) + self.l0 * (u != 0)).sum(axis=0))

    def grad(self, x: Floats) -> Floats:
        u = x - self.centre
        return self.matrix @ u + self.wobble * np.sin(u) + self.l1 * np.sign(u) + self.tilt

    def lmo(self, direction: Floats) -> Floats:
        raise InputError("linear minimisation needs a bounded set")

    def prox(self, v: Floats, step: float) -> Floats:
        w = v - self.centre - step * self.tilt
        if self.l1 or self.l0:
            stiffness = 1 + step * np.diag(self.matrix)[:, None]
            u = np.sign(w) * np.maximum(np.abs(w) - step * self.l1, 0) / stiffness
            return self.centre + np.where(stiffness * u * u > 2 * step * self.l0, u, 0)
        inverse = np.linalg.inv(np.eye(len(self.tilt)) + step * self.matrix)
        u = inverse @ w
        for _ in range(27 if self.wobble else 0):  # each round gains a factor of at least 4
            u = inverse @ (w - step * self.wobble * np.sin(u))
        return self.centre + u


@dataclass(frozen=True)
class Kernel(Piece):
    """|x|^2 / 2 + |x|^4 / 40. Its curvature is at least 1, so a smooth term is relatively so."""

    def value(self, x: Floats) -> Floats:
        square = (x * x).sum(axis=0)
        return np.asarray(square / 2 + square**2 / 40)

    def grad(self, x: Floats) -> Floats:
        return np.asarray((1 + (x * x).sum(axis=0) / 10) * x)

    def mirror(self, term: Piece | None, step: float, point: Floats, direction: Floats) -> Floats:
        """The gradient at the answer u is t u, which for a known t makes u a prox."""

        def answer(t: float, pull: Floats) -> Floats:
            return pull / t if term is None else term.prox(pull / t, step / t)

        def excess(t: float, pull: Floats) -> float:
            return 1 + float((answer(t, pull) ** 2).sum()) / 10 - t

        pulls = [column[:, None] for column in (self.grad(point) - direction).T]
        roots = (brentq(excess, 1, 1e3 * (2 + excess(1, pull)), (pull,), 1e-14) for pull in pulls)
        return np.hstack([answer(t, pull) for t, pull in zip(roots, pulls, strict=True)])


@dataclass(frozen=True)
class Concrete:
    """A problem. As a `Backend`, it runs the trace in the problem's own coordinates."""

    shape: Shape
    terms: Mapping[str, Piece]
    couplings: Mapping[str, Floats]
    solution: Mapping[str, Floats]

    @property
    def is_quadratic(self) -> bool:
        affine = self.shape.trace.is_plain and not self.shape.trace.noisy
        return affine and not any(term.wobble or term.l1 or term.l0 for term in self.terms.values())

    @cached_property
    def kernel(self) -> Kernel:
        centre = self.solution[self.shape.trace.mirrored or ""]
        return Kernel(np.eye(len(centre)), centre, 0 * centre)

    def tilt(self, name: str) -> Floats:
        """The slope that the model takes away."""
        tilt, trace = self.terms[name].tilt, self.shape.trace
        noisy = trace.noisy and trace.functions[name].space == trace.table
        return self.shape.across("spread", self.shape.across("mean", tilt)) if noisy else tilt

    @cached_property
    def variance(self) -> float:
        """Of the terms' slopes at the solution, in a noisy trace."""
        squares = sum(
            float(((term.tilt - self.tilt(name)) ** 2).sum()) for name, term in self.terms.items()
        )
        return (
            squares / len(self.shape.blocks[self.shape.trace.table])
            if self.shape.trace.table
            else 0.0
        )

    @cached_property
    def fixed_state(self) -> Floats:
        """The stacked state at the solution."""
        pieces = []
        for state in self.shape.trace.state.values():
            known = {name: term.tilt for name, term in self.terms.items()} | dict(self.solution)
            for name in (
                k
                for k, f in self.shape.trace.functions.items()
                if f.space == self.shape.trace.table
            ):
                in_table = state.space == self.shape.trace.table
                known[name] = (
                    self.tilt(name) if in_table else self.shape.across("mean", known[name])
                )
            for _, op, name, other in self.shape.trace.coupled(state.space):
                matrix = self.couplings[name] if op == "apply" else self.couplings[name].T
                known[name if op == "apply" else f"{name}^T"] = matrix @ self.solution[other]
            pieces.append(combined(self, state.space, state.at_solution, known))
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
        vectors = self.shape.trace.residual
        return [
            (p, combined(self, space, vector, values))
            for p, values in self._outcomes(states)
            for space, vector in vectors
        ]

    def is_inside(self, premise: InDomain, states: Floats) -> Flags:
        """For each state, whether the premise's point has a finite value whatever is drawn."""
        trace, term = self.shape.trace, self.terms[premise.term]
        found = np.full(states.shape[1], True)
        for _, values in self._outcomes(states) if trace.is_restricted(premise.term) else ():
            point = trace.lines[premise.line].inputs[0] if premise.argument else {premise.line: ONE}
            space = trace.functions[premise.term].space
            found &= np.isfinite(term.value(combined(self, space, point, values)))
        return found

    def moved_inside(self, premises: Iterable[InDomain], states: Floats) -> Floats:
        """The states, with each variable that a premise is about in that term's domain."""
        moved = states.copy()
        for each in premises:
            if each.line in self.shape.state and self.shape.trace.is_restricted(each.term):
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
                np.broadcast_to(ends[name], states[part].shape)
                for name, part in shape.state.items()
            ]
            following.append(np.concatenate(parts))
            residuals += [(probability, combined(self, s, v, values)) for s, v in trace.residual]
        return following, residuals

    def combine(self, space: str, terms: list[tuple[Scalar, Floats]]) -> Floats:
        zero = np.zeros((self.shape.size[space], 1))
        return sum((self.shape.number(factor) * vector for factor, vector in terms), zero)

    def _searched(self, term: Piece, point: Floats, *directions: Floats) -> Floats:
        """Newton's method with the quadratic's Hessian, raised so that it is safe."""
        spans, steep = (
            np.stack(directions, axis=-1).transpose(1, 0, 2),
            term.matrix + term.wobble * np.eye(len(point)),
        )
        moves = spans @ np.linalg.pinv(spans.mT @ steep @ spans, 1e-12) @ spans.mT
        for _ in range(400 if term.wobble else 2):
            point = point - (moves @ term.grad(point).T[..., None])[..., 0].T
        return point

    def oracle(self, line: Line, vector: Any) -> Floats:
        if line.op in TABLE_OPS:
            return self.shape.across(line.op, vector)
        if line.op == "search":
            return self._searched(self.terms[line.of], *vector)
        if line.op == "mirror":
            step = self.shape.number(line.step)
            return self.kernel.mirror(self.terms.get(line.of), step, *vector)
        if line.op == "lmo":
            return self.terms[line.of].lmo(vector)
        if line.op in ERRORS:  # as large as it may be
            error = (
                -np.roll(vector, 1, axis=0)
                if line.op == "relative_error"
                else 0 * vector + len(vector) ** -0.5
            )
            return np.asarray(self.shape.number(line.step) * error)
        if line.op == "prox":
            return self.terms[line.of].prox(vector, self.shape.number(line.step))
        if line.op == "grad":
            return self.terms[line.of].grad(vector)
        matrix = self.couplings[line.of]
        return np.asarray((matrix if line.op == "apply" else matrix.T) @ vector)

    def mask(self, line: Line, vector: Floats, outcome: Outcome) -> Floats:
        return self.shape.mask(line, vector, outcome)


def placed(
    shape: Shape, matrices: Mapping[str, Floats], generator: np.random.Generator | None
) -> Concrete:
    """The quadratic problem, moved and tilted so that a random point is its solution.

    With no generator the solution is the origin.
    """
    trace = shape.trace

    def random(space: str) -> Floats:
        size = (shape.size[space], 1)
        return np.zeros(size) if generator is None else generator.normal(size=size)

    owners = {s: trace.terms_of(s) for s in trace.spaces if s != trace.table}
    # A space without a function has nothing to cancel a coupling's pull.
    solution = {space: random(space) * all(owners.values()) for space in trace.spaces}
    if trace.table:
        solution[trace.table] = shape.across("spread", solution[next(iter(owners))])
    terms = {}
    for space, names in owners.items():
        pull = np.zeros_like(solution[space])
        for sign, op, name, other in trace.coupled(space):
            pull += (
                float(sign)
                * (matrices[name] if op == "apply" else matrices[name].T)
                @ solution[other]
            )
        for name in reversed(names):
            tilt = -pull if name == names[0] else random(space)
            pull, home = pull + tilt, trace.functions[name].space
            if home == trace.table:
                apart = random(home)
                tilt = apart + shape.across("spread", tilt - shape.across("mean", apart))
            terms[name] = Piece(matrices[name], solution[home], tilt)
    return Concrete(shape, terms, {name: matrices[name] for name in trace.couplings}, solution)
