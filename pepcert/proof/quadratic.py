"""Concrete quadratic problems, in exact arithmetic.

Each function is z'Hz/2 and each operator is Hz, so 0 is stationary. A condition on all points of
such a problem is one matrix inequality, and one iteration is a random matrix.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from flint import fmpq, fmpq_mat, fmpz

from pepcert.exact import limits
from pepcert.exact.budget import spend
from pepcert.exact.errors import LimitError, require
from pepcert.exact.fields import Entries, Field
from pepcert.exact.matrices import is_positive_definite, is_psd
from pepcert.exact.numbers import ONE, rational
from pepcert.exact.ratio import Scalar
from pepcert.proof.equal_blocks import Copies, blocked_space, state_parts
from pepcert.statement.classes.definition import Sector
from pepcert.statement.declarations import Map, Outcome
from pepcert.statement.operations.definition import Backend, Line, Oracle
from pepcert.statement.quadratics import on_quadratics
from pepcert.statement.requirements import has_objective
from pepcert.statement.setting import Setting
from pepcert.statement.trace import next_state, run

#: For each row, the blocks that touch it, counted from 0.
Pattern: TypeAlias = Sequence[frozenset[int]]


def selector(indices: Sequence[int], size: int) -> fmpq_mat:
    """Return the matrix that picks the given coordinates."""
    spend(len(indices) * size)
    return fmpq_mat(len(indices), size, [int(i == j) for i in indices for j in range(size)])


def _bits(matrix: fmpq_mat) -> int:
    """The length of the entries over a common denominator, which is how they are multiplied."""
    denominator, longest, entries = fmpz(1), 0, matrix.entries()
    nonzero = list(filter(None, entries))
    spend(len(entries) - len(nonzero))
    for entry in nonzero:
        denominator, longest = denominator.lcm(entry.q), max(longest, entry.height_bits())
        spend(1, denominator.bit_length() + longest)
    return int(denominator.bit_length() + longest)


def times(first: fmpq_mat, *others: fmpq_mat) -> fmpq_mat:
    """Return a product of matrices, within the budget."""
    for other in others:
        size = first.nrows() * other.ncols() * (2 + first.ncols() // 10)
        spend(size, _bits(first) + _bits(other))
        first = first * other
    return first


def identity(size: int) -> fmpq_mat:
    """Return the identity matrix."""
    return selector(range(size), size)


def _stacked(sizes: Mapping[str, int]) -> dict[str, fmpq_mat]:
    """For each part of a stacked vector, the matrix that picks it."""
    start, size, parts = 0, sum(sizes.values()), {}
    for name, length in sizes.items():
        parts[name] = selector(range(start, start + length), size)
        start += length
    return parts


def _in_sector(sector: Sector, matrix: fmpq_mat, metric: fmpq_mat | None = None) -> bool:
    metric = identity(matrix.nrows()) if metric is None else metric
    weighed = times(metric, matrix)
    a, b, c = map(rational, (sector.a, sector.b, sector.c))
    form = metric * a + (weighed + weighed.transpose()) * (b / 2)
    return is_psd((form + times(matrix.transpose(), weighed) * c).tolist())


@dataclass(frozen=True)
class Quadratic(Backend[fmpq_mat]):
    """As a `Backend`, each of its vectors is a matrix that acts on the stacked state."""

    setting: Setting
    dimensions: Mapping[str, Sequence[int]]  # of each block of each space
    matrices: Mapping[str, fmpq_mat]  # for each function and coupling, on whole spaces
    copied: str | None = None  # a space of which only one block is given: see `equal_blocks`
    #: That of each coupling with an overlap. Each coordinate of its target is a row.
    patterns: Mapping[str, Pattern] = field(default_factory=dict)

    def copies(self, space: str) -> fmpq:
        """Return the number of times that the given blocks of the space are repeated."""
        return rational(self.setting.blocks(space)) if space == self.copied else ONE

    def size(self, space: str) -> int:
        """Return the dimension of the space's given blocks."""
        return sum(self.dimensions[space])

    def block(self, space: str, index: int) -> fmpq_mat:
        """Return the projection on one block."""
        start = sum(self.dimensions[space][:index])
        pick = selector(range(start, start + self.dimensions[space][index]), self.size(space))
        return times(pick.transpose(), pick)

    def whole(self, name: str) -> fmpq_mat:
        """Return the term's matrix, which for a finite sum is the mean of its terms'."""
        trace, matrix = self.setting.trace, self.matrices[name]
        if trace.functions[name].space != trace.table:
            return matrix
        copies = self.image(Map.COPIES, trace.table, identity(self.dimensions[trace.table][0]))
        return self.image(Map.AVERAGE, trace.table, times(matrix, copies))

    def hessian(self) -> fmpq_mat:
        """Return that of the sum of all terms, in a problem that has one variable."""
        trace = self.setting.trace
        summands = {name: self.whole(name) for name in trace.functions}
        for coupling, ends in trace.constraints.items():
            image = self.matrices[coupling]
            for name in trace.terms_of(ends.target):
                inner = times(image.transpose(), summands[name], image)
                summands[name] = inner * self.copies(ends.source)
        first, *others = summands.values()
        return sum(others, first)

    def is_unbounded(self) -> bool:
        """Whether the problem has an objective, and that has no lower bound."""
        return has_objective(self.setting.trace) and not is_psd(self.hessian().tolist())

    def saddle_operators(self) -> Iterator[tuple[fmpq_mat, fmpq_mat | None]]:
        """Yield it with its inner product. With copies, also that on the deviations."""
        trace = self.setting.trace
        if trace.table:
            yield self.hessian(), None
            return
        parts = _stacked({space: self.size(space) for space in trace.spaces})
        total = metric = identity(sum(map(self.size, trace.spaces))) * 0
        for name, function in trace.functions.items():
            part = parts[function.space]
            total = total + times(part.transpose(), self.matrices[name], part)
        if self.copied:
            yield times(parts[self.copied], total, parts[self.copied].transpose()), None
        for space, part in parts.items():
            metric = metric + times(part.transpose(), part) * self.copies(space)
            for sign, which, name, other in trace.coupled(space):
                pull = times(part.transpose(), self.image(which, name, parts[other]))
                total = total + pull * rational(sign * self.copies(other))
        yield total, metric

    def failures(self) -> Iterator[str]:
        """Yield the assumptions of the scenario that this problem breaks."""
        setting, trace = self.setting, self.setting.trace
        for name in trace.functions:
            yield from self._function_failures(name)
        for line in setting.lines:
            if not line.op.is_linear_on_quadratics:
                yield f"{line.name} is not linear in the state"
            elif isinstance(line.op, Oracle) and line.op.map is None:
                asked = self._question(line.op, line)
                minimised = trace.functions[line.of].is_function
                if not (is_positive_definite(asked.tolist()) if minimised else asked.det()):
                    yield f"{line.op.words} of {line.of} is not well defined"
        for name in trace.couplings:
            yield from self._coupling_failures(name)
            yield from self._pattern_failures(name)
        for name, sector in setting.assumptions().items():
            if not all(_in_sector(sector, *pair) for pair in self.saddle_operators()):
                yield f"{name} does not hold"
        if trace.bounded_below and self.is_unbounded():
            yield "the objective is not bounded below"

    def _coupling_failures(self, name: str) -> Iterator[str]:
        setting, source = self.setting, self.setting.trace.couplings[name].source
        square = times(self.matrices[name].transpose(), self.matrices[name])
        (whole, each), copies = setting.norms(name), self.copies(source)
        bounds = [(name, whole, square * copies)]
        given = len(self.dimensions[source])
        for i, bound in enumerate(each if isinstance(each, tuple) else [each] * given):
            part = self.block(source, i)
            bounds.append((f"{name}[{i + 1}]", bound, times(part, square, part)))
        unit = identity(square.nrows())
        for what, bound, squared in bounds:
            if bound is not None and not is_psd((unit * rational(bound**2) - squared).tolist()):
                yield f"the norm of {what} is above its bound"
        for which, least in setting.lower_bounds(name).items():
            matrix = self.matrices[name] if which is Map.IMAGE else self.matrices[name].transpose()
            room = times(matrix.transpose(), matrix) - identity(matrix.ncols()) * rational(least**2)
            if self.copied or not is_psd(room.tolist()):
                yield f"a singular value of {name} is below its bound"

    def _pattern_failures(self, name: str) -> Iterator[str]:
        if (most := self.setting.overlap(name)) is None:
            return
        sizes = self.dimensions[self.setting.trace.couplings[name].source]
        owners = [block for block, size in enumerate(sizes) for _ in range(size)]
        for row, blocks in zip(self.matrices[name].tolist(), self.patterns[name], strict=True):
            if not 1 <= len(blocks) <= rational(most):
                yield f"a row of {name} is touched by no block, or by more than its overlap"
            if any(entry and block not in blocks for entry, block in zip(row, owners, strict=True)):
                yield f"{name} has an entry outside its pattern"

    def _function_failures(self, name: str) -> Iterator[str]:
        function, matrix = self.setting.trace.functions[name], self.matrices[name]
        if function.is_function and matrix != matrix.transpose():
            yield f"{name} is not a gradient: its matrix is not symmetric"
        if function.separable:
            space = function.space
            blocks = (self.block(space, i) for i in range(len(self.dimensions[space])))
            if any(times(part, matrix) != times(matrix, part) for part in blocks):
                yield f"{name} is not separable"
        if function.is_set:
            yield f"{name} is an indicator, and no quadratic"
        for kind, constants in self.setting.kinds(name).items():
            sector = kind.rule(*constants).sector()
            if sector is not None and not _in_sector(sector, matrix):
                yield f"{name} is not {kind.name}"
            elif kind.by_blocks and not self._has_blocks_below(name, constants):
                yield f"a block of {name} has a curvature above its constant"
        if not all(_in_sector(each, self.whole(name)) for each in self.setting.sectors(name, True)):
            yield f"the mean of {name} is not in its class"
        if (bound := self.setting.variance(name)) and not self._has_variance(name, bound.relative):
            yield f"the variance of {name} is above its bound"

    def _has_blocks_below(self, name: str, constants: Sequence[Scalar]) -> bool:
        space, matrix = self.setting.trace.functions[name].space, self.matrices[name]
        pairs = ((self.block(space, i), rational(most)) for i, most in enumerate(constants))
        rooms = (part * most - times(part, matrix, part) for part, most in pairs)
        return not self.copied and all(is_psd(room.tolist()) for room in rooms)

    def _has_variance(self, name: str, relative: Scalar) -> bool:
        """The variance is a quadratic form, so far out only the relative part can bound it."""
        table, mean = self.setting.trace.table, self.whole(name)
        slopes = times(self.matrices[name], self.image(Map.COPIES, table, identity(mean.nrows())))
        squares = times(slopes.transpose(), slopes) / len(self.dimensions[table])
        return is_psd((times(mean.transpose(), mean) * (1 + rational(relative)) - squares).tolist())

    def _question(self, op: Oracle, line: Line) -> fmpq_mat:
        """The matrix from the point that a call samples to its input, or to A^T of that."""
        size, step = self.size(line.space), self.setting(line.step)
        if op.is_through_coupling:
            (image,) = (self.matrices[name] for name in self.setting.trace.couplings)
            matrix = times(image.transpose(), image) + self.matrices[line.of] * rational(step)
        else:
            a, b = op.question(step)
            matrix = identity(size) * rational(a) + self.matrices[line.of] * rational(b)
        spend(size**2, size * _bits(matrix))  # for its determinant or its inverse
        return matrix

    def iteration(self) -> list[tuple[fmpq, fmpq_mat]]:
        """Return each outcome's probability, and its matrix from the stacked state to the next."""
        trace, parts = self.setting.trace, self.parts()
        if self.copied:
            copies = Copies(self, self.setting, self.copied)
            branches = [(p, ends) for p, ends, _ in copies.branches(parts)]
        else:
            outcomes = self.setting.outcomes()
            branches = [(p, next_state(trace, run(trace, self, parts, o))) for p, o in outcomes]
        nothing = identity(self.state_size()) * 0
        stacked = ([times(parts[k].transpose(), ends[k]) for k in parts] for _, ends in branches)
        chances = (rational(chance) for chance, _ in branches)
        return list(zip(chances, (sum(each, nothing) for each in stacked), strict=True))

    def parts(self) -> dict[str, fmpq_mat]:
        """Return the matrix that picks each part of the stacked state."""
        return _stacked({k: self.size(s) for k, s in state_parts(self.setting.trace, self.copied)})

    def state_size(self, deviations: bool = True) -> int:
        """Return the length of the stacked state."""
        parts = state_parts(self.setting.trace, self.copied if deviations else None)
        return sum(self.size(space) for _, space in parts)

    def combine(self, space: str, terms: list[tuple[Scalar, fmpq_mat]]) -> fmpq_mat:
        total = fmpq_mat(self.size(space), self.state_size())
        for factor, vector in terms:
            total += vector * rational(self.setting(factor))
            _bits(total)
        return total

    def oracle(self, op: Oracle, line: Line, inputs: Sequence[fmpq_mat]) -> fmpq_mat:
        is_slope = op.map is Map.GRADIENT
        matrix = self.matrices[line.of] if is_slope else self._question(op, line).inv()
        if op.is_through_coupling:
            (coupling,) = self.setting.trace.couplings
            return times(matrix, self.image(Map.ADJOINT, coupling, inputs[0]))
        return times(matrix, inputs[0])

    def image(self, which: Map, of: str, vector: fmpq_mat) -> fmpq_mat:
        if of in self.matrices:
            matrix = self.matrices[of]
            return times(matrix if which is Map.IMAGE else matrix.transpose(), vector)
        count, size = len(self.dimensions[of]), self.dimensions[of][0]
        copies = selector([*range(size)] * count, size)
        return times(copies if which is Map.COPIES else copies.transpose() / count, vector)

    def mask(self, line: Line, vector: fmpq_mat, outcome: Outcome) -> fmpq_mat:
        return times(self.block(line.source, outcome[line.of]), vector)

    def _by_rows(self, factor: Callable[[frozenset[int]], int], vector: fmpq_mat) -> fmpq_mat:
        (pattern,) = self.patterns.values()
        rows = zip(pattern, vector.tolist(), strict=True)
        spend(vector.nrows() * vector.ncols(), _bits(vector))
        return fmpq_mat([[factor(blocks) * entry for entry in row] for blocks, row in rows])

    def rows(self, line: Line, vector: fmpq_mat, outcome: Outcome) -> fmpq_mat:
        return self._by_rows(lambda blocks: int(outcome[line.of] in blocks), vector)

    def weighted(self, line: Line, vector: fmpq_mat) -> fmpq_mat:
        return self._by_rows(len, vector)


