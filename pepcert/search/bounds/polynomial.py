"""The long way to a bound for every k: V and each multiplier are polynomials in t = k - 1.

With its denominators cleared, a goal less the weighted inequalities must be a sum of squares of
polynomial vectors, plus t times another. Matching the powers of t makes that one program.
"""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import Any

from flint import fmpq

from pepcert.exact import ratio
from pepcert.exact.bernstein import common_denominator
from pepcert.exact.errors import LimitError
from pepcert.exact.factoring import factored, factors
from pepcert.exact.forms import Entry, Form, Inequality, Vec, linear
from pepcert.exact.formulas import source
from pepcert.exact.hypotheses import Hypotheses, allowed
from pepcert.exact.matrices import squares
from pepcert.exact.numbers import HALF, ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.model.link import Link, build_link
from pepcert.search.lyapunov.proofs import Goals
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.diagonals import clear_zero_diagonals
from pepcert.search.programs.program import UNIT, Program, Row
from pepcert.search.programs.rounding import decimal, exact_point
from pepcert.search.programs.solvers import SolverError
from pepcert.search.theorems.patience import ImpatientError, Patience
from pepcert.statement.declarations import CLOCK
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import Scenario

_SHIFTS = (fmpq(3), fmpq(2), ONE, HALF)
_ROOM = (4e-3, 8e-3, 0.05)
_K = ratio.symbols(CLOCK)[CLOCK]
Parts = list[tuple[int, Scalar, Form]]


def _powers(polynomial: Scalar) -> list[Scalar]:
    """The coefficients of the powers of t."""
    return ratio.in_powers(ratio.evaluate(polynomial, {CLOCK: _K + 1}), CLOCK) or []


def _degree(values: Iterable[Scalar]) -> int:
    return max((len(_powers(value)) - 1 for value in values), default=0)


