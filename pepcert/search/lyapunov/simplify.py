"""A shorter proof of a slightly weaker claim: few inequalities, few terms, small rationals."""

from collections.abc import Callable
from typing import Any

from flint import fmpq

from pepcert.exact.numbers import ONE, rational
from pepcert.exact.ratio import Scalar
from pepcert.proof.identity import Lyapunov
from pepcert.search.lyapunov import direct
from pepcert.search.lyapunov.proofs import ProofProgram
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.programs.rounding import exact_point
from pepcert.search.programs.solvers import SolverError
from pepcert.statement.conclusions import RATE
from pepcert.statement.scenario import Scenario

#: The shorter proof keeps this share of the decrease, or of the rate's distance from 1.
KEPT = (fmpq(3, 4), fmpq(23, 25))
#: Beyond this many free numbers, choosing each by itself takes too long.
_MOST_CHOSEN = 60
_SOLVER = "clarabel"


def simplest(low: Any, high: Any) -> Scalar:
    """A number from `low` to `high` with the least denominator that is made of twos and fives.

    Such denominators share their factors, which keeps the sums of a proof short.
    """
    if low <= 0 <= high:
        return fmpq(0)
    if high < 0:
        return -simplest(-high, -low)
    grids = (base * 10**power for power in range(200) for base in (1, 2, 4, 5, 8))
    return next((c for grid in grids if (c := fmpq((low * grid).ceil(), grid)) <= high), low)


def weakened(given: Lyapunov) -> Scalar:
    """Return a simple decrease or rate that is a little weaker than the proof's."""
    is_rate = given.conclusion is RATE
    room = simplest(*(share * (1 - given.value if is_rate else given.value) for share in KEPT))
    return 1 - room if is_rate else room


def simplified(given: Lyapunov, scenario: Scenario, value: Scalar) -> dict[str, Any] | None:
    """Return evidence for that weaker number, from a part of the proof's inequalities."""
    model, is_rate = given.model, given.conclusion is RATE

    def program(without: set[object]) -> tuple[ProofProgram, Program]:
        if not is_rate:
            proof = direct.decrease_program(scenario, model, without)
            return proof, direct.with_decrease(proof, value)
        proof = ProofProgram(model, without).ask(RATE.goals(value))
        return proof, proof.program

    without, used = _usage(given)
    _drop(used, without, lambda trial: _solution(program(trial)[1]) is not None)
    proof, reduced = program(without)
    values = _small_numbers(reduced)
    return None if values is None else proof.evidence(values)


def _usage(proof: Lyapunov) -> tuple[set[object], list[object]]:
    """What the given proof leaves out, and what it uses, with the smallest numbers first."""

    def size(field: Any) -> Scalar:
        rows = field.matrix() if isinstance(field.value, list) else [[field.number()]]
        return fmpq(max(abs(entry) for row in rows for entry in row))

    sizes: dict[object, Scalar] = {name: abs(c) for name, c in proof.function.items()}
    everything: set[object] = set(proof.model.now)
    for goal, _, facts, field in proof.goals():
        sizes |= {(goal, name): size(entry) for name, entry in field.entries().items()}
        everything |= {(goal, name) for name in facts.inequalities}
    return everything - sizes.keys(), sorted(sizes, key=lambda item: sizes[item])


def _drop(items: list[object], without: set[object], works: Callable[[set[object]], bool]) -> None:
    """Add to `without` as many of the items as can go: all at once if possible, else by halves."""
    if works(without | set(items)):
        without.update(items)
    elif len(items) > 1:
        _drop(items[: len(items) // 2], without, works)
        _drop(items[len(items) // 2 :], without, works)


def _solution(program: Program) -> list[Scalar] | None:
    try:
        return exact_point(program, _SOLVER, persist=False)
    except SolverError:
        return None


def _small_numbers(program: Program) -> list[Scalar] | None:
    """Fix each free variable in turn at the simplest rational that leaves the rest feasible."""
    values = _solution(program)
    if values is None:
        return None
    for variable in Pattern(program).variables[1 : _MOST_CHOSEN + 1]:
        if variable in program.equations.solved:
            continue
        try:
            conic = Pattern(program).conic()
            low, high = (
                rational(f"{conic.maximise(variable, _SOLVER, sign)[0]:.9e}") for sign in (-1, 1)
            )
        except SolverError:
            continue
        fuzz = (abs(low) + abs(high)) / 10**6
        for inset in (-fuzz, (high - low) / 10) if low <= high + fuzz else ():
            trial = program.copy()
            trial.equations.add(
                {variable: ONE, UNIT: -simplest(*sorted((low + inset, high - inset)))}
            )
            if (found := _solution(trial)) is not None:
                program, values = trial, found
                break
    return values
