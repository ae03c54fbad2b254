"""The least provable linear rate, by bisection. Each rate that is kept comes with its proof."""

from typing import Any

from flint import fmpq

from pepcert.model.model import Model
from pepcert.search.proofs import ProofProgram
from pepcert.search.rounding import decimal, exact_point
from pepcert.search.solvers import SolverError
from pepcert.statement.conclusions import RATE

#: The bisection stops at this width, or at a thousandth of the distance to 1 if that is less.
WIDTH = 4e-5
_CLOSEST = 1e-8


def least_rate(model: Model, solver: str) -> tuple[fmpq, dict[str, Any]] | None:
    low, high = 0.0, 1.0
    best = None
    while high - low > max(min(WIDTH, (1 - high) / 1000), _CLOSEST):
        rate = decimal((low + high) / 2, (high - low) / 4)
        proof = ProofProgram(model).ask(RATE.goals(rate))
        try:
            values = exact_point(proof.program, solver, persist=False)
        except SolverError:
            values = None
        if values is None:
            low = float(rate)
        else:
            high, best = float(rate), (rate, proof.evidence(values))
    return best
