"""V and the multipliers as rational functions: pinning down a program with symbols.

A proof that one would write by hand is a vertex of the feasible set. A multiplier is zero, an entry
of the remainder is zero, or a minor is as large as it can be. Each of those is a linear equation
whose coefficients are rational functions. They are imposed one by one, for as long as the program
stays feasible at every sample point, until no unknown is left.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import combinations, product

import numpy as np

from pepcert.exact.errors import LimitError
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.search.programs import solvers
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.program import UNIT, Program, Row
from pepcert.search.programs.scaling import Floats
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.sampling import Assignment, number_at

#: A scaled violation below this is noise. It only steers the search.
_TOLERANCE = 2e-7
_MOST_SOLVES = 9000
_MOST_TRIALS = 1500


class Pinning:
    def __init__(
        self,
        points: Sequence[Assignment],
        patience: Patience,
        is_wanted: Callable[[Scalar], bool] = lambda coefficient: True,
    ) -> None:
        self.patience, self.is_wanted = patience, cache(is_wanted)
        self.points, self.order = points, list(range(len(points)))
        self.solves = self.trials = 0
        #: Programs with no unknown left that are feasible at some points only.
        self.partial: list[Program] = []
        self._floats = cache(self._evaluated)

    def _evaluated(self, value: Scalar) -> Floats:
        return np.array(
            [float(v) if (v := number_at(value, p)) is not None else np.nan for p in self.points]
        )

    def is_feasible(self, program: Program) -> bool:
        if UNIT in program.equations.solved:
            return False
        pattern = Pattern(program)
        if not all(map(self.is_wanted, pattern.coefficients)):
            return False
        table = np.array([self._floats(c) for c in pattern.coefficients])
        for place, k in enumerate(self.order):
            if np.isfinite(table[:, k]).all() and self._violation(pattern, table, k) > _TOLERANCE:
                self.order.insert(0, self.order.pop(place))  # it may well stop the next one too
                self.partial += [program] * (place > 0 and len(pattern.variables) == 1)
                return False
        return True

    def _violation(self, pattern: Pattern, table: Floats, k: int) -> float:
        values = table[:, k]
        conic = pattern.conic(values, np.where(values == 0, 1.0, np.abs(values)))
        if len(pattern.variables) == 1:
            return -conic.least_eigenvalue(np.ones(1))
        self.solves += 1
        try:
            return conic.violation()
        except solvers.SolverError:
            return np.inf

    def solutions(
        self, program: Program, terms: Collection[int], banned: Collection[object] = ()
    ) -> Iterator[Program]:
        """Programs with no unknown left. `terms` are V's unknowns. `program` must be feasible."""
        if len(Pattern(program).variables) == 1:
            yield program
            return
        banned, seen = set(banned), list[Row]()
        for name, row in _equations(program, terms):
            row = program.equations.reduce(row)
            if name in banned or row.keys() <= {UNIT}:
                continue
            banned.add(name)  # what fails here fails with more equations too
            if (unit := linear([(ONE / row[max(row)], row)])) in seen:
                continue
            seen.append(unit)
            self.trials += 1
            self.patience.check()
            if self.solves > _MOST_SOLVES or self.trials > _MOST_TRIALS:
                return
            trial = program.copy()
            trial.equations.add(row)
            with suppress(LimitError):
                trial.reduce()
                if self.is_feasible(trial):
                    yield from self.solutions(trial, terms, banned)


def _equations(program: Program, terms: Collection[int]) -> Iterator[tuple[object, Row]]:
    """Each has a name that stays the same as the program is reduced."""
    blocks = sorted(program.blocks.items(), key=lambda item: len(item[1].indices) > 1)
    pairs = [(name, b, i, j) for name, b in blocks for i, j in combinations(b.indices, 2)]
    singles = [(name, block) for name, block in blocks if len(block.indices) == 1]
    for name, block in reversed(singles):
        yield (name, block.indices[0]), block.entry(block.indices[0], block.indices[0])
    for k in terms:
        yield k, {k: ONE}
    for name, block in blocks[len(singles) :]:
        yield from (((name, i), block.entry(i, i)) for i in block.indices)
    yield from (((name, i, j), block.entry(i, j)) for name, block, i, j in pairs)
    for name, block, i, j in pairs:
        a, b, c = block.entry(i, i), block.entry(i, j), block.entry(j, j)
        for k in sorted({*a, *b, *c} - {UNIT}):
            slope = [(a.get(k, ZERO), c), (c.get(k, ZERO), a), (-2 * b.get(k, ZERO), b)]
            yield (name, i, j, k, len(program.equations.solved)), linear(slope)
    for name, block, i, j in pairs:  # the square of a sum or a difference
        for sign, k in product((ONE, -ONE), (i, j)):
            yield (
                (name, i, j, k, sign),
                linear([(ONE, block.entry(k, k)), (sign, block.entry(i, j))]),
            )
