"""The search for a quadratic problem with an eigenvalue on the unit circle.

An optimiser never lands on the circle exactly. So the problems are listed, from the classes' own
constants: extreme curvatures and norms, in one and two dimensions. Floats pick those that seem to
have such an eigenvalue, and the factors of the exact characteristic polynomial give the start. See
`proof.concrete_cycle`.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice, permutations, product
from typing import Any, TypeVar

import numpy as np
from flint import fmpq, fmpq_mat, fmpz

from pepcert.exact import limits
from pepcert.exact.matrices import is_positive_definite
from pepcert.exact.numbers import HALF, ONE, ZERO, rational
from pepcert.exact.ratio import Scalar
from pepcert.files.certificates import Proposal
from pepcert.proof.concrete_cycle import linear_iteration
from pepcert.proof.quadratic import Quadratic, identity
from pepcert.search.programs.rounding import significant
from pepcert.search.refutations.batch import Batch, Shape, length
from pepcert.search.refutations.dimensions import small_dimensions
from pepcert.search.refutations.patterns import extreme_patterns
from pepcert.statement.classes.definition import Curvature, Sector
from pepcert.statement.quadratics import on_quadratics
from pepcert.statement.setting import Setting

T = TypeVar("T")

_MOST_LISTED = 600
_MOST_EXACT = 24
_NEAR = 1e-6


def mixtures(options: Mapping[str, Sequence[T]], most: int) -> list[dict[str, T]]:
    """Return the ways to choose one option for each name, or a sample. Early options come first."""
    counts = [len(each) for each in options.values()]
    if math.prod(counts) <= most:
        picks = set(product(*map(range, counts)))
    else:
        shares = np.random.default_rng(0).random((most, len(counts))) ** 2
        picks = set(map(tuple, (shares * counts).astype(int).tolist()))
    return [
        {name: each[k] for (name, each), k in zip(options.items(), pick, strict=True)}
        for pick in sorted(picks, key=lambda pick: (sum(pick), pick))
    ]


def texts(matrix: fmpq_mat) -> list[list[str]]:
    """Return the matrix as a certificate has it."""
    return [[str(entry) for entry in row] for row in matrix.tolist()]


def at_most(bound: Scalar) -> fmpq:
    """Return a bound on a norm, or if only its square is rational, a number just below it."""
    if isinstance(bound, fmpq):
        return bound
    return significant(length(bound) * (1 - 1e-9), 3, "down")


def _root(square: fmpq) -> list[fmpq]:
    """The square root, if it is rational."""
    if square < 0:
        return []
    root = fmpq(math.isqrt(int(square.p)), math.isqrt(int(square.q)))
    return [root] if root**2 == square else []


def _numbers(sector: Sector) -> tuple[fmpq, fmpq, fmpq]:
    return rational(sector.a), rational(sector.b), rational(sector.c)


def _ends(sector: Sector) -> list[fmpq]:
    """The real numbers on the sector's boundary, if they are rational."""
    a, b, c = _numbers(sector)
    if not c:
        return [-a / b] if b else []
    return [(sign * root - b) / (2 * c) for root in _root(b * b - 4 * a * c) for sign in (-1, 1)]


def _corners(first: Sector, second: Sector) -> list[fmpq]:
    """The real part of the complex numbers that lie on both boundaries."""
    (a, b, c), (d, e, f) = _numbers(first), _numbers(second)
    return [(d * c - a * f) / (b * f - e * c)] if b * f != e * c else []


def _eigenvalues(setting: Setting, name: str, turns: bool) -> list[tuple[fmpq, fmpq]]:
    """Real and imaginary parts that the term's classes allow, and that leave its prox defined."""
    own = [*setting.sectors(name), *setting.sectors(name, of_mean=True)]
    sectors = [*own, *setting.assumptions().values()]
    calls = [line for line in setting.lines if line.of == name and line.step]
    steps = [rational(setting(line.step)) for line in calls]
    reals = [ZERO, *(end for sector in sectors for end in _ends(sector))]
    reals += [rational(c) for k, given in setting.kinds(name).items() if k.by_blocks for c in given]
    rules = (kind.rule(*given) for kind, given in setting.kinds(name).items())
    if not any(isinstance(rule, Curvature) and rule.high is not None for rule in rules):
        reals += [ONE / step for step in steps] or [ONE]
    found = [(real, ZERO) for real in reals]
    if turns:
        found += [(ZERO, abs(real)) for real in reals]
        reals += [-b / (2 * c) for _, b, c in map(_numbers, sectors) if c]
        reals += [real for pair in permutations(sectors, 2) for real in _corners(*pair)]
        for real, (a, b, c) in product(reals, map(_numbers, sectors)):
            found += [(real, root) for root in _root(-(a + b * real) / c - real**2)] if c else []

    def is_defined(real: fmpq) -> bool:
        """A subproblem's matrix has the coupling in it, so that is tested later."""
        rises = [1 + rational(setting(k.step)) * real for k in calls if k.op.is_proximal]
        return (
            min(rises, default=ONE) > 0 if setting.trace.functions[name].is_function else all(rises)
        )

    return [
        (x, y)
        for x, y in dict.fromkeys(found)
        if all(a + b * x + c * (x * x + y * y) >= 0 for a, b, c in map(_numbers, own))
        and (y or is_defined(x))
    ]


