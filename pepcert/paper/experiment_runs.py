"""The runs behind the paper's tables and figures."""

from dataclasses import dataclass, field

from joblib import Parallel, delayed

from numeric_solvers import Dataset, Run, presets
from numeric_solvers.regression import PROBLEMS
from pepcert.exact.errors import InputError
from pepcert.paper.solving import solve
from pepcert.questions.interrupts import shielded
from pepcert.questions.result import Progress

#: The estimates of rho in the paper's Table 1.
ESTIMATES = (0.0, -1e-5, -1e-4, -1e-3, -2e-3, -5e-3, -9e-3)
_NONCONVEX = ("nc-pdhg", "nc-spdhg", "ceg-plus", "alm")
COMPARED = {"sigmoid": _NONCONVEX, "relu": _NONCONVEX, "least-squares": ("nc-spdhg", "saga")}
_RANDOM = ("nc-spdhg", "saga")


@dataclass(frozen=True)
class Setup:
    problem: str
    method: str
    rho: float
    seed: int = 0


@dataclass(frozen=True)
class Measurement:
    """`run` is None where the method has no parameters for this rho, and `status` says why."""

    status: str
    parameters: tuple[tuple[str, float], ...]
    run: Run | None = field(repr=False)


class Plan:
    def __init__(self, data: Dataset, seeds: int) -> None:
        rhos = {name: presets.default_rho(make(data)) for name, make in PROBLEMS.items()}
        self.comparisons = {
            (problem, method): [
                Setup(problem, method, rhos[problem], k)
                for k in range(seeds if method in _RANDOM else 1)
            ]
            for problem, methods in COMPARED.items()
            for method in methods
        }
        # ALM does not use rho, so one run serves its whole row.
        self.estimates = {
            method: [
                Setup("sigmoid", method, rhos["sigmoid"] if method == "alm" else rho)
                for rho in ESTIMATES
            ]
            for method in _NONCONVEX
        }

    def setups(self) -> list[Setup]:
        rows = [*self.comparisons.values(), *self.estimates.values()]
        return list(dict.fromkeys(setup for row in rows for setup in row))


def _measure(setup: Setup, data: Dataset, parameters: str, cap: int) -> tuple[Setup, Measurement]:
    try:
        found = solve(
            setup.problem,
            data=data,
            method=setup.method,
            parameters=parameters,
            rho=setup.rho,
            seed=setup.seed,
            max_iterations=cap,
        )
    except InputError as error:
        return setup, Measurement(str(error), (), None)
    return setup, Measurement(found.run.status, tuple(found.parameters.items()), found.run)


def measure_all(
    plan: Plan,
    data: Dataset,
    parameters: str,
    cap: int,
    jobs: int | None,
    progress: Progress | None,
) -> dict[Setup, Measurement]:
    setups, measured = plan.setups(), {}
    pool = Parallel(n_jobs=jobs or -1, return_as="generator_unordered")
    with shielded():
        results = pool(delayed(_measure)(s, data, parameters, cap) for s in setups)
    for setup, measurement in results:
        measured[setup] = measurement
        if progress is not None:
            progress(len(measured), len(setups))
    return measured
