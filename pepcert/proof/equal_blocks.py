"""Quadratic problems whose m blocks are copies of one, at a cost that does not depend on m.

Each function has the same matrix in every block, and a coupling is [B B ... B]. Write block j of a
state variable as its mean plus a deviation d_j, and let c stack the means and the other variables.
With i the block that is drawn, a vector that the iteration computes is, in block j,

    M + E d_j + J ([j = i] - 1/m),      with M and J linear in (c, d_i).

Its mean is M, and the average of its squared deviations is |E d + J/m|^2 + (m - 2) |J/m|^2, over d
among the d_j. These add up to zero, so in expectation c and d never meet: that is the average over
the signs of d. So for a form c'Pc + (the average of d'Qd), the expectation after one iteration is
that of diag(P, Q) under a few random matrices on (c, d).
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Map, Outcome
from pepcert.statement.operations.definition import Backend, Line, Oracle, V
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Trace, next_state, residual_vectors, run


def blocked_space(setting: Setting) -> str | None:
    """Return the one space with several blocks, if these are equal and one is drawn uniformly.

    [B B ... B] has its copies in its source, and in every row. So the space may not be the target
    of anything, as a saddle term's y is, and no coupling may be sparse.
    """
    trace, several = setting.trace, setting.blocked
    draws = [draw for draw in trace.draws.values() if draw.space]
    uneven = any(isinstance(setting.norms(name)[1], tuple) for name in trace.bounded)
    uneven |= any(ends.target in several for ends in trace.bounded.values())
    uneven |= any(setting.overlap(name) is not None for name in trace.couplings)
    uneven |= len(draws) > 1 or any(d.probabilities or [d.space] != several for d in draws)
    uneven |= any(line.block is not None for line in trace.lines.values())
    return several[0] if len(several) == 1 and not uneven else None


def state_parts(trace: Trace, blocked: str | None) -> list[tuple[str, str]]:
    """Return the parts of (c, d), each with its space. A deviation is named with a prime."""
    state = [(name, variable.space) for name, variable in trace.state.items()]
    return state + [(f"{name}'", space) for name, space in state if space == blocked]


class Copies(Backend[list[V]]):
    """Runs the trace on (M, E, J), given a backend for one block."""

    def __init__(self, one: Backend[V], setting: Setting, blocked: str) -> None:
        self.one, self.setting, self.blocked = one, setting, blocked
        self.m = setting.blocks(blocked)

    def combine(self, space: str, terms: list[tuple[Scalar, list[V]]]) -> list[V]:
        parts = range(3 if space == self.blocked else 1)
        return [self.one.combine(space, [(c, vector[k]) for c, vector in terms]) for k in parts]

    def oracle(self, op: Oracle, line: Line, inputs: Sequence[list[V]]) -> list[V]:
        return [self.one.oracle(op, line, parts) for parts in zip(*inputs, strict=True)]

    def image(self, which: Map, of: str, vector: list[V]) -> list[V]:
        """Return the image. It is a mean, or is that of a vector that no block differs in."""
        trace, image = self.setting.trace, self.one.image(which, of, vector[0])
        if which is Map.AVERAGE:
            return [image]
        if len(vector) == 3:  # [B B ... B] adds the blocks up
            return [self.one.combine(trace.couplings[of].target, [(self.m, image)])]
        ends = trace.couplings.get(of)
        space = of if ends is None else ends.source if which is Map.ADJOINT else ends.target
        return [image, *self.combine(space, [])[1:]]

    def mask(self, line: Line, vector: list[V], outcome: Outcome) -> list[V]:
        weights = ONE, ONE, 1 - 1 / self.m
        drawn = self.one.combine(line.source, list(zip(weights, vector, strict=True)))
        return [self.one.combine(line.source, [(c, drawn)]) for c in (1 / self.m, ZERO, ONE)]

    def branches(self, parts: Mapping[str, V]) -> Iterator[tuple[Scalar, dict[str, V], list[V]]]:
        """Yield each weight, the next parts, and the residual's vectors in one block.

        `parts` has the matrices that pick the `state_parts`.
        """
        trace, m, mix = self.setting.trace, self.m, self.one.combine
        skip = [name for name, draw in trace.draws.items() if draw.space]
        for (chance, outcome), sign in product(self.setting.outcomes(skip), (ONE, -ONE)):
            state = {name: [parts[name]] for name in trace.state}
            for name in (k for k in trace.state if trace.space_of(k) == self.blocked):
                state[name] += [mix(self.blocked, [(c, parts[f"{name}'"])]) for c in (sign, ZERO)]
            values = run(trace, self, state, outcome)
            ends = next_state(trace, values)
            first = {name: vector[0] for name, vector in ends.items()}
            second = {name: mix(trace.state[name].space, []) for name in ends}
            for name, (_, e, j) in ((k, vector) for k, vector in ends.items() if len(vector) == 3):
                first[f"{name}'"] = mix(self.blocked, [(ONE, e), (1 / m, j)])
                second[f"{name}'"] = mix(self.blocked, [(1 / m, j)])
            residual = residual_vectors(trace, self, values)
            yield chance / 2, first, [part for vector in residual for part in vector[:2]]
            yield chance / 2 * (m - 2), second, []