def _of_a_term(shape: Shape, name: str, size: int) -> list[fmpq_mat]:
    """Each eigenvalue in all blocks. With several blocks, also another one along one direction."""
    function, count = shape.trace.functions[name], shape.size[shape.trace.functions[name].space]
    values = _eigenvalues(shape.setting, name, turns=size == 2 and not function.is_function)
    unit, turn = identity(count), fmpq_mat(count, count)
    for k in range(0, count, 2) if size == 2 else ():
        turn[k, k + 1], turn[k + 1, k] = 1, -1
    found = [unit * x + turn * y for x, y in values]
    lines = [[int(k == 0) for k in range(count)], *([] if function.separable else [[1] * count])]
    for line in lines if size == 1 < count else ():
        along = fmpq_mat([[a * b for a in line] for b in line]) / sum(line)
        found += [unit * x + along * (y - x) for (x, _), (y, _) in permutations(values, 2)]
    return found


def _of_a_coupling(shape: Shape, name: str, size: int) -> list[fmpq_mat]:
    """The largest multiple of the identity in the first block, then in all, then less.

    With a lower bound, it is the largest and the least multiple on the whole diagonal.
    """
    setting, ends = shape.setting, shape.trace.couplings[name]
    rows, columns = shape.size[ends.target], shape.size[ends.source]
    whole, blocks = setting.norms(name)[0], setting.block_norms(name)
    bounds = [min(at_most(b) for b in (whole, block) if b is not None) for block in blocks]
    entries, owners = list(product(range(rows), range(columns))), shape.owners[ends.source][:, 0]
    if least := [rational(each) for each in setting.lower_bounds(name).values()]:
        diagonal = fmpq_mat(rows, columns, [int(i == j) for i, j in entries])
        return [diagonal * factor for factor in dict.fromkeys([min(bounds), max(least)])]

    def matrix(factors: Sequence[fmpq]) -> fmpq_mat:
        filled = [factors[int(owners[j])] if i == j % size else ZERO for i, j in entries]
        return fmpq_mat(rows, columns, filled)

    first = matrix([bounds[0], *[ZERO] * (len(bounds) - 1)])
    several = [matrix(bounds), matrix(bounds) / len(bounds)] if len(bounds) > 1 else []
    return [first, *several, first * ZERO, first * HALF]


def _shapes(setting: Setting) -> Iterator[tuple[Shape, int]]:
    """Blocks of one coordinate. An operator can also turn, in blocks of two."""
    trace = setting.trace
    has_operator = not all(function.is_function for function in trace.functions.values())
    if max(map(setting.block_count, trace.spaces)) > limits.REFUTE_DIMENSION:
        return
    for size in (1, 2) if has_operator else (1,):
        for dimensions in small_dimensions(setting, size):
            shape = Shape(setting, dimensions, None, extreme_patterns(setting, dimensions)[0])
            if shape.state_size <= limits.REFUTE_DIMENSION:
                yield shape, size


def extreme_problems(setting: Setting) -> Iterator[tuple[Shape, dict[str, list[fmpq_mat]]]]:
    """Yield small shapes, each with the extreme matrices of each term and each coupling."""
    trace = setting.trace
    if not trace.is_linear or any(function.is_set for function in trace.functions.values()):
        return
    for shape, size in _shapes(setting):
        options = {name: _of_a_term(shape, name, size) for name in trace.functions}
        yield shape, options | {name: _of_a_coupling(shape, name, size) for name in trace.couplings}


