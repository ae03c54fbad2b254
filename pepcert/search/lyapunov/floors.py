"""A rate or a decrease with a floor, for a method with noise: the best of one, given the other."""

import math
from functools import cache

from flint import fmpq

from pepcert.exact.errors import InputError
from pepcert.exact.fields import Field, spelled
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.model.model import Model
from pepcert.search.lyapunov.face import stationary_face
from pepcert.search.lyapunov.proofs import ProofProgram
from pepcert.search.lyapunov.rates import Found, least_rate
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.program import UNIT
from pepcert.search.programs.rounding import exact_point, furthest, significant
from pepcert.search.programs.solvers import SolverError
from pepcert.statement.conclusions import DECREASE, RATE, with_floor
from pepcert.statement.scenario import Scenario

_ROOM = 2e-3
#: The same for the floors of a decrease. Just above the least one, the decrease can be all but 0.
_ROOMS = (_ROOM, 0.02, 0.2, 1)


def read_floor(given: object) -> fmpq | None:
    """The floor that a user asks for. None is the least one."""
    if isinstance(given, str) and spelled(given, ["least"]):
        return None
    if (floor := Field(given, "floor").number()) < 0:
        raise InputError('the floor must be at least 0, or "least"')
    return floor


def _program(model: Model, rate: Scalar, floor: Scalar | None = None) -> ProofProgram:
    """Without a floor, the unknown `decrease` stands for it."""
    goals = with_floor(RATE, ONE if floor is None else floor).goals(rate)
    return ProofProgram(model).ask(goals, unknown="S" if floor is None else "").without_constants()


def _least_floor(model: Model, rate: Scalar, solver: str) -> float:
    return _least(_program(model, rate), solver)


def floors_of_a_decrease(scenario: Scenario, model: Model, solver: str) -> list[fmpq]:
    """Floors to try: 0, and then from just above the least. V's scale is free, so W is left out."""
    goals = {k: goal for k, goal in with_floor(DECREASE, ONE).goals(ONE).items() if "W" not in goal}
    face = stationary_face(scenario, model, has_floor=True)
    proof = ProofProgram(model).ask(goals, face, unknown="S").without_constants()
    if (least := _least(proof, solver)) == math.inf:
        return [ZERO]
    return [ZERO, *(significant(max(least, 1e-9) * (1 + room), 4, "up") for room in _ROOMS)]


def _least(proof: ProofProgram, solver: str) -> float:
    if UNIT in proof.program.equations.solved:  # the equations alone are contradictory
        return math.inf
    try:
        found = Pattern(proof.program).conic().maximise(proof.decrease, solver, -1)[0]
    except SolverError:
        return math.inf
    return found if found >= 0 else math.inf


def _exactly(model: Model, rate: fmpq, floor: fmpq, solver: str) -> tuple[fmpq, Found] | None:
    proof = _program(model, rate, floor)
    values = exact_point(proof.program, solver, lift=True) if rate >= 0 else None
    return None if values is None else (floor, (rate, proof.evidence(values)))


def rate_and_floor(
    model: Model, solver: str, rate: fmpq | None, floor: fmpq | None, slowest: float
) -> tuple[fmpq, Found] | None:
    """With neither given, the least floor of all, at the rate that it needs."""
    if rate is None and not floor and (plain := least_rate(model, solver, lambda: slowest)):
        return ZERO, plain  # the noise dies out
    widest = max(1 - slowest, 1e-12)
    if floor is not None:
        if rate is not None:
            return _exactly(model, rate, floor, solver)
        # Too small a gap needs a larger floor as well, so the search starts at the best one.
        best = _best_gap(model, solver, widest)
        return (
            furthest(lambda gap: _exactly(model, 1 - gap, floor, solver), best, 5e-4, 1e-3)
            if best
            else None
        )
    if rate is None:
        gap = _best_gap(model, solver, widest)
        rate = 1 - significant(gap * (1 - _ROOM), 4, "down") if gap else ONE
    if rate >= 1 or (least := _least_floor(model, rate, solver)) == math.inf:
        return None
    return furthest(
        lambda v: _exactly(model, rate, significant(1 / float(v), 5, "up"), solver),
        1 / max(least, 1e-12),
        _ROOM,
        1e-2,
    )


def _best_gap(model: Model, solver: str, widest: float) -> float:
    """1 less the rate at which the floor is least, by golden section. 0 if there is none."""
    floor = cache(lambda gap: _least_floor(model, 1 - significant(gap, 6), solver))
    low, high, golden = 0.0, widest, (3 - 5**0.5) / 2
    a, b = golden * high, (1 - golden) * high
    for _ in range(14):
        if floor(a) <= floor(b):
            high, b, a = b, a, low + golden * (b - low)
        else:
            low, a, b = a, b, high - golden * (high - a)
    return min(a, b, key=floor) if min(floor(a), floor(b)) < math.inf else 0.0
