"""A tight bound for a long run, and its worst case, from one solve in floats.

Nothing is eliminated exactly beforehand, which would take longer than the solve. The solver ends
with a margin on both sides. Each side is rounded, and its few equations are then met exactly by
small changes of a few numbers. Whether the margin held is for the checker to say.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from flint import fmpq
from scipy import sparse

from pepcert.exact.elimination import Echelon
from pepcert.exact.forms import Inequality
from pepcert.exact.numbers import ONE, ZERO, rational
from pepcert.exact.ratio import Scalar
from pepcert.model.unrolled import unrolled
from pepcert.proof.bound import noise_forms
from pepcert.search.bounds.tables import Table
from pepcert.search.bounds.worst import may_be_real, worst_case
from pepcert.search.programs.dense import NEAR, DenseProgram, Point, central_point
from pepcert.search.programs.rounding import decimal
from pepcert.search.programs.scaling import Floats
from pepcert.search.programs.solvers import SolverError
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import Scenario

#: The bound and the worst case are about this share of their size apart.
_GAP = 3e-4
_MOST_DIGITS = 17
_CONSTANT = -1


def _on_grids(values: Floats, scales: Floats, digits: int) -> tuple[Floats, list[fmpq]]:
    """Each value times its scale as a decimal, with that many digits after the scale's own."""
    powers = np.floor(np.log10(scales)).astype(int) - digits
    steps = np.round(values * scales / 10.0**powers)
    grids = {power: fmpq(10) ** power for power in set(powers.tolist())}
    pairs = zip(steps.tolist(), powers.tolist(), strict=True)
    return steps * 10.0**powers / scales, [int(count) * grids[power] for count, power in pairs]


def _settle(
    values: list[fmpq], equations: Sequence[Mapping[int, Scalar]], preferred: Iterable[int]
) -> None:
    """Make each equation hold exactly, by changing the first unknowns that can do it."""
    columns: dict[int, dict[int, Scalar]] = {}
    errors = []
    for number, equation in enumerate(equations):
        terms = (c if k == _CONSTANT else c * values[k] for k, c in equation.items())
        errors.append(sum(terms, ZERO))
        for k, c in equation.items():
            columns.setdefault(k, {})[number] = c
    span, chosen = Echelon[int](), list[int]()
    for k in preferred:
        if len(chosen) < len(equations) and k in columns and span.add(columns[k]):
            chosen.append(k)
    rows = (
        {k: equation[k] for k in chosen if k in equation} | {_CONSTANT: error}
        for equation, error in zip(equations, errors, strict=True)
    )
    changes = Echelon(rows, last=[_CONSTANT])
    for k in chosen:
        values[k] += rational(changes.reduce({k: ONE}).get(_CONSTANT, ZERO))


