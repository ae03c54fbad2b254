"""How small is a measure after N iterations, or after every number of them?"""

import json
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from flint import fmpq

from pepcert.exact.errors import InputError
from pepcert.exact.fields import Entries, Field
from pepcert.exact.signs import Domain
from pepcert.files.scenarios import Source, load_scenario
from pepcert.files.schedules import listed
from pepcert.files.text import require_figure
from pepcert.model.layout import NotSymmetricError
from pepcert.questions.every import EveryK
from pepcert.questions.result import Result, undecided
from pepcert.questions.tightest import Tightest
from pepcert.search.bounds.attempts import chain_classes, stages
from pepcert.search.programs.solvers import SolverError
from pepcert.statement import horizon
from pepcert.statement.clock import Clock
from pepcert.statement.fixed_point import no_fixed_point, tends_to_solution
from pepcert.statement.gap import first_gap
from pepcert.statement.horizon import Horizon, first_like, same_limit, schedule_faults
from pepcert.statement.keeping import keeping, named_points
from pepcert.statement.measures import MEASURES
from pepcert.statement.posing import read_horizon
from pepcert.statement.proposition import OF_A_BOUND
from pepcert.statement.requirements import has_objective
from pepcert.statement.scenario import Scenario
from pepcert.statement.sums import read_parts
from pepcert.statement.trace import Trace

#: Of all iterations, these are checked before any search.
_FIRST_FEW = 20
PROOFS = ("auto", "full", "chain")
#: Those of a question, in a scenario's [claim].
KEYS = (*horizon.KEYS, "potential")


def is_bound(scenario: Scenario) -> bool:
    return not json.loads(scenario.claim or "{}").keys().isdisjoint(("iterations", "potential"))


def _defaults(trace: Trace, table: Entries) -> dict[str, object]:
    """Without a solution, the best residual is bounded by the objective's gap."""
    order = list(json.loads(trace.text)["state"])
    gap = first_gap(trace) if trace.bounded_below else None
    parts = read_parts(table["measure"], MEASURES, trace) if "measure" in table else []
    is_dual = any(part.measure.is_duality_gap for part in parts)
    of = gap.point if gap and gap.point in order else order[0]
    if "of" in table:
        word = Field(table["of"].text().partition(",")[0].strip(), table["of"].path)
        trace, of = keeping(trace, word.one_of(named_points(trace)))
    elif is_dual or (trace.constraints and any(part.measure.is_of_all_terms for part in parts)):
        points = (k for k in order if not trace.is_target(trace.space_of(k)))
        of = next((name for name in points if tends_to_solution(trace, name)), of)
    free = [name for name in (of, *order) if name not in trace.start and name in order]
    firsts = {name: next(k for k in free if same_limit(trace, name, k)) for name in free}
    shared = {"of": of, "start": {k: firsts[k] for k in order if firsts.get(k, k) != k}}
    if gap:
        initial = "state" if gap.free or gap.has_residual else "objective"
        return shared | {"measure": "residual", "initial": initial, "at": "best"}
    plain = has_objective(trace) and tends_to_solution(trace, of)
    plain &= all(trace.functions[k].single_valued for k in trace.functions if _is_outer(trace, k))
    plain &= not trace.is_target(trace.space_of(of))
    initial = "divergence" if trace.starts_mirror_step(first_like(trace, of)) else "distance"
    initial = "state" if is_dual or (trace.constraints and order[1:]) else initial
    return shared | {
        "measure": "objective" if plain else "residual",
        "initial": initial,
        "at": "last",
    }


def _is_outer(trace: Trace, name: str) -> bool:
    """Whether the term is taken at an image. Unless it is smooth, it may be infinite there."""
    return trace.is_target(trace.functions[name].space)


def _spelled_out(table: Entries) -> dict[str, Field]:
    """The entries, with a potential as the measure and the initial condition."""
    if "potential" not in table:
        return dict(table)
    for word in sorted(table.keys() & {"measure", "initial"}):
        raise table[word].error("a potential is the measure and the initial condition already")
    others = {word: entry for word, entry in table.items() if word != "potential"}
    both = dict.fromkeys(("measure", "initial"), table["potential"])
    return {"iterations": Field(1), "at": Field("last"), "start": Field({})} | both | others