class _Identity:
    """One goal in k, required in `program`."""

    def __init__(self, program: Program, name: str, parts: Parts, link: Link, spare: int) -> None:
        self.link, self.facts = link, link.facts
        # State variables of one space tend to be close, so each is taken less the first of them.
        leaves = link.layout.gram.leaves
        state = [[k for k in each if leaves[k].is_state] for each in self.facts.spaces.values()]
        self.bases = {k: each[0] for each in state for k in each[1:]}
        terms = [
            (v, {e: factor * c for e, c in self._entries(form).items()})
            for v, factor, form in parts
        ]
        self.denominator = common_denominator([c for _, entries in terms for c in entries.values()])
        self.rows: dict[tuple[Entry, int], Row] = {}
        for variable, entries in terms:
            self._add(variable, self.denominator, entries)
        degree = max((power for _, power in self.rows), default=0) + spare
        #: An inequality, or the basis of some squares; the factor; and the unknown matrix.
        self.pieces: list[
            tuple[str | list[tuple[int, int]], Scalar, dict[tuple[int, int], int]]
        ] = []
        for label, fact in self.facts.inequalities.items():
            scalar = isinstance(fact, Inequality)
            size = 1 if isinstance(fact, Inequality) else fact.size
            places = list(combinations_with_replacement(range(size), 2))
            forms = {
                p: self._entries(fact.form if isinstance(fact, Inequality) else fact.entry(*p))
                for p in places
            }
            own = common_denominator([c for entries in forms.values() for c in entries.values()])
            for power in range(
                degree + 1 - _degree(own * c for each in forms.values() for c in each.values())
            ):
                free = scalar and getattr(fact, "equality", False)
                matrix = (
                    {(0, 0): program.variable()}
                    if free
                    else program.psd_variable((name, label, power), range(size))
                )
                self.pieces.append((label, factor := own * (_K - 1) ** power, matrix))
                for (i, j), variable in matrix.items():
                    self._add(variable, -factor * (1 + (i != j)), forms[i, j])
        for (space, members), odd in product(self.facts.spaces.items(), (0, 1)):
            basis = list(product(members, range((degree - odd) // 2 + 1)))
            matrix = program.psd_variable((name, space, odd), range(len(basis)))
            self.pieces.append((basis, (_K - 1) ** odd, matrix))
            for (i, j), variable in matrix.items():
                (a, p), (b, q) = basis[i], basis[j]
                self.rows.setdefault(((a, b), p + q + odd), {})[variable] = -ONE - (i != j)
        for row in self.rows.values():
            program.equations.add(row)

    def _moved(self, vector: Vec, sign: Scalar = ONE) -> Vec:
        return linear(
            [
                (ONE, vector),
                *((sign * c, {self.bases[k]: ONE}) for k, c in vector.items() if k in self.bases),
            ]
        )

    def _entries(self, form: Form) -> dict[Entry, Scalar]:
        return Form(
            tuple((w, self._moved(u), self._moved(v)) for w, u, v in form.products), form.values
        ).entries

    def _add(self, variable: int, factor: Scalar, entries: Mapping[Entry, Scalar]) -> None:
        for entry, c in entries.items():
            for power, value in enumerate(_powers(factor * c)):
                row = self.rows.setdefault((entry, power), {})
                row[variable] = row.get(variable, ZERO) + value

    def summands(self, values: list[Scalar]) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = []
        leaves = self.link.layout.gram.leaves
        weights: dict[str, Scalar] = {}
        for what, factor, unknown in self.pieces:
            size = range(max(unknown, default=(-1, 0))[0] + 1)
            matrix = [[values[unknown[min(i, j), max(i, j)]] for j in size] for i in size]
            if isinstance(what, str) and isinstance(self.facts.inequalities[what], Inequality):
                weights[what] = weights.get(what, ZERO) + factor * matrix[0][0]
                continue
            for weight, vector in squares(matrix) or []:
                text = {"weight": self._weight(weight * factor)}
                if isinstance(what, str):
                    found.append(text | {"inequality": what, "along": list(map(str, vector))})
                    continue
                square = linear(
                    (c * (_K - 1) ** p, {leaf: ONE})
                    for c, (leaf, p) in zip(vector, what, strict=True)
                )
                found.append(
                    text
                    | {
                        "square": {
                            str(leaves[k].label): str(c)
                            for k, c in self._moved(square, -ONE).items()
                        }
                    }
                )
        return [
            {"weight": self._weight(w), "inequality": k} for k, w in weights.items() if w
        ] + found

    def _weight(self, value: Scalar) -> str:
        """Over the denominator, in a form whose sign is evident."""
        if from_one().holds(value / self.denominator, ">="):
            return (
                source(factored(value / self.denominator, {CLOCK: 2 * ONE}))
                if _is_simple(value / self.denominator)
                else str(value / self.denominator)
            )
        top, bottom = (
            " + ".join(f"({c})*({CLOCK} - 1)^{p}" for p, c in enumerate(_powers(v)) if c)
            for v in (value, self.denominator)
        )
        return f"({top})/({bottom})"


def from_one() -> Hypotheses:
    """The domain of the real k >= 1."""
    domain = Hypotheses({CLOCK: _K})
    domain.assume(_K, allowed(">"))
    domain.assume(_K - 1, allowed(">="))
    return domain


def _is_simple(value: Scalar) -> bool:
    return all(from_one().holds(piece, ">") for piece, _ in factors(value)[1])


class Every(Goals):
    def __init__(self, first: Link, link: Link, order: int, shift: Scalar, spare: int) -> None:
        super().__init__()
        program, self.link, self.numbers = self.program, link, {"shift": str(shift), "order": order}
        self.constant = program.variable()
        program.equations.last.add(self.constant)
        self.powers = [self.unknowns(link.now) for _ in range(order + 1)]
        unknowns = [(term, p, v) for p, each in enumerate(self.powers) for term, v in each.items()]
        start: Parts = [(v, -ONE, first.later[term]) for term, v in self.powers[0].items()]
        self.require("first", [(self.constant, ONE, first.initial), *start], first.facts)
        now: Parts = [(v, (_K - 1) ** p, link.now[term]) for term, p, v in unknowns]
        goals = {
            "decrease": now + [(v, -(_K**p), link.later[term]) for term, p, v in unknowns],
            "lower": [*now, (UNIT, -((_K + shift) ** order), link.measure)],
        }
        self.identities = {
            name: _Identity(program, name, parts, link, spare) for name, parts in goals.items()
        }
        clear_zero_diagonals(program)

    @cached_property
    def optimum(self) -> float:
        if UNIT in self.program.equations.solved:
            return math.inf
        try:
            found, scaled = Pattern(self.program).conic().maximise(self.constant, "clarabel", -1)
        except SolverError:
            return math.inf
        return found if 0 < scaled < 1e4 else math.inf

    def found(self) -> tuple[dict[str, Any], dict[str, Any]] | None:
        for room in _ROOM:
            program, constant = (
                self.program.copy(),
                decimal(self.optimum * (1 + room / 2), self.optimum * room / 2, "up"),
            )
            program.equations.add({self.constant: ONE, UNIT: -constant})
            with suppress(SolverError):
                if values := exact_point(program, "clarabel", persist=False):
                    function = linear(
                        (values[v] * (_K - 1) ** p, {term: ONE})
                        for p, each in enumerate(self.powers)
                        for term, v in each.items()
                    )
                    return self.numbers | {"constant": str(constant)}, {
                        "model": self.link.layout.name,
                        "V": {term: str(c) for term, c in function.items()},
                        "first": self.written(values)["first"],
                        "identities": {
                            name: each.summands(values) for name, each in self.identities.items()
                        },
                    }
        return None


def for_every(
    scenario: Scenario, aim: Horizon, name: str, order: int, patience: Patience
) -> tuple[dict[str, Any], dict[str, Any]] | None:
    """The least constant, and then the largest shift that keeps it."""
    found = None
    try:
        with patience.enforced():
            first, link = (build_link(scenario, aim, k, name) for k in (ZERO, _K))
            for spare in (0, 1):
                patience.check()
                plain = Every(first, link, order, ZERO, spare)
                if plain.optimum < math.inf and (found := plain.found()):
                    return _shifted(first, link, order, spare, plain.optimum, patience) or found
    except (ImpatientError, LimitError):
        if found is None:
            raise
    return found


def _shifted(
    first: Link, link: Link, order: int, spare: int, constant: float, patience: Patience
) -> tuple[dict[str, Any], dict[str, Any]] | None:
    for shift in _SHIFTS:
        patience.check()
        shifted = Every(first, link, order, shift, spare)
        if shifted.optimum < 1.002 * constant and (found := shifted.found()):
            return found
    return None