class LongRun:
    """The worst case has the largest t that is below each measure, where each size is 1.

    The sizes are the initial condition, the noise and the offset. The rows of the program are the
    inequalities, then the measures, the sizes and the equations.
    """

    def __init__(
        self, scenario: Scenario, aim: Horizon, has_noise: bool = True, may_stall: bool = False
    ) -> None:
        """If it `may_stall`, a proof is taken although the solver has stopped short of the best."""
        self.widest = NEAR if may_stall else 2 * _GAP
        run, initial, measures = unrolled(scenario, aim)
        sizes = {"bound": initial} | noise_forms(run.layout, run.iterates[0].variance())
        sizes = {word: form for word, form in sizes.items() if has_noise or word != "noise"}
        scalar = {k: f for k, f in run.facts.inequalities.items() if isinstance(f, Inequality)}
        if len(scalar) < len(run.facts.inequalities):
            raise SolverError("the solver for long runs takes no inequality between matrices")
        signed = {name: fact.form for name, fact in scalar.items() if not fact.equality}
        equal = {name: fact.form for name, fact in scalar.items() if fact.equality}
        self.run, self.forms = run, [*signed.values(), *measures, *sizes.values(), *equal.values()]
        self.measures = range(len(signed), len(signed) + len(measures))
        self.sizes = dict(enumerate(sizes, self.measures.stop))
        self.equal = range(self.measures.stop + len(sizes), len(self.forms))
        self.names = dict(chain(enumerate(signed), zip(self.equal, equal, strict=True)))
        self.table = Table(self.forms, run, self.measures, list(self.sizes))
        self.signs = np.ones(len(self.forms))  # with which each form stands in its row
        self.signs[list(self.sizes)] = -1

    def program(self, signed: int) -> DenseProgram:
        """The first `signed` rows are inequalities, and the others equations."""
        table, constants = self.table, np.zeros(len(self.forms))
        constants[list(self.sizes)] = table.of_rows[list(self.sizes)]
        constants /= constants[self.measures.stop]
        below = np.zeros((len(self.forms), 1))
        below[self.measures] = -table.of_rows[self.measures, None] / self._measure_scale
        rows = sparse.hstack([sparse.diags_array(self.signs) @ table.matrix, below], format="csr")
        goal = np.eye(1, rows.shape[1], rows.shape[1] - 1)[0]
        used = np.flatnonzero(table.usable)
        first, second = used[used < signed], used[used >= signed]
        return DenseProgram(
            table.sizes, goal, rows[first], constants[first], rows[second], constants[second]
        )

    @property
    def _measure_scale(self) -> float:
        return float(self.table.of_rows[self.measures].max())

    @property
    def unit(self) -> float:
        """That of the program's value."""
        return float(self.table.of_rows[self.measures.stop]) / self._measure_scale

    def optimum(self) -> float:
        program = self.program(self.equal.start)
        return program.value(central_point(program, _GAP / 100, self.widest)) * self.unit

    def found(self) -> tuple[dict[str, str], dict[str, Any]] | None:
        """The sizes are equations first, as a worst case needs. But no factor may be negative."""
        for signed in (self.measures.stop, self.equal.start):
            program = self.program(signed)
            point = central_point(program, _GAP, self.widest)
            multipliers = np.zeros(len(self.forms))
            multipliers[self.table.usable] = np.concatenate([point.y, point.z])
            if multipliers[list(self.sizes)].min() > 0:
                break
        if (exact := self._proof(program, point, multipliers)) is None:
            return None
        numbers = {w: str(exact[k]) for k, w in self.sizes.items() if exact[k] or w == "bound"}
        evidence: dict[str, Any] = {
            "weights": [str(exact[k]) for k in self.measures],
            "multipliers": {name: str(exact[k]) for k, name in self.names.items() if exact[k]},
        }
        has_worst_case = signed == self.measures.stop and "noise" not in self.sizes.values()
        if has_worst_case and may_be_real(self.run) and (worst := self._worst(program, point)):
            return numbers | {"lower_bound": str(worst[0])}, evidence | {"worst": worst[1]}
        return numbers, evidence

    def _proof(self, program: DenseProgram, point: Point, scaled: Floats) -> list[fmpq] | None:
        """The multiplier of each row, with as few digits as leave a margin."""
        usable, scales = self.table.usable, self.table.of_rows / self._measure_scale

        def has_margin(multipliers: Floats) -> bool:
            y, z = np.split(multipliers[usable], [len(point.y)])
            remainder = program.remainder(y, z) - point.remainder / 8
            return bool(y.min() >= 0) and program.is_inside(remainder)

        equations = [dict[int, Scalar]() for _ in range(self.run.facts.value_count)]
        for k, form in enumerate(self.forms):
            for value, c in form.values.items():
                equations[value][k] = -c if k in self.sizes else c
        equations.append({**dict.fromkeys(self.measures, ONE), _CONSTANT: -ONE})
        largest = [k for k in np.argsort(-scaled).tolist() if usable[k] and k not in self.sizes]
        total = float(sum(scaled[k] * scales[k] for k in self.sizes))
        for digits in range(6, _MOST_DIGITS):
            rounded, exact = _on_grids(scaled, scales, digits)
            for is_short in (True, False) if has_margin(rounded) else ():
                values = list(exact)
                for k in self.sizes if is_short else ():
                    values[k] = decimal(float(values[k]), total * _GAP / 2, "up")
                _settle(values, equations, [*largest, *self.sizes])
                if has_margin(np.array([float(c) for c in values]) / scales):
                    return values
        return None

    def _worst(self, program: DenseProgram, point: Point) -> tuple[fmpq, dict[str, Any]] | None:
        """A lower bound with its configuration, if that is a real run."""
        table = self.table
        scales = table.of_entries * table.of_rows[self.measures.stop]
        column = {entry: k for k, entry in enumerate(table.entries)}
        equations = [
            {column[entry]: c for entry, c in self.forms[k].entries.items() if entry in column}
            | ({_CONSTANT: -ONE} if k in self.sizes else {})
            for k in (*self.sizes, *self.equal)
        ]
        largest = np.argsort(-np.abs(point.v[:-1])).tolist()

        def has_margin(entries: Floats) -> bool:
            v = np.append(entries, point.v[-1])
            is_met = (program.a @ v + program.b > point.slack / 8).all()
            return bool(is_met) and program.is_inside(v - point.v / 8)

        for digits in range(6, _MOST_DIGITS) if table.usable.all() else ():
            rounded, exact = _on_grids(point.v[:-1], scales, digits)
            if not has_margin(rounded):
                continue
            _settle(exact, equations, largest)
            if not has_margin(np.array([float(c) for c in exact]) / scales):
                continue
            if worst := worst_case(self.run, dict(zip(table.entries, exact, strict=True))):
                least = point.v[-1] * self.unit
                return decimal(least, abs(least) * _GAP / 2, "down"), worst
            break
        return None
