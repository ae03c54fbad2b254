"""What linear rate can be proved?"""

from contextlib import suppress
from dataclasses import replace
from functools import cache

from pepcert.exact.errors import LimitError
from pepcert.files.scenarios import Source, load_scenario
from pepcert.questions.refute import refute
from pepcert.questions.result import Result, certified, undecided
from pepcert.search import solvers
from pepcert.search.candidates import models_of, quick_model
from pepcert.search.rates import SHARE, least_rate
from pepcert.statement.conclusions import RATE
from pepcert.statement.scenario import REFUTED


def rate(scenario: Source, *, solver: str = "clarabel") -> Result:
    """The least r < 1 that can be proved to give E V+ <= r V, with V >= the squared distance.

    If the scenario names no class of V, richer ones are tried while a better rate seems possible.
    With no rate, the answer is that of `refute`.
    """
    loaded, solver = load_scenario(scenario), solvers.usable(solver)

    @cache
    def floor() -> float:
        from pepcert.search.quadratics.climb import slowest  # SciPy's optimisers load slowly

        return slowest(loaded.setting)

    models, notes = models_of(loaded, "auto")
    found = [(each, best) for each, model in models if (best := least_rate(model, solver, floor))]
    if not loaded.names_class and not loaded.own_function:
        for depth in sorted({loaded.depth, 2}):
            if (found and float(1 - found[-1][1][0]) > (1 - floor()) * (1 - 3 * SHARE)) or (
                found and depth > loaded.depth
            ):
                break
            each = replace(loaded, lyapunov="lookahead", depth=depth)
            if (model := quick_model(each)) is None:
                notes.append(
                    f'lyapunov = "lookahead" with depth {depth} is slow here, so ask for it by name'
                )
                break
            found += [(each, best)] if (best := least_rate(model, solver, floor)) else []
    if found:
        each, (value, evidence) = min(found, key=lambda pair: pair[1][0])
        return certified(each, RATE, value, evidence)
    with suppress(LimitError):
        if (refuted := refute(loaded)).verdict in REFUTED:
            return refuted
    return undecided(loaded, "; ".join([*notes, "no rate below 1 could be proved"]))
