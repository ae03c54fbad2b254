"""Concrete quadratic problems, in exact arithmetic.

Each function is z'Hz/2 and each operator is Hz, so 0 is stationary. A condition on all points of
such a problem is one matrix inequality, and one iteration is a random matrix.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq_mat, fmpz

from pepcert.exact import limits
from pepcert.exact.budget import spend
from pepcert.exact.errors import LimitError, require
from pepcert.exact.fields import Field
from pepcert.exact.matrices import is_positive_definite, is_psd
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.proof.equal_blocks import Copies, blocked_space, state_parts
from pepcert.statement.classes.definition import Sector
from pepcert.statement.classes.restricted import SETS
from pepcert.statement.setting import Setting
from pepcert.statement.trace import NONLINEAR, TABLE_OPS, Line, Outcome, next_state, run


def selector(indices: Sequence[int], size: int) -> Any:
    """The matrix that picks the given coordinates."""
    spend(len(indices) * size)
    return fmpq_mat(len(indices), size, [int(i == j) for i in indices for j in range(size)])


def _bits(matrix: Any) -> int:
    """The length of the entries over a common denominator, which is how they are multiplied."""
    denominator, longest = fmpz(1), 0
    for entry in matrix.entries():
        denominator, longest = denominator.lcm(entry.q), max(longest, entry.height_bits())
        spend(1, denominator.bit_length() + longest)
    return int(denominator.bit_length() + longest)


def times(first: Any, *others: Any) -> Any:
    """A product of matrices, within the budget."""
    for other in others:
        size = first.nrows() * other.ncols() * (2 + first.ncols() // 10)
        spend(size, _bits(first) + _bits(other))
        first = first * other
    return first


def identity(size: int) -> Any:
    return selector(range(size), size)


def _stacked(sizes: Mapping[str, int]) -> dict[str, Any]:
    """For each part of a stacked vector, the matrix that picks it."""
    start, size, parts = 0, sum(sizes.values()), {}
    for name, length in sizes.items():
        parts[name] = selector(range(start, start + length), size)
        start += length
    return parts


def _in_sector(sector: Sector, matrix: Any, metric: Any = None) -> bool:
    metric = identity(matrix.nrows()) if metric is None else metric
    weighed = times(metric, matrix)
    form = metric * sector.a + (weighed + weighed.transpose()) * (sector.b / 2)
    return is_psd((form + times(matrix.transpose(), weighed) * sector.c).tolist())


@dataclass(frozen=True)
class Quadratic:
    setting: Setting
    dimensions: Mapping[str, Sequence[int]]  # of each block of each space
    matrices: Mapping[str, Any]  # for each function and coupling, on whole spaces
    copied: str | None = None  # a space of which only one block is given: see `equal_blocks`

    def copies(self, space: str) -> Scalar:
        return self.setting.blocks(space) if space == self.copied else ONE

    def size(self, space: str) -> int:
        return sum(self.dimensions[space])

    def block(self, space: str, index: int) -> Any:
        """The projection on one block."""
        start = sum(self.dimensions[space][:index])
        pick = selector(range(start, start + self.dimensions[space][index]), self.size(space))
        return times(pick.transpose(), pick)

    def saddle_operators(self) -> Iterator[tuple[Any, Any]]:
        """Each with its inner product. With copies, on the means and then on the deviations."""
        trace = self.setting.trace
        parts = _stacked({space: self.size(space) for space in trace.spaces})
        total = metric = identity(sum(map(self.size, trace.spaces))) * 0
        for name, function in trace.functions.items():
            part = parts[function.space]
            total = total + times(part.transpose(), self.matrices[name], part)
        if self.copied:
            yield times(parts[self.copied], total, parts[self.copied].transpose()), None
        for space, part in parts.items():
            metric = metric + times(part.transpose(), part) * self.copies(space)
            for sign, op, name, other in trace.coupled(space):
                matrix = self.matrices[name] if op == "apply" else self.matrices[name].transpose()
                total = total + times(part.transpose(), matrix, parts[other]) * (
                    sign * self.copies(other)
                )
        yield total, metric

    def failures(self) -> Iterator[str]:
        """The assumptions of the scenario that this problem breaks."""
        setting, trace = self.setting, self.setting.trace
        for name in trace.functions:
            yield from self._function_failures(name)
        for line in trace.lines.values():
            if line.op in NONLINEAR:
                yield f"{line.name} is not linear in the state"
            if line.op == "prox":
                shifted = self._shifted(line)
                minimised = trace.functions[line.of].is_function
                if not (is_positive_definite(shifted.tolist()) if minimised else shifted.det()):
                    yield f"the prox of {line.of} is not well defined"
        for name, coupling in trace.couplings.items():
            square = times(self.matrices[name].transpose(), self.matrices[name])
            unit = identity(square.nrows())
            (whole, each), copies = setting.norms(name), self.copies(coupling.source)
            bounds = [(name, whole, square * copies)]
            for i, bound in enumerate(setting.block_norms(name) if copies == 1 else [each]):
                part = self.block(coupling.source, i)
                bounds.append((f"{name}[{i + 1}]", bound, times(part, square, part)))
            for what, bound, squared in bounds:
                if bound is not None and not is_psd((unit * bound**2 - squared).tolist()):
                    yield f"the norm of {what} is above its bound"
        for name, sector in setting.assumptions().items():
            if not all(_in_sector(sector, *pair) for pair in self.saddle_operators()):
                yield f"{name} does not hold"

    def _function_failures(self, name: str) -> Iterator[str]:
        function, matrix = self.setting.trace.functions[name], self.matrices[name]
        if function.is_function and matrix != matrix.transpose():
            yield f"{name} is not a gradient: its matrix is not symmetric"
        if function.separable:
            blocks = (
                self.block(function.space, i) for i in range(len(self.dimensions[function.space]))
            )
            if any(times(part, matrix) != times(matrix, part) for part in blocks):
                yield f"{name} is not separable"
        if self.setting.kinds(name).keys() & SETS:
            yield f"{name} is an indicator, and no quadratic"
        for kind, rule in self.setting.classes(name).items():
            sector = rule.sector()
            if sector is not None and not _in_sector(sector, matrix):
                yield f"{name} is not {kind}"

    def _shifted(self, line: Line) -> Any:
        size = self.size(line.space)
        shifted = identity(size) + self.matrices[line.of] * self.setting(line.step)
        spend(size**2, size * _bits(shifted))  # for its determinant or its inverse
        return shifted

    def iteration(self) -> list[tuple[Scalar, Any]]:
        """Each outcome's probability, and its matrix from the stacked state to the next."""
        trace, parts = self.setting.trace, self.parts()
        if self.copied:
            branches = [
                (p, ends) for p, ends, _ in Copies(self, self.setting, self.copied).branches(parts)
            ]
        else:
            outcomes = self.setting.outcomes()
            branches = [(p, next_state(trace, run(trace, self, parts, o))) for p, o in outcomes]
        nothing = identity(self.state_size()) * 0
        return [
            (p, sum((times(parts[k].transpose(), ends[k]) for k in parts), nothing))
            for p, ends in branches
        ]

    def parts(self) -> dict[str, Any]:
        return _stacked({k: self.size(s) for k, s in state_parts(self.setting.trace, self.copied)})

    def state_size(self, deviations: bool = True) -> int:
        parts = state_parts(self.setting.trace, self.copied if deviations else None)
        return sum(self.size(space) for _, space in parts)

    def combine(self, space: str, terms: list[tuple[Scalar, Any]]) -> Any:
        total = fmpq_mat(self.size(space), self.state_size())
        for factor, vector in terms:
            total += vector * self.setting(factor)
            _bits(total)
        return total

    def oracle(self, line: Line, vector: Any) -> Any:
        if line.op in TABLE_OPS:
            count, size = len(self.dimensions[line.of]), self.dimensions[line.of][0]
            stacked = selector([*range(size)] * count, size)
            return times(stacked if line.op == "spread" else stacked.transpose() / count, vector)
        if line.op == "prox":
            return times(self._shifted(line).inv(), vector)
        matrix = self.matrices[line.of]
        return times(matrix.transpose() if line.op == "adjoint" else matrix, vector)

    def mask(self, line: Line, vector: Any, outcome: Outcome) -> Any:
        return times(self.block(line.space, outcome[line.of]), vector)


