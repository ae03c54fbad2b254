"""What linear rate can be proved?"""

from contextlib import suppress
from dataclasses import replace
from functools import cache

from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.fields import Field
from pepcert.files.certificates import Proposal
from pepcert.files.scenarios import Source, load_scenario
from pepcert.model.runs import LAYOUTS
from pepcert.questions.refute import refute
from pepcert.questions.result import Result, certified, checked, undecided
from pepcert.search.lyapunov.candidates import models_of, quick_model
from pepcert.search.lyapunov.floors import with_floor
from pepcert.search.lyapunov.rates import SHARE, least_rate
from pepcert.search.programs import solvers
from pepcert.statement.conclusions import RATE
from pepcert.statement.scenario import REFUTED


def rate(
    scenario: Source,
    *,
    solver: str = "clarabel",
    rate: object = None,
    floor: object = None,
    model: str = "auto",
) -> Result:
    """The least r < 1 that can be proved to give E V+ <= r V, with V >= the squared distance.

    If the scenario names no class of V, richer ones are tried while a better rate seems possible.
    With no rate, the answer is that of `refute`.

    A method without a fixed point gets E V+ <= r V + (1 - r) `floor` sigma^2. Fix `rate` or `floor`
    to get the best of the other. By default the floor is least. `model` is as in `certify`.
    """
    loaded, solver = load_scenario(scenario), solvers.usable(solver)

    @cache
    def slow() -> float:
        from pepcert.search.refutations.climb import slowest  # SciPy's optimisers load slowly

        return slowest(loaded.setting)

    models, notes = models_of(loaded, Field(model, "model").choice(("auto", *LAYOUTS)))
    given = [
        None if value is None else Field(value, key).number()
        for key, value in (("rate", rate), ("floor", floor))
    ]
    if (given[0] is not None and not 0 <= given[0] < 1) or (given[1] or 0) < 0:
        raise InputError("the rate must be from 0 to below 1, and the floor at least 0")
    if given != [None, None] and not loaded.trace.noisy:
        raise InputError("only a method without a fixed point has a floor, or a rate to choose")
    for each, built in reversed(models) if loaded.trace.noisy else ():
        with suppress(solvers.SolverError):
            if noisy := with_floor(built, solver, given[0], given[1], slow()):
                claim = {"verdict": "certified", "rate": str(noisy[1][0]), "floor": str(noisy[0])}
                return checked(each, Proposal("rate", claim, noisy[1][1], 2))
    models = [] if loaded.trace.noisy else models
    found = [(each, best) for each, built in models if (best := least_rate(built, solver, slow))]
    if models and not loaded.names_class and not loaded.own_function:
        for depth in sorted({loaded.depth, 2}):
            if (found and float(1 - found[-1][1][0]) > (1 - slow()) * (1 - 3 * SHARE)) or (
                found and depth > loaded.depth
            ):
                break
            each = replace(loaded, lyapunov="lookahead", depth=depth)
            if (richer := quick_model(each)) is None:
                notes.append(
                    f'lyapunov = "lookahead" with depth {depth} is slow here, so ask for it by name'
                )
                break
            found += [(each, best)] if (best := least_rate(richer, solver, slow)) else []
    if found:
        each, (value, evidence) = min(found, key=lambda pair: pair[1][0])
        return certified(each, RATE, value, evidence)
    with suppress(LimitError):
        if (refuted := refute(loaded)).verdict in REFUTED:
            return refuted
    return undecided(loaded, "; ".join([*notes, "no rate below 1 could be proved"]))
