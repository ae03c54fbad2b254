"""Is there a Lyapunov function at this point?"""

from collections.abc import Callable
from contextlib import suppress

from pepcert.exact.errors import LimitError
from pepcert.exact.fields import Field
from pepcert.files.scenarios import Source, load_scenario
from pepcert.model.model import Model
from pepcert.model.runs import LAYOUTS
from pepcert.questions.refute import refutation
from pepcert.questions.result import Result, certified, checked, undecided, with_notes
from pepcert.search.lyapunov import direct
from pepcert.search.lyapunov.candidates import models_of
from pepcert.search.lyapunov.proofs import ProofProgram
from pepcert.search.lyapunov.witness import find_witness
from pepcert.search.programs import solvers
from pepcert.statement.conclusions import DECREASE
from pepcert.statement.scenario import REFUTED, Scenario

ENGINES = ("direct", "dsp")


def certify(
    scenario: Source, *, engine: str = "direct", solver: str = "clarabel", model: str = "auto"
) -> Result:
    """Search for a Lyapunov function, and failing that for a proof that the class has none.

    With `lyapunov = "auto"` the classes are tried from small to large, and then `refute`.
    `model` can force the "enumerated" or the "symmetric" model.
    """
    loaded = load_scenario(scenario)
    layout = Field(model, "model").choice(("auto", *LAYOUTS))
    if Field(engine, "engine").choice(ENGINES) == "dsp":
        if layout == "symmetric":
            raise Field(model, "model").error("the dsp engine needs the enumerated model")
        return strongest(loaded, loaded.lyapunov == "auto", _through_dsp, solver, "enumerated")
    return strongest(loaded, loaded.lyapunov == "auto", _directly, solver, layout)


Engine = Callable[[Scenario, Model, str], Result | None]


def _directly(scenario: Scenario, model: Model, solver: str) -> Result | None:
    return _rounded(scenario, direct.decrease_program(scenario, model), solver)


def _through_dsp(scenario: Scenario, model: Model, solver: str) -> Result | None:
    from pepcert.search.lyapunov.dsp_engine import program_near_saddle_point

    proof = program_near_saddle_point(scenario, model, solver)
    return None if proof is None else _rounded(scenario, proof, solver)


def _rounded(scenario: Scenario, proof: ProofProgram, solver: str) -> Result | None:
    optimum, scaled = direct.best_decrease(proof, solver)
    found = direct.round_decrease(proof, optimum, solver) if scaled > direct.NOISE else None
    return None if found is None else certified(scenario, DECREASE, *found)


Models = list[tuple[Scenario, Model]]


def strongest(
    scenario: Scenario,
    try_refuting: bool,
    engine: Engine = _directly,
    solver: str = "clarabel",
    layout: str = "auto",
) -> Result:
    """`certified`, else `diverges` or `cycles`, else `no-certificate`, else `undecided`."""
    solver = solvers.usable(solver)
    models, notes = models_of(scenario, layout)
    for each, model in models:
        try:
            result = engine(each, model, solver)
        except solvers.SolverError as error:
            notes.append(f"{each.lyapunov}: {error}")
            continue
        if result is not None and result.verdict == "certified":
            return result
        notes += [result.reason] if result is not None else []
    if try_refuting:
        try:
            result = refutation(scenario)
        except LimitError as error:
            result = undecided(scenario, f"no counterexample was sought: {error}")
        if result.verdict in REFUTED:
            return result
        notes.append(result.reason)
    return _witnessed(scenario, models, engine, solver, notes)


def _witnessed(
    scenario: Scenario, models: Models, engine: Engine, solver: str, notes: list[str]
) -> Result:
    """A witness for the richest class that has one. Where none is exact, a thin proof may be."""
    for each, model in reversed(models):
        try:
            proposal = find_witness(model, solver)
        except solvers.SolverError as error:
            notes.append(f"{each.lyapunov}: {error}")
            proposal = None
        result = checked(each, proposal) if proposal else None
        if result is not None and result.verdict == "no-certificate":
            return with_notes(result, notes)
        with suppress(solvers.SolverError):
            if engine is _directly and (
                found := direct.thin_decrease(direct.decrease_program(each, model), solver)
            ):
                return certified(each, DECREASE, *found)
        notes.append(
            f"{each.lyapunov}: neither a function nor a witness could be made exact, "
            "as happens on the edge of the certified set"
        )
    notes += ['lyapunov = "auto" tries richer classes, and then refute'] * (len(models) == 1)
    return undecided(scenario, "; ".join(notes))
