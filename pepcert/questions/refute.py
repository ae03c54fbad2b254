"""Does the method fail on some problem of the class?"""

from pepcert.files.certificates import Proposal
from pepcert.files.scenarios import Source, load_scenario
from pepcert.proof.cycle import cycle_obstacles
from pepcert.questions.result import Result, checked, undecided
from pepcert.search.lyapunov import direct
from pepcert.statement.scenario import Scenario


def refute(scenario: Source) -> Result:
    """Search for a problem of the class on which the iterates diverge, or else cycle."""
    loaded = load_scenario(scenario)
    loaded.require_constant()
    if direct.looks_stable(loaded):
        return undecided(
            loaded, "a Lyapunov function seems to exist, so nothing was sought: try certify"
        )
    return refutation(loaded)


def refutation(loaded: Scenario) -> Result:
    from pepcert.search.refutations.climb import counterexamples  # SciPy's optimisers load slowly
    from pepcert.search.refutations.cycles import LONGEST, cycles

    for growth, evidence in counterexamples(loaded.setting):
        claim = {"verdict": "diverges", "growth": str(growth)}
        result = checked(
            loaded, Proposal("counterexample", claim, evidence, 1 + ("copies" in evidence))
        )
        if result.verdict == "diverges":
            return result
    reason = f"no diverging quadratic problem was {'found' if loaded.trace.is_linear else 'sought'}"
    if obstacle := next(cycle_obstacles(loaded.setting), None):
        return undecided(loaded, f"{reason}, and no cycle was sought: {obstacle}")
    for proposal in cycles(loaded.setting):
        if (result := checked(loaded, proposal)).verdict == "cycles":
            return result
    return undecided(loaded, f"{reason}, and no cycle of period up to {LONGEST}")