def read_matrix(field: Field, rows: int, columns: int) -> fmpq_mat:
    """Return a rational matrix, which must have that shape."""
    matrix = [[rational(entry) for entry in row] for row in field.matrix()]
    fits = len(matrix) == rows and len(matrix[0]) == columns
    require(fits, f"{field.path} must have {rows} rows and {columns} columns")
    return fmpq_mat(matrix)


def _read_pattern(field: Field, rows: int, blocks: int) -> Pattern:
    listed = [row.items(blocks) for row in field.items(rows)]
    require(len(listed) == rows, f"{field.path} must have {rows} rows")
    return [frozenset(item.count(blocks) - 1 for item in row) for row in listed]


def read_quadratic(given_setting: Setting, evidence: Entries) -> Quadratic:
    """Return the problem, whose shapes must fit the setting. `failures` tests its classes."""
    setting, dimensions = on_quadratics(given_setting), evidence["dimensions"]
    copies = "copies" in evidence and evidence["copies"].flag()
    trace, copied = setting.trace, blocked_space(setting) if copies else None
    require(bool(copied) == copies, "copies need one space with equal blocks, drawn uniformly")
    spaces = dimensions.declared(trace.spaces)
    listed = {space: field.items(limits.ENUMERATED_BLOCKS) for space, field in spaces.items()}
    sizes = {k: [item.count(limits.MATRIX_SIZE) for item in each] for k, each in listed.items()}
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
    given = evidence["matrices"].declared(shapes)
    read = {k: read_matrix(given[k], whole[a], whole[b]) for k, (a, b) in shapes.items()}
    sparse = {k: c for k, c in trace.couplings.items() if setting.overlap(k) is not None}
    fields = evidence.get("patterns", Field({}, "evidence.patterns")).declared(sparse)
    patterns = {
        name: _read_pattern(fields[name], whole[ends.target], len(sizes[ends.source]))
        for name, ends in sparse.items()
    }
    return Quadratic(setting, sizes, read, copied, patterns)
