"""One point of a map. Jobs and answers are plain data, so that they can cross any network."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from pepcert.exact.errors import LimitError
from pepcert.exact.numbers import rational
from pepcert.questions.bound import bound
from pepcert.questions.certify import strongest
from pepcert.questions.result import Result, right_side
from pepcert.report.numerals import as_float
from pepcert.search.lyapunov.candidates import class_names
from pepcert.search.lyapunov.template import numerical_decrease
from pepcert.statement.scenario import Scenario, restored

FEASIBLE, INFEASIBLE = "numerically-feasible", "numerically-infeasible"

#: Goes up when a search finds more, so that a stored map's negative answers are tried again.
SEARCH = 4


@dataclass(frozen=True)
class Job:
    scenario: str  # as JSON
    trace: str
    fast: bool
    crosscheck: bool


def job_for(scenario: Scenario, fast: bool = False, crosscheck: bool = False) -> Job:
    return Job(json.dumps(scenario.to_dict()), scenario.trace.text, fast, crosscheck)


@lru_cache(maxsize=4)
def _scenario(job: Job) -> Scenario:
    return restored(job.scenario, job.trace)


def failed(cause: object) -> dict[str, Any]:
    return {"verdict": "undecided", "reason": " ".join(f"the search failed: {cause}".split())}


def evaluate(job: Job, point: Mapping[str, str]) -> dict[str, Any]:
    try:
        return _numerically(job, point) if job.fast else _exactly(job, point)
    except Exception as error:  # one point must not end the sweep
        return failed(f"{type(error).__name__}: {error}")


def _numerically(job: Job, point: Mapping[str, str]) -> dict[str, Any]:
    base, values = _scenario(job), {key: rational(value) for key, value in point.items()}
    at = base.replace(**values) if base.lyapunov == "auto" else base  # its classes depend on counts
    for k, name in enumerate(class_names(at)):
        try:
            if decrease := numerical_decrease(replace(base, lyapunov=name), values):
                return {"verdict": FEASIBLE, "decrease": decrease}
        except LimitError:
            if k == 0:
                raise
    return {"verdict": INFEASIBLE, "search": SEARCH}


def answer_from(result: Result) -> dict[str, Any]:
    numbers = {
        key: as_float(v, -1) for key in ("decrease", "growth") if (v := getattr(result, key))
    }
    numbers |= {"period": result.period} if result.period else {}
    if result.bound is not None:
        numbers["bound"] = as_float(right_side(result), 1)
    return {"verdict": result.verdict, "reason": result.reason, "summary": str(result)} | numbers


def _exactly(job: Job, point: Mapping[str, str]) -> dict[str, Any]:
    at = _scenario(job).replace(**point)
    result = bound(at) if at.claim else strongest(at, try_refuting=True)
    answer = answer_from(result) | {"search": SEARCH}
    if result.certificate is not None:
        answer["certificate"] = result.certificate.to_json()
        if job.crosscheck and result.verdict == "certified":
            from pepcert.questions.crosscheck import crosscheck

            answer["violations"] = crosscheck(result.certificate, instances=18).violations
    return answer
