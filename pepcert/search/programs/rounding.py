"""From a floating-point solution to an exact one.

Rounding succeeds when the program has an interior. When its best margin is zero, the dual solution
shows directions in which some block is singular at every solution. Those are guessed as rationals
and imposed exactly, which is a step of facial reduction. A wrong guess only loses the proof.
The margin may also be positive but too thin to see, and then the program is magnified around the
best point and solved again.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

import numpy as np
from flint import fmpq
from scipy import linalg

from pepcert.exact.numbers import ONE, ZERO, rational
from pepcert.exact.ratio import Scalar
from pepcert.search.programs.conic import Conic, Interior, Pattern
from pepcert.search.programs.magnifier import through_thin_interior
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.programs.scaling import Floats
from pepcert.search.programs.solvers import SolverError

#: Margins of smaller size are taken for zero.
FLAT = 2e-7
_REDUCTIONS = 6
T = TypeVar("T")


def decimal(value: float, resolution: float, how: str = "nearest") -> fmpq:
    """`value` on the coarsest decimal grid that is at least as fine as `resolution`."""
    power = math.floor(math.log10(resolution))
    steps = value / 10.0**power
    whole = {"nearest": round(steps), "down": math.floor(steps), "up": math.ceil(steps)}[how]
    return whole * fmpq(10) ** power


def significant(value: float, digits: int, how: str = "nearest") -> fmpq:
    return decimal(value, abs(value) * 10.0 ** (1 - digits), how) if value else ZERO


def exact_point(
    program: Program, solver: str, persist: bool = True, lift: bool = False, magnify: bool = True
) -> list[Scalar] | None:
    """Values for all variables that satisfy the program exactly, with UNIT = 1 if it has a part.

    Without `persist`, a program with no clear margin is given up on sooner. With `lift`, the other
    values are kept small, where UNIT only bounds them from below. Without `magnify`, a thin
    interior is left alone.
    """
    program.reduce()
    current, thin = program, None
    for _ in range(1 + (_REDUCTIONS if persist else 2)):
        if UNIT in current.equations.solved or not current.blocks:
            break
        conic = Pattern(current).conic()
        try:
            inside = conic.interior(solver)
        except SolverError:
            if thin is None:
                raise
            break  # a wrong guess has left nothing to solve
        if inside.margin < -10 * FLAT:
            break
        point = _with_large_unit(conic, inside) if lift and inside.margin > 0 else inside.point
        free = rounded(current, conic, point) if inside.margin > 0 else None
        if free is not None:
            return current.complete(free)
        thin = thin or (conic, inside)
        current = current.copy()
        if inside.margin > 10 * FLAT or not _reduce_face(current, conic, inside):
            break
    return through_thin_interior(program, *thin) if thin and persist and magnify else None


def _with_large_unit(conic: Conic, inside: Interior) -> Floats:
    point = inside.point
    for factor in (4096, 64, 8, 8, 2, 2):
        trial = np.append(factor * point[0], point[1:])
        point = trial if conic.least_eigenvalue(trial) > inside.margin / 2 else point
    return point


def rounded(program: Program, conic: Conic, point: Floats) -> dict[int, fmpq] | None:
    """The shortest decimals near `point` that are feasible."""
    has_unit = bool(conic.matrix[:, 0].any())
    size = point[0] * conic.scales[0] if has_unit else float(np.median(conic.scales))
    if size <= 0:
        return None
    scales = conic.scales / size
    for half_digits in range(1, 31):
        grids = 10.0 ** np.floor(np.log10(scales) - half_digits / 2)
        values = np.round(point * scales / grids) * grids
        values[0] = 1
        if conic.least_eigenvalue(values / scales) < -1e-13:
            continue
        pairs = zip(conic.pattern.variables, values, grids, strict=True)
        free = {k: decimal(value, 1.5 * grid) for k, value, grid in pairs} | {UNIT: ONE}
        if program.is_feasible(free):
            return free
    return None


def _reduce_face(program: Program, conic: Conic, inside: Interior) -> bool:
    duals = list(conic.matrices(inside.dual))
    floor = 1e-3 * max(float(np.trace(dual)) for dual in duals)
    start, changed = 0, False
    for name, dual in zip(conic.pattern.names, duals, strict=True):
        values, vectors = np.linalg.eigh(dual)
        exposed, scales = vectors[:, values > floor].T, conic.row_scales[start : start + len(dual)]
        start += len(dual)
        if not len(exposed):
            continue
        pivots = linalg.qr(exposed, pivoting=True)[2][: len(exposed)]
        echelon = np.linalg.solve(exposed[:, pivots], exposed)
        indices = program.blocks[name].indices
        kernel = [
            {
                i: _simple(c * s / scales[p])
                for i, c, s in zip(indices, row, scales, strict=True)
                if abs(c) > 1e-3
            }
            for p, row in zip(pivots, echelon, strict=True)
        ]
        program.restrict(name, kernel)
        changed = True
    program.reduce()
    return changed


def _simple(value: float) -> fmpq:
    for digits in range(12):
        guess = Fraction(value).limit_denominator(10**digits)
        error = abs(guess - value)
        # A solver's kernel has about four digits. Three do for a fraction too short to be chance.
        is_striking = error * guess.denominator**2 < 0.05
        if error < (1e-3 if is_striking else 1e-4) * abs(value):
            break
    return rational(guess)


def furthest(
    attempt: Callable[[fmpq], T | None], guess: float, precision: float, reach: float = 1e-7
) -> T | None:
    """The answer at nearly the largest positive number that has one. Smaller ones must have too.

    `guess` is thought to be that number, or above it. Below `reach` times it nothing is tried.
    """

    def at(value: float) -> T | None:
        try:
            return attempt(decimal(value, value * precision / 5, "down"))
        except SolverError:
            return None

    low, high = guess * (1 - precision), guess * (1 + precision)
    if (best := at(low)) is None:
        low, high = guess * reach, low
        if (best := at(low)) is None:
            return None
    else:
        while high < guess / reach and (better := at(high)) is not None:
            best, low, high = better, high, high * 8
    while high > low * (1 + 2.1 * precision):
        middle = math.sqrt(low * high)
        found = at(middle)
        best, low, high = (best, low, middle) if found is None else (found, middle, high)
    return best
