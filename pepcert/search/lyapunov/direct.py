"""The direct engine: the dual of the paper's saddle problem, as one semidefinite program."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from pepcert.exact.errors import InputError
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.model import Model, build_model
from pepcert.search.lyapunov.face import stationary_face
from pepcert.search.lyapunov.proofs import ProofProgram
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.programs.rounding import decimal, exact_point, furthest
from pepcert.search.programs.solvers import SolverError
from pepcert.statement.conclusions import DECREASE, RATE, with_floor
from pepcert.statement.scenario import Scenario

#: A scaled decrease below this is noise. It only orders the searches: no verdict rests on it.
NOISE = 1e-6
#: The shares of the optimal decrease to try. What is given up becomes the margin for rounding.
#: The first is not a round number, so that a round optimum does not round by the solver's noise.
SHARES = (0.9957, 0.992, 0.985, 0.9, 0.5, 0.1)


def decrease_program(
    scenario: Scenario, model: Model, without: Collection[object] = (), floor: Scalar | None = None
) -> ProofProgram:
    face = stationary_face(scenario, model, has_floor=bool(floor))
    proof = ProofProgram(model, without).ask(with_floor(DECREASE, floor).goals(ONE), face)
    return proof if floor is None else proof.without_constants()


def best_decrease(proof: ProofProgram, solver: str) -> tuple[float, float]:
    """The numerical optimum, and the same in the scaled program."""
    return Pattern(proof.program).conic().maximise(proof.decrease, solver)


def with_decrease(proof: ProofProgram, decrease: Scalar) -> Program:
    program = proof.program.copy()
    program.equations.add({proof.decrease: ONE, UNIT: -decrease})
    return program


def round_decrease(
    proof: ProofProgram, optimum: float, solver: str, shares: Sequence[float] = SHARES
) -> tuple[Scalar, dict[str, Any]] | None:
    """An exact decrease just below `optimum`, with its evidence."""
    for share in shares:
        decrease = decimal(share * optimum, (1 - share) * optimum, "down")
        try:
            values = exact_point(with_decrease(proof, decrease), solver) if decrease > 0 else None
        except SolverError:
            continue
        if values is not None:
            return decrease, proof.evidence(values)
    return None


def thin_decrease(proof: ProofProgram, solver: str) -> tuple[Scalar, dict[str, Any]] | None:
    """The same where the optimum is lost in the solver's noise, as with very small steps."""
    program = proof.program.copy()
    program.nonnegative("decrease", {proof.decrease: ONE})
    first = exact_point(program, solver)
    if first is None or first[proof.decrease] <= 0:
        return None

    def attempt(decrease: Scalar) -> tuple[Scalar, dict[str, Any]] | None:
        values = exact_point(with_decrease(proof, decrease), solver)
        return None if values is None else (decrease, proof.evidence(values))

    return furthest(attempt, float(first[proof.decrease]), 0.01)


def looks_stable(scenario: Scenario) -> bool:
    """Whether, numerically, a V above the squared distance decreases. Then nothing diverges."""
    plain = replace(scenario, lyapunov="state", own_function=())
    goals = {"decrease": DECREASE.goals(ONE)["decrease"], "lower": RATE.goals(ONE)["lower"]}
    try:
        model = build_model(plain)
        proof = ProofProgram(model).ask(goals, stationary_face(plain, model))
        proof.program.nonnegative("decrease", {proof.decrease: ONE})
        proof.program.reduce()
        solved = proof.program.equations.solved
        free = UNIT not in solved and solved.get(proof.decrease) != {}
        return free and Pattern(proof.program).conic().interior("clarabel").margin > 1e-5
    except (SolverError, InputError):
        return False
