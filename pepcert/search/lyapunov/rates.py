"""The least provable linear rate. Each rate that is kept comes with its proof.

The program is built once, for V - V+ >= U, where U stands for (1 - rate) V. So the gap 1 - rate is
never lost beside 1, and only a few equations depend on it. Newton's method finds the gap at which
the program's margin is zero. Where doubles cannot see that, a bisection magnifies each program.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from itertools import permutations, product
from typing import Any

import numpy as np
from flint import fmpq

from pepcert.exact.elimination import dependencies
from pepcert.exact.numbers import ONE, rational
from pepcert.model.candidates import OWN
from pepcert.model.model import Model
from pepcert.search.lyapunov.idle import idle_inequalities
from pepcert.search.lyapunov.proofs import ProofProgram
from pepcert.search.programs.conic import Conic, Pattern
from pepcert.search.programs.rounding import FLAT, decimal, exact_point, furthest
from pepcert.search.programs.scaling import Floats
from pepcert.search.programs.solvers import SolverError
from pepcert.statement.conclusions import RATE

#: The rate is within this of the optimum, and within `SHARE` of its distance from 1.
WIDTH = 4e-5
SHARE = 1e-3
_STEPS = 14
#: While the margin is above the first of these, Newton's method needs it only to the second.
_FAR, _TOLERANCE = 1e-3, 3e-6
Found = tuple[fmpq, dict[str, Any]]


class _Pencil:
    def __init__(self, model: Model, solver: str) -> None:
        self.solver, goals = solver, dict(RATE.goals(ONE))
        goals["contraction"] = {**goals["contraction"], "U": -ONE}
        forms = *model.now.values(), *model.later.values()
        idle = idle_inequalities(model, forms) if OWN in model.now else ()
        self.proof = proof = ProofProgram(model, set(product(goals, idle))).ask(goals)
        proof.without_constants()
        self.sides = (list(proof.terms.values()), list(proof.others.values()))
        equations, grown = proof.program.equations, True
        while grown:  # a relation among the terms of V holds for U too, and the other way round
            grown = False
            for ours, theirs in permutations(self.sides):
                for each in dependencies(equations.reduce({k: ONE}) for k in ours):
                    grown |= equations.add({theirs[k]: c for k, c in each.items()})
            if grown:
                proof.program.reduce()

    def exactly(self, gap: fmpq, persist: bool = True, magnify: bool = True) -> Found | None:
        program = self.proof.program.copy()
        for v, u in zip(*self.sides, strict=True):
            program.equations.add({u: ONE, v: -gap})
        if gap > 1:
            return None
        values = exact_point(program, self.solver, persist, lift=True, magnify=magnify)
        return None if values is None else (1 - gap, self.proof.evidence(values))

    def _rows(self, conic: Conic) -> Floats:
        """V and U in the program's scaled variables. Rows that say nothing are left out."""
        column, reduce = conic.pattern.column, self.proof.program.equations.reduce
        table = np.zeros((2, len(self.sides[0]), len(column)))
        for side, unknowns in zip(table, self.sides, strict=True):
            for row, unknown in zip(side, unknowns, strict=True):
                for k, c in reduce({unknown: ONE}).items():
                    row[column.get(k, 0)] += (
                        float(c) * conic.scales[column[k]] if k in column else 0
                    )
        sizes = np.abs(table).max(axis=(0, 2))
        return np.asarray(table[:, sizes > 0] / sizes[sizes > 0, None])

    def root(self) -> float | None:
        """The largest gap, or None if the margin is too flat to show it."""
        conic = Pattern(self.proof.program).conic()
        (v, u), low, high, gap = self._rows(conic), 0.0, 1.0, 0.1
        tolerance = _TOLERANCE if self.solver == "clarabel" else None  # no other takes one
        for _ in range(_STEPS):
            inside = conic.interior(self.solver, u - gap * v, tolerance)
            if tolerance and abs(inside.margin) < _FAR / 10:  # its sign may be wrong
                inside, tolerance = conic.interior(self.solver, u - gap * v), None
            slope = float(inside.pulls @ v @ inside.point)
            step = -inside.margin / slope if slope < -1e-9 else math.inf
            is_near = abs(step) < 10 * min(WIDTH, SHARE * gap) and -slope * gap * SHARE > 1e-8
            if is_near and not tolerance:
                return min(gap + step, 1)
            tolerance = None if is_near or abs(inside.margin) < _FAR else tolerance
            low, high = (gap, high) if inside.margin > FLAT / 10 else (low, gap)
            inner = low < gap + step < high
            gap = gap + step if inner else (low + high) / 2 if low else high / 8
        return None


def _simple(rate: float) -> fmpq | None:
    """A fraction, or the square of one, that is too close to be so short by chance."""
    for power in (1, 2):
        guess = Fraction(max(rate, 0) ** (1 / power)).limit_denominator(200) ** power
        if abs(guess - rate) < 1e-7 and guess < 1:
            return rational(guess)
    return None


def least_rate(model: Model, solver: str, slowest: Callable[[], float]) -> Found | None:
    """`slowest` gives the rate on some problem of the class."""
    pencil = _Pencil(model, solver)
    with suppress(SolverError):
        if gap := pencil.root():
            if (simple := _simple(1 - gap)) is not None and (
                found := pencil.exactly(1 - simple, False)
            ):
                return found
            room = min(WIDTH, SHARE * gap) / 2
            # If twice the room has a clear margin and the room has none, the root was too large.
            for rooms, magnify in ((1, False), (2, False), (1, True)):
                if found := pencil.exactly(
                    decimal(gap - rooms * room, room, "down"), True, magnify
                ):
                    return found
    gap = 1 - slowest()
    return furthest(pencil.exactly, gap, min(SHARE, WIDTH / gap) / 3, 1e-4) if gap > 1e-13 else None
