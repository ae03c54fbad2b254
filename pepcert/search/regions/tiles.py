"""A proof for one box of parameters.

The program is reduced once with symbols, so its equations hold identically. On a tile, each free
variable is an affine function of the parameters, chosen to leave the largest margin in the
Bernstein coefficients, which are what the checker tests.
"""

from itertools import product
from typing import Any

from flint import fmpq

from pepcert.exact import ratio
from pepcert.exact.bernstein import Bounds, Box, common_denominator
from pepcert.exact.errors import InputError, InvalidProofError
from pepcert.exact.fields import Field
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.proof.region import read_tile, verify_tile
from pepcert.search.lyapunov.template import Template
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.program import UNIT, Block, Program, Row
from pepcert.search.programs.rounding import FLAT, decimal
from pepcert.search.programs.solvers import SolverError
from pepcert.statement.scenario import Scenario

#: The share of the worst corner's decrease that a tile claims. The rest is room for the proof.
_SHARE = 0.3

Offsets = tuple[int, ...]


def probes(bounds: Bounds) -> dict[Offsets, dict[str, fmpq]]:
    """The corners and the centre, by their offsets from the centre in half-widths."""
    offsets = [*product((-1, 1), repeat=len(bounds)), (0,) * len(bounds)]
    return {
        signs: {
            k: (low + high + s * (high - low)) / 2
            for s, (k, (low, high)) in zip(signs, bounds.items(), strict=True)
        }
        for signs in offsets
    }


def _cleared(block: Block) -> tuple[Scalar, Block]:
    """The block's common denominator, and the block times it."""
    denominator = common_denominator([c for row in block.entries.values() for c in row.values()])
    entries = {place: linear([(denominator, row)]) for place, row in block.entries.items()}
    return denominator, Block(block.indices, entries)


class TileProver:
    def __init__(self, scenario: Scenario, whole: Bounds) -> None:
        # Off-centre, so that a box around zero is not taken for a class with that constant zero.
        inside = {key: (low + high) / 2 or high / 2 for key, (low, high) in whole.items()}
        self.template = Template(scenario.replace(**inside), whole)
        self.proof, self.symbols = self.template.proof, ratio.symbols(*whole)
        self.free = [
            k for k in self.template.pattern.variables if k not in (UNIT, self.proof.decrease)
        ]
        self.cleared = {name: _cleared(block) for name, block in self.proof.program.blocks.items()}
        self._decreases: dict[str, float] = {}

    def decrease(self, point: dict[str, fmpq]) -> float:
        """The numerical optimum at a point; 0 if there is none."""
        key = str(point)
        if key not in self._decreases:
            try:
                self._decreases[key] = (
                    self.template.decrease({k: float(v) for k, v in point.items()}) or 0.0
                )
            except SolverError:
                self._decreases[key] = 0.0
        return self._decreases[key]

    def prove(self, bounds: Bounds) -> dict[str, Any] | None:
        """The tile's proof, already accepted by the checker, or None."""
        least = min(map(self.decrease, probes(bounds).values()))
        if least <= 0:
            return None
        decrease = decimal(_SHARE * least, _SHARE * least / 3, "down")
        try:
            functions = self._fit(bounds, decrease)
            if functions is None:
                return None
            values = self.proof.program.complete(
                functions | {UNIT: ONE, self.proof.decrease: decrease}
            )
            evidence = {"decrease": str(decrease)} | self.proof.evidence(values)
            del evidence["model"]  # the region states it once
            verify_tile(read_tile(self.proof.model, bounds, Field(evidence)))
        except (SolverError, ZeroDivisionError, InvalidProofError, InputError):
            return None
        return evidence

    def _fit(self, bounds: Bounds, decrease: fmpq) -> dict[int, Scalar] | None:
        program = Program()
        unknowns = {k: [program.variable() for _ in range(len(bounds) + 1)] for k in self.free}
        basis = [
            ONE,
            *(
                (2 * self.symbols[k] - low - high) / (high - low)
                for k, (low, high) in bounds.items()
            ),
        ]
        ansatz = {k: dict(zip(each, basis, strict=True)) for k, each in unknowns.items()}
        ansatz |= {UNIT: {UNIT: ONE}, self.proof.decrease: {UNIT: decrease}}
        box = Box(bounds)
        for name, (denominator, block) in self.cleared.items():
            sign = box.sign(denominator)
            if sign == 0:
                return None
            polynomials = {
                (place, unknown): polynomial
                for place, row in block.entries.items()
                for unknown, polynomial in linear(
                    (sign * c, ansatz[k]) for k, c in row.items()
                ).items()
            }
            for j, coefficients in enumerate(box.coefficients(list(polynomials.values()))):
                entries: dict[tuple[int, int], Row] = {}
                for (place, unknown), c in zip(polynomials, coefficients, strict=True):
                    if c:
                        entries.setdefault(place, {})[unknown] = c
                program.blocks[name, j] = Block(block.indices, entries)
        conic = Pattern(program).conic()
        inside = conic.interior("clarabel")
        if inside.margin < FLAT:
            return None
        scales = conic.scales / (inside.point[0] * conic.scales[0])
        numbers = {
            k: decimal(value * scale, scale * inside.margin / 30)
            for k, value, scale in zip(conic.pattern.variables, inside.point, scales, strict=True)
        }
        return {
            k: sum((numbers.get(v, ZERO) * term for v, term in zip(each, basis, strict=True)), ZERO)
            for k, each in unknowns.items()
        }
