"""The questions about one point: is there a Lyapunov function, a linear rate, a counterexample?"""

from collections.abc import Callable
from dataclasses import replace

from pepcert.exact.errors import LimitError
from pepcert.exact.fields import Field
from pepcert.files.scenarios import Source, load_scenario
from pepcert.model.model import LAYOUTS, Model, build_model
from pepcert.results import Result, certified, checked, undecided, with_notes
from pepcert.search import direct, solvers
from pepcert.search.proofs import ProofProgram
from pepcert.search.rates import least_rate
from pepcert.search.witness import find_witness
from pepcert.statement.conclusions import DECREASE, RATE
from pepcert.statement.scenario import LYAPUNOV_CLASSES, Scenario

ENGINES = ("direct", "dsp")
#: With more basis vectors than this, one solve takes over a tenth of a second.
_QUICK = 60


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


def refute(scenario: Source) -> Result:
    """Search for a problem of the class on which the iterates diverge."""
    from pepcert.refutation.search import counterexamples  # SciPy's optimisers are slow to load

    loaded = load_scenario(scenario)
    for growth, evidence in counterexamples(loaded.setting):
        claim = {"verdict": "diverges", "growth": str(growth)}
        result = checked("counterexample", loaded, claim, evidence)
        if result.verdict == "diverges":
            return result
    return undecided(loaded, "no diverging quadratic problem was found")


def rate(scenario: Source, *, solver: str = "clarabel") -> Result:
    """The least r < 1 that can be proved to give E V+ <= r V, with V >= the squared distance."""
    loaded, solver = load_scenario(scenario), solvers.usable(solver)
    models, notes = _models(loaded, "auto")
    found = [(each, best) for each, model in models if (best := least_rate(model, solver))]
    if not found:
        return undecided(loaded, "; ".join([*notes, "no rate below 1 could be proved"]))
    each, (value, evidence) = min(found, key=lambda pair: pair[1][0])
    return certified(each, RATE, value, evidence)


Engine = Callable[[Scenario, Model, str], Result | None]


def _directly(scenario: Scenario, model: Model, solver: str) -> Result | None:
    return _rounded(scenario, direct.decrease_program(scenario, model), solver)


def _through_dsp(scenario: Scenario, model: Model, solver: str) -> Result | None:
    from pepcert.search.dsp_engine import program_near_saddle_point

    proof = program_near_saddle_point(scenario, model, solver)
    return None if proof is None else _rounded(scenario, proof, solver)


def _rounded(scenario: Scenario, proof: ProofProgram, solver: str) -> Result | None:
    optimum, scaled = direct.best_decrease(proof, solver)
    found = direct.round_decrease(proof, optimum, solver) if scaled > direct.NOISE else None
    return None if found is None else certified(scenario, DECREASE, *found)


def _models(scenario: Scenario, layout: str) -> tuple[list[tuple[Scenario, Model]], list[str]]:
    """The scenario's class, or for "auto" each class that is within the limits."""
    if scenario.lyapunov != "auto":
        return [(scenario, build_model(scenario, layout))], []
    models: list[tuple[Scenario, Model]] = []
    for name in LYAPUNOV_CLASSES[-1:] if scenario.own_function else LYAPUNOV_CLASSES:
        each = replace(scenario, lyapunov=name)
        try:
            if name != "lookahead" or layout != "symmetric" or not models:
                models.append((each, build_model(each, layout)))
        except LimitError as error:
            if not models:
                raise
            return models, [f"{name} was not tried: {error}"]
    return models, []


def quick_classes(scenario: Scenario) -> tuple[list[Scenario], list[str]]:
    """For a search that solves hundreds of programs: the classes to try, and why not others."""
    (first, *larger), notes = _models(scenario, "auto")
    kept = [first[0]]
    for each, model in larger:
        if len(model.layout.gram.leaves) <= _QUICK:
            kept.append(each)
        else:
            notes.append(f"{each.lyapunov} was not tried: it is slow here, so ask for it by name")
    return kept, notes


def strongest(
    scenario: Scenario,
    try_refuting: bool,
    engine: Engine = _directly,
    solver: str = "clarabel",
    layout: str = "auto",
) -> Result:
    """`certified`, else `diverges`, else `no-certificate`, else `undecided`."""
    solver = solvers.usable(solver)
    models, notes = _models(scenario, layout)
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
            result = refute(scenario)
        except LimitError as error:
            result = undecided(scenario, f"no counterexample was sought: {error}")
        if result.verdict == "diverges":
            return result
        notes.append(result.reason)
    for each, model in reversed(models):
        try:
            evidence = find_witness(model, solver)
        except solvers.SolverError as error:
            notes.append(f"{each.lyapunov}: {error}")
            continue
        result = (
            checked("witness", each, {"verdict": "no-certificate"}, evidence) if evidence else None
        )
        if result is not None and result.verdict == "no-certificate":
            return with_notes(result, notes)
        notes.append(
            f"{each.lyapunov}: neither a function nor a witness could be made exact, "
            "as happens on the edge of the certified set and with very small steps"
        )
    return undecided(scenario, "; ".join(notes))