def asked(scenario: Scenario, **given: Any) -> tuple[Scenario, Horizon]:
    """The question: as given, or else as in the scenario's [claim], or else the default."""
    scenario = scenario.as_written()
    stored = Field(json.loads(scenario.claim or "{}") if is_bound(scenario) else {}, "claim")
    table = stored.table((), (*KEYS, *OF_A_BOUND, "hints"))
    if "bound" not in table:
        table = stored.table((), KEYS)
    table = _spelled_out(table) | _spelled_out(
        {k: Field(v, k) for k, v in given.items() if v is not None}
    )
    if "iterations" not in table:
        raise InputError('iterations: give a number, or "all"')
    table = Field(_defaults(scenario.trace, table)).entries() | table
    posed, aim = read_horizon(scenario, table)
    if aim.iterations and scenario.is_pending:
        posed, aim = read_horizon(listed(scenario, aim.iterations, aim.measure.has_residual), table)
    scenario = posed
    is_potential = table["measure"] is table["initial"]  # `_spelled_out` put one entry in both
    if is_potential and aim.of in scenario.trace.kept:
        cause = "a point of the step has no value at the start, so a potential cannot be of it"
        raise table["of"].error(f"{cause}; give the measure and the initial condition apart")
    is_listed = aim.iterations or not Clock(scenario).terms
    for k in range(aim.iterations or _FIRST_FEW) if scenario.varying and is_listed else ():
        for fault in schedule_faults(scenario, aim, fmpq(k + 1), Domain()):
            raise InputError(fault)
    return scenario, aim


def numerical_bound(scenario: Scenario, iterations: object = None, **options: Any) -> float:
    """A solver's value for bound + noise + offset. Infinite where it has none."""
    found = stages(*asked(scenario, iterations=iterations, **options), "auto")
    tightest_first = sorted(found, key=lambda stage: stage.is_chain)
    for attempt in (
        k for each in tightest_first if not each.is_only_to_improve for k in each.attempts
    ):
        with suppress(SolverError, NotSymmetricError):
            return attempt.make().optimum()
    return math.inf


def bound(
    scenario: Source,
    iterations: int | str | None = None,
    *,
    measure: str | None = None,
    initial: str | None = None,
    at: str | None = None,
    of: str | None = None,
    start: Mapping[str, str] | None = None,
    potential: str | None = None,
    drift: bool = False,
    proof: str = "auto",
    plot: str | os.PathLike[str] | None = None,
) -> Result:
    """The least `bound` with measure(N) <= bound * initial, for a number N of iterations.

    With noise the right side gains `noise` * sigma^2 and `offset`. The sum of all three is least.
    For "all", it is measure(k) <= constant / (k + shift)^order * initial, for every k >= 1.
    A `potential` is both the measure and the initial condition. By default the question is then
    the first step, with no ties, and a bound of at most 1 says that the potential does not grow in
    that step. A start that the method declares still holds.
    With `drift`, a method without a fixed point may get a `noise` for the slopes at the solution.
    `plot` is a file in which to draw the bound against N.
    """
    options = {
        "measure": measure,
        "initial": initial,
        "at": at,
        "of": of,
        "start": None if start is None else dict(start),
        "potential": potential,
    }
    loaded, proof = load_scenario(scenario), Field(proof, "proof").choice(PROOFS)
    if plot is not None:
        require_figure(Path(plot))
    answer = partial(_answer, proof=proof, drift=Field(drift, "drift").flag())
    result = answer(*asked(loaded, iterations=iterations, **options))
    if plot is not None:
        from pepcert.report.bound_figure import save_bounds  # Matplotlib loads slowly

        last = asked(loaded, iterations=iterations, **options)[1].iterations or 20
        counts = sorted({round(last ** (j / 9)) for j in range(10)})
        found = (answer(*asked(loaded, iterations=n, **options))._claim for n in counts)
        save_bounds(Path(plot), [*found, result._claim])
    return result


def _answer(loaded: Scenario, aim: Horizon, proof: str, drift: bool) -> Result:
    notes: list[str] = []
    if aim.iterations is None:
        result = EveryK(loaded, aim, chain_classes(loaded), notes).result()
    else:
        result = Tightest(aim, notes).result(stages(loaded, aim, proof, drift))
    if result is not None:
        return result
    bounded = [part.variable for part in aim.initial.parts]
    free = [name for name in loaded.trace.weights if name not in (*bounded, *aim.start)]
    if loaded.as_written().trace.drifts:
        notes.append(no_fixed_point(loaded.trace))
    if loaded.trace.drifts and not drift:
        notes.append("`--drift`, or drift=True, allows a term in the slopes at the solution")
    free = [name for name in free if name not in loaded.trace.start]
    if free and loaded.trace.bounded_below:
        notes.append(f"{', '.join(free)} may start anywhere, unless problem.start says otherwise")
    elif free and not aim.initial.has_weights:
        notes.append(f'{", ".join(free)} may start anywhere: initial = "state" bounds that too')
    return undecided(loaded, "; ".join(dict.fromkeys(["no bound could be proved", *notes])))
