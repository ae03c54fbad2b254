"""Is there a Lyapunov function at this point?"""

from collections.abc import Callable
from contextlib import suppress

from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.fields import Field
from pepcert.exact.ratio import Scalar
from pepcert.files.scenarios import Source, load_scenario
from pepcert.model.model import Model
from pepcert.model.runs import LAYOUTS
from pepcert.questions.refute import refutation
from pepcert.questions.result import Result, certified, checked, undecided, with_notes
from pepcert.report.refutations import conserved_notes
from pepcert.search.lyapunov import direct
from pepcert.search.lyapunov.candidates import models_of, with_default_class, with_values
from pepcert.search.lyapunov.floors import floors_of_a_decrease, read_floor
from pepcert.search.lyapunov.proofs import ProofProgram
from pepcert.search.lyapunov.witness import find_witness
from pepcert.search.programs import solvers
from pepcert.statement.conclusions import DECREASE, with_floor
from pepcert.statement.proposition import require_noise
from pepcert.statement.scenario import REFUTED, Scenario

ENGINES = ("direct", "dsp")


def certify(
    scenario: Source,
    *,
    engine: str = "direct",
    solver: str = "clarabel",
    model: str = "auto",
    floor: object = None,
) -> Result:
    """Search for a Lyapunov function, and failing that for a proof that the class has none.

    With `lyapunov = "auto"` the classes are tried from small to large, and then `refute`.
    `model` can force the "enumerated" or the "symmetric" model.

    With a `floor`, which is a number or "least", a method with noise gets a decrease down to that
    floor: E V+ + c R <= V + c `floor` S, with S as in `rate`.
    """
    loaded, layout = load_scenario(scenario), Field(model, "model").choice(("auto", *LAYOUTS))
    loaded = with_default_class(loaded, layout)
    is_dsp = Field(engine, "engine").choice(ENGINES) == "dsp"
    if floor is not None:
        if is_dsp:
            raise InputError("floor: it needs the direct engine")
        return _down_to_floor(loaded, read_floor(floor), solvers.usable(solver), layout)
    if is_dsp:
        if layout == "symmetric":
            raise Field(model, "model").error("the dsp engine needs the enumerated model")
        return strongest(loaded, loaded.lyapunov == "auto", _through_dsp, solver, "enumerated")
    return strongest(loaded, loaded.lyapunov == "auto", _directly, solver, layout)


def _down_to_floor(scenario: Scenario, floor: Scalar | None, solver: str, layout: str) -> Result:
    """With None for the floor, about the least one."""
    require_noise(scenario.setting, "floor")
    models, notes = models_of(scenario, layout)
    for each, model in (*models, *with_values(scenario)):
        floors = floors_of_a_decrease(each, model, solver) if floor is None else [floor]
        for value in floors:
            with suppress(solvers.SolverError):
                proof = direct.decrease_program(each, model, floor=value)
                if (result := _rounded(each, proof, solver, value)) and result.certificate:
                    return result
    which = "any floor" if floor is None else "that floor"
    notes += ['lyapunov = "auto" tries richer classes'] * (len(models) == 1)
    notes += conserved_notes(scenario)
    return undecided(scenario, "; ".join([f"no decrease could be proved with {which}", *notes]))


Engine = Callable[[Scenario, Model, str], Result | None]


def _directly(scenario: Scenario, model: Model, solver: str) -> Result | None:
    return _rounded(scenario, direct.decrease_program(scenario, model), solver)


def _through_dsp(scenario: Scenario, model: Model, solver: str) -> Result | None:
    from pepcert.search.lyapunov.dsp_engine import program_near_saddle_point

    proof = program_near_saddle_point(scenario, model, solver)
    return None if proof is None else _rounded(scenario, proof, solver)


def _rounded(
    scenario: Scenario, proof: ProofProgram, solver: str, floor: Scalar | None = None
) -> Result | None:
    optimum, scaled = direct.best_decrease(proof, solver)
    found = direct.round_decrease(proof, optimum, solver) if scaled > direct.NOISE else None
    format = 1 if floor is None else 3
    return found and certified(scenario, with_floor(DECREASE, floor), *found, format)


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
    return undecided(scenario, "; ".join([*notes, *conserved_notes(scenario)]))
