"""The iteration as a program to carry on with in PEPit."""

from typing import Any

from pepcert.exact import limits
from pepcert.exact.fields import Field
from pepcert.files.scenarios import Source, load_scenario
from pepcert.model.model import build_model
from pepcert.model.unrolled import unrolled
from pepcert.questions.bound import asked
from pepcert.search.lyapunov.pepit_model import PepitProgram


def pepit_program(scenario: Source, iterations: int | None = None, **options: Any) -> PepitProgram:
    """One iteration of the scenario, every outcome included, as a real `PEPit.PEP`.

    With `iterations` it has that many, of a method without draws, and `options` are those of
    `bound`. PEPit keeps one live model per process, so this invalidates any earlier one.
    """
    loaded = load_scenario(scenario)
    if iterations is not None:
        loaded, aim = asked(
            loaded, iterations=Field(iterations, "iterations").count(limits.GRAM_VECTORS), **options
        )
        run, initial, measures = unrolled(loaded, aim)
        return PepitProgram(run, {"initial": initial, "measure": measures[-1]})
    if loaded.lyapunov == "auto":
        loaded = loaded.replace(lyapunov="state")
    return PepitProgram(build_model(loaded, "enumerated"))
