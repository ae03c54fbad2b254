"""The search for a witness that no V of the class can be certified. See `proof.witness`."""

from pepcert.exact.forms import linear
from pepcert.exact.numbers import ZERO
from pepcert.exact.ratio import Scalar
from pepcert.files.certificates import Proposal
from pepcert.model.model import Model
from pepcert.proof.witness import ANY_DECREASE
from pepcert.search.programs.configurations import Configuration
from pepcert.search.programs.program import Program, Row
from pepcert.search.programs.rounding import exact_point
from pepcert.statement.conclusions import Conclusion


def find_witness(
    model: Model, solver: str, conclusion: Conclusion | None = None, value: Scalar = ZERO
) -> Proposal | None:
    """Against the conclusion with that number, or by default against every decrease."""
    goals = conclusion.goals(value) if conclusion else ANY_DECREASE
    program, parts, sums = Program(), {}, dict[str, list[tuple[Scalar, Row]]]()
    for name, goal in goals.items():
        parts[name] = configuration = Configuration(program, name, model.facts(goal))
        for quantity, factor in goal.items():
            for term, form in model.terms(quantity).items():
                sums.setdefault(term, []).append((-factor, configuration.row(form)))
    failure = linear(sums.pop(""))
    program.nonnegative("failure", failure)
    for rows in sums.values():
        program.equations.add(linear(rows))
    values = exact_point(program, solver)
    if values is None or not sum((c * values[k] for k, c in failure.items()), ZERO):
        return None
    claim = {"verdict": "no-certificate"} | ({conclusion.name: str(value)} if conclusion else {})
    has_floor = conclusion is not None and conclusion.floor is not None
    claim |= {"floor": str(conclusion.floor)} if conclusion and has_floor else {}
    evidence = {"model": model.layout.name} | {
        k: part.evidence(values) for k, part in parts.items()
    }
    return Proposal("witness", claim, evidence, 3 if has_floor else 2 if conclusion else 1)