def read_matrix(field: Field, rows: int, columns: int) -> Any:
    matrix: Any = field.matrix()
    fits = len(matrix) == rows and len(matrix[0]) == columns
    require(fits, f"{field.path} must have {rows} rows and {columns} columns")
    return fmpq_mat(matrix)


def read_quadratic(setting: Setting, dimensions: Field, matrices: Field, copies: bool) -> Quadratic:
    trace, copied = setting.trace, blocked_space(setting) if copies else None
    require(bool(copied) == copies, "copies need one space with equal blocks, drawn uniformly")
    sizes = {
        space: [item.count(limits.MATRIX_SIZE) for item in field.items(limits.ENUMERATED_BLOCKS)]
        for space, field in dimensions.declared(trace.spaces).items()
    }
    for space, blocks in sizes.items():
        fits = len(blocks) == (1 if space == copied else setting.block_count(space))
        require(fits, f"{space} has the wrong number of blocks")
        base = trace.spaces[space].copies
        require(not base or set(blocks) == set(sizes[base]), f"{space} must have copies of {base}")
    whole = {space: sum(blocks) for space, blocks in sizes.items()}
    stacked = sum(whole[space] for _, space in state_parts(trace, copied))
    if max(sum(whole.values()), stacked) > limits.MATRIX_SIZE:
        raise dimensions.error(f"more than {limits.MATRIX_SIZE} coordinates in all", LimitError)
    shapes = {name: (f.space, f.space) for name, f in trace.functions.items()}
    shapes |= {name: (c.target, c.source) for name, c in trace.couplings.items()}
    given = matrices.declared(shapes)
    read = {
        k: read_matrix(given[k], whole[rows], whole[cols]) for k, (rows, cols) in shapes.items()
    }
    return Quadratic(setting, sizes, read, copied)