def _promising(shape: Shape, problems: list[dict[str, fmpq_mat]]) -> list[int]:
    """Those that seem to be in the class, and to have a mode on the circle with a residual."""
    exact = {id(m): m for problem in problems for m in problem.values()}
    floats = {key: np.array(m.tolist(), dtype=float) for key, m in exact.items()}
    stacks = {k: np.array([floats[id(problem[k])] for problem in problems]) for k in problems[0]}
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        batch = Batch(shape, stacks)
        ((_, following, vectors),) = batch.branches()
        steps = np.concatenate([following[name] for name in shape.state], axis=1)
        values, modes = np.linalg.eig(np.nan_to_num(steps, posinf=0, neginf=0))
        residual = np.concatenate(vectors, axis=1)
        is_felt = np.abs(residual @ modes) > _NEAR * np.abs(residual).max(axis=2, keepdims=True)
        is_hit = ((np.abs(np.abs(values) - 1) < _NEAR) & is_felt.any(axis=1)).any(axis=1)
        return np.flatnonzero(is_hit & (batch.slack(1.0).min(axis=1) > -_NEAR)).tolist()
    return []


def _whole(matrix: fmpq_mat) -> fmpq_mat:
    """The positive multiple whose entries are the least whole numbers."""
    numerators, divisor = matrix.numer_denom()[0], fmpz(0)
    for entry in numerators.entries():
        divisor = divisor.gcd(entry)
    return fmpq_mat(numerators) / divisor


def _modes(matrix: fmpq_mat) -> Iterator[list[fmpq_mat]]:
    """For each factor of the characteristic polynomial that reads the same backwards, some orbits.

    Each has one more state than the factor's degree. Only such a factor has roots on the circle.
    """
    size = matrix.nrows()
    for factor, _ in matrix.charpoly().factor()[1]:
        coefficients = factor.coeffs()
        if list(map(abs, coefficients)) != list(map(abs, reversed(coefficients))):
            continue
        value = fmpq_mat(size, size)
        for coefficient in reversed(coefficients):
            value = value * matrix + identity(size) * coefficient
        kernel, count = value.numer_denom()[0].nullspace()
        for column in kernel.transpose().tolist()[:count]:
            start = _whole(fmpq_mat(size, 1, column))
            states = [start if next(filter(None, column)) > 0 else -start]
            for _ in range(factor.degree()):
                states.append(matrix * states[-1])
            yield states


def _preserved(states: list[fmpq_mat]) -> fmpq_mat | None:
    """A form that the iteration preserves on the span of the states, if it has one.

    In the basis of the states, its entry (i, j) is the sum of the eigenvalues' powers i - j.
    """
    before, after = (fmpq_mat([z.entries() for z in each]) for each in (states[:-1], states[1:]))
    coordinates = (before * before.transpose()).inv() * before
    step, size = coordinates * after.transpose(), before.nrows()
    sums = [sum(((step**k)[i, i] for i in range(size)), ZERO) for k in range(size)]
    gram = fmpq_mat([[sums[abs(i - j)] for i in range(size)] for j in range(size)])
    if not is_positive_definite(gram.tolist()) or step.transpose() * gram * step != gram:
        return None
    return _whole(coordinates.transpose() * gram * coordinates)


def _period(matrix: fmpq_mat, start: fmpq_mat) -> int | None:
    state = start
    for count in range(1, limits.MATRIX_SIZE + 1):
        if (state := matrix * state) == start:
            return count
    return None


def _proposals(setting: Setting, problem: Quadratic) -> Iterator[Proposal]:
    matrix, residual = linear_iteration(setting.trace, problem)
    for states in _modes(matrix):
        is_felt = any(any((each * state).entries()) for each in residual for state in states)
        if not is_felt or (form := _preserved(states)) is None:
            continue
        evidence: dict[str, Any] = {
            "dimensions": problem.dimensions,
            "matrices": {name: texts(each) for name, each in problem.matrices.items()},
            "start": texts(states[0]),
        }
        if problem.patterns:
            evidence["patterns"] = {
                name: [sorted(block + 1 for block in blocks) for blocks in pattern]
                for name, pattern in problem.patterns.items()
            }
        if period := _period(matrix, states[0]):
            yield Proposal("cycle", {"verdict": "cycles", "period": period}, evidence, 3)
        else:
            yield Proposal("cycle", {"verdict": "cycles"}, evidence | {"form": texts(form)}, 3)


def quadratic_cycles(setting: Setting) -> Iterator[Proposal]:
    """Yield proposals for the checker: small problems first, and among them short periods."""
    split = on_quadratics(setting)
    for shape, options in () if split.trace.draws else extreme_problems(split):
        if not options or not (problems := mixtures(options, _MOST_LISTED)):
            continue
        found: list[Proposal] = []
        for k in islice(_promising(shape, problems), _MOST_EXACT):
            problem = Quadratic(split, shape.dimensions, problems[k], None, shape.patterns)
            found += [] if next(problem.failures(), None) else _proposals(setting, problem)
        yield from sorted(found, key=lambda each: each.claim.get("period", math.inf))
