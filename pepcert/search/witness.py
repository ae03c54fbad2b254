"""The search for a witness that no V of the class can be certified. See `proof.witness`."""

from typing import Any

from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE, ZERO
from pepcert.model.model import Model
from pepcert.search.configurations import Configuration
from pepcert.search.program import Program
from pepcert.search.rounding import exact_point


def find_witness(model: Model, solver: str) -> dict[str, Any] | None:
    program = Program()
    step = Configuration(program, "step", model.after)
    growth = Configuration(program, "growth", model.before)
    residual = step.row(model.residual)
    program.nonnegative("residual", residual)
    for name, term in model.now.items():
        rows = [
            (ONE, step.row(model.later[name])),
            (-ONE, step.row(term)),
            (-ONE, growth.row(term)),
        ]
        program.equations.add(linear(rows))
    values = exact_point(program, solver)
    if values is None or not sum((c * values[k] for k, c in residual.items()), ZERO):
        return None
    return {
        "model": model.layout.name,
        "step": step.evidence(values),
        "growth": growth.evidence(values),
    }
