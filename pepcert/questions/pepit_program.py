"""The iteration as a program to carry on with in PEPit."""

from pepcert.files.scenarios import Source, load_scenario
from pepcert.model.model import build_model
from pepcert.search.pepit_model import PepitProgram


def pepit_program(scenario: Source) -> PepitProgram:
    """One iteration of the scenario, every outcome included, as a real `PEPit.PEP`.

    PEPit keeps one live model per process, so this invalidates any earlier one.
    """
    loaded = load_scenario(scenario)
    if loaded.lyapunov == "auto":
        loaded = loaded.replace(lyapunov="state")
    return PepitProgram(build_model(loaded, "enumerated"))
