"""Does the method fail on some problem of the class?"""

from pepcert.files.certificates import Proposal
from pepcert.files.scenarios import Source, load_scenario
from pepcert.questions.result import Result, checked, undecided


def refute(scenario: Source) -> Result:
    """Search for a problem of the class on which the iterates diverge."""
    from pepcert.search.quadratics.climb import counterexamples  # SciPy's optimisers load slowly

    loaded = load_scenario(scenario)
    for growth, evidence in counterexamples(loaded.setting):
        claim = {"verdict": "diverges", "growth": str(growth)}
        result = checked(loaded, Proposal("counterexample", claim, evidence))
        if result.verdict == "diverges":
            return result
    return undecided(loaded, "no diverging quadratic problem was found")
