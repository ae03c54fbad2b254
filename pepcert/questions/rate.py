"""What linear rate can be proved?"""

from pepcert.files.scenarios import Source, load_scenario
from pepcert.questions.result import Result, certified, undecided
from pepcert.search import solvers
from pepcert.search.candidates import models_of
from pepcert.search.rates import least_rate
from pepcert.statement.conclusions import RATE


def rate(scenario: Source, *, solver: str = "clarabel") -> Result:
    """The least r < 1 that can be proved to give E V+ <= r V, with V >= the squared distance."""
    loaded, solver = load_scenario(scenario), solvers.usable(solver)
    models, notes = models_of(loaded, "auto")
    found = [(each, best) for each, model in models if (best := least_rate(model, solver))]
    if not found:
        return undecided(loaded, "; ".join([*notes, "no rate below 1 could be proved"]))
    each, (value, evidence) = min(found, key=lambda pair: pair[1][0])
    return certified(each, RATE, value, evidence)
