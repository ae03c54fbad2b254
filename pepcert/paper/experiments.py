"""The paper's Tables 1 to 3 and its convergence figures, as measured here."""

import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from types import MappingProxyType
from typing import Any

from numeric_solvers.data import Dataset
from pepcert.exact.fields import Field
from pepcert.files.text import require_writable
from pepcert.paper.experiment_runs import COMPARED, ESTIMATES, Measurement, Plan, Setup, measure_all
from pepcert.paper.solving import Data, dataset
from pepcert.questions.pickling import with_plain_mappings
from pepcert.questions.result import Progress
from pepcert.report import figures, pages

#: A run is slow if it takes this many times the iterations of the fastest in its row.
_SLOW = 5
_PYRIM_SHAPE = (74, 27)
_TITLES = {
    "sigmoid": "Sigmoid with squared loss",
    "relu": "ReLU perceptron",
    "least-squares": "Least squares",
}
#: What the paper prints, for pyrim_scale.
_PRINTED = {
    ("sigmoid", "nc-pdhg"): "c 0.4, gamma_x 0.024, gamma_y 0.015, alpha 0.73",
    ("sigmoid", "nc-spdhg"): "c 0.1, gamma_x 0.054, gamma_y 0.007, alpha 0.38, theta 74",
    ("sigmoid", "ceg-plus"): "gamma 0.02, delta -0.004, alpha 0.79",
    ("sigmoid", "alm"): "gamma 0.0022, mu 0.5",
    ("relu", "nc-pdhg"): "c 0.55, gamma_x 0.018, gamma_y 0.018, alpha 0.78",
    ("relu", "nc-spdhg"): "c 0.14, gamma_x 0.043, gamma_y 0.0075, alpha 0.46, theta 175",
    ("relu", "ceg-plus"): "gamma 0.018, delta -0.002, alpha 0.78",
    ("relu", "alm"): "gamma 0.0022, mu 0.5",
    ("least-squares", "nc-spdhg"): "gamma_x 0.27, gamma_y 0.001, alpha 0.69",
    ("least-squares", "saga"): "gamma 0.013",
}
_PRINTED_STATUS = {
    "nc-pdhg": ["converged"] * 6 + ["slow"],
    "nc-spdhg": ["converged"] * 6 + ["slow"],
    "ceg-plus": ["diverged"] * 4 + ["converged"] * 2 + ["slow"],
    "alm": ["converged"] * 7,
}

Table = tuple[Mapping[str, Any], ...]


@dataclass(frozen=True)
class Experiments:
    """`tables` has "table1", "table2", "table3" and "runs", each a tuple of rows."""

    tables: Mapping[str, Table]
    report: Path
    dataset: Dataset | None = field(default=None, repr=False, compare=False)

    __reduce__ = with_plain_mappings


def experiments(
    *,
    data: Data = None,
    target: str | None = None,
    ignore: Collection[str] = (),
    out: str | os.PathLike[str] = "pepcert-experiments",
    parameters: str | None = None,
    seeds: int = 5,
    max_iterations: int = 2_000_000,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Experiments:
    """Run the paper's experiments, and write a page, CSV tables and figures to `out`.

    `parameters` is "published" or "rule". The published ones are outside the theorems and can
    diverge on other data, so they are the default only for data of pyrim_scale's shape.
    """
    loaded, folder = dataset(data, target, ignore), Path(out)
    default = "published" if loaded.features.shape == _PYRIM_SHAPE else "rule"
    choice = Field(parameters or default, "parameters").choice(("published", "rule"))
    plan = Plan(loaded, Field(seeds, "seeds").count(1000))
    cap = Field(max_iterations, "max_iterations").count(10**12)
    require_writable(folder / "report.html")
    measured = measure_all(
        plan,
        loaded,
        choice,
        cap,
        jobs if jobs is None else Field(jobs, "jobs").count(10**4),
        progress,
    )
    tables = {
        "table1": tuple(_estimates(plan, measured)),
        "table2": tuple(_comparisons(plan, measured, ("sigmoid", "relu"))),
        "table3": tuple(_comparisons(plan, measured, ("least-squares",))),
        "runs": tuple(vars(setup) | _outcome(measured[setup]) for setup in plan.setups()),
    }
    for name, rows in tables.items():
        pages.write_csv(folder / f"{name}.csv", list(rows[0]), (list(row.values()) for row in rows))
    samples, features = loaded.features.shape
    introduction = (
        f"Data: {loaded.name}, with {samples} samples and {features} "
        f"features; {loaded.note}. Parameters: {choice}. Each run "
        "starts from zero, and stops at a KKT error of 1e-7 "
        f"or after {cap:,} iterations. Everything is "
        "measured here, except what is marked as the paper's, which is for pyrim_scale."
    )
    parts = [pages.tag("p", introduction), *_tables(tables), *_figures(plan, measured, folder)]
    pages.write_page(folder / "report.html", "The paper's experiments", parts)
    return Experiments(MappingProxyType(tables), folder / "report.html", loaded)


def _outcome(measurement: Measurement) -> dict[str, Any]:
    numbers = ("iterations", "passes", "kkt", "loss")
    return {"status": measurement.status} | {
        key: getattr(measurement.run, key, None) for key in numbers
    }


def _estimates(plan: Plan, measured: Mapping[Setup, Measurement]) -> Iterator[dict[str, Any]]:
    for method, setups in plan.estimates.items():
        runs = [measured[setup].run for setup in setups]
        fastest = min((run.iterations for run in runs if run and run.converged), default=0)
        for rho, run, printed in zip(ESTIMATES, runs, _PRINTED_STATUS[method], strict=True):
            slow = run is not None and run.converged and run.iterations > _SLOW * fastest
            status = "slow" if slow else "rho out of range" if run is None else run.status
            yield {
                "method": method,
                "rho": rho,
                "status": status,
                "iterations": run and run.iterations,
                "paper": printed,
            }


def _comparisons(
    plan: Plan, measured: Mapping[Setup, Measurement], problems: tuple[str, ...]
) -> Iterator[dict[str, Any]]:
    for (problem, method), setups in plan.comparisons.items():
        if problem in problems:
            rows = [_outcome(measured[setup]) for setup in setups]
            chosen = measured[setups[0]].parameters
            yield {
                "problem": problem,
                "method": method,
                "parameters": ", ".join(f"{key} {value:.3g}" for key, value in chosen),
                "paper": _PRINTED[problem, method],
                "status": "; ".join(sorted({row["status"] for row in rows})),
            } | {
                key: median(row[key] for row in rows) if chosen else None
                for key in ("iterations", "passes", "loss")
            }


def _tables(tables: Mapping[str, Table]) -> Iterator[str]:
    yield pages.tag("h2", "Table 1: estimates of rho, on the sigmoid problem")
    yield pages.tag(
        "p", f"Iterations, or what happened instead. Slow means over {_SLOW} times the row's best."
    )
    rows = []
    for method in COMPARED["sigmoid"]:
        cells = [row for row in tables["table1"] if row["method"] == method]
        words = [
            f"{c['iterations']:,}" + " (slow)" * (c["status"] == "slow")
            if c["status"] in ("converged", "slow")
            else c["status"]
            for c in cells
        ]
        rows += [
            [figures.METHOD_NAMES[method], *words],
            ["(the paper)", *(c["paper"] for c in cells)],
        ]
    yield pages.table(["rho", *(f"{rho:g}" for rho in ESTIMATES)], rows)
    header = [
        "problem",
        "method",
        "parameters",
        "the paper's",
        "status",
        "iterations",
        "passes",
        "loss",
    ]
    for name, title in (
        ("table2", "Table 2: the nonconvex problems"),
        ("table3", "Table 3: least squares"),
    ):
        yield pages.tag("h2", title)
        yield pages.table(
            header, ([_shown(key, value) for key, value in row.items()] for row in tables[name])
        )
    yield pages.tag(
        "p", "Random methods show the median over seeds. A pass is one prox of every block."
    )


def _shown(key: str, value: Any) -> str:
    if isinstance(value, str | None):
        return figures.METHOD_NAMES[value or ""] if key == "method" else value or ""
    return f"{value:.6g}" if key == "loss" else f"{value:,.0f}"


def _figures(plan: Plan, measured: Mapping[Setup, Measurement], folder: Path) -> Iterator[str]:
    yield pages.tag("h2", "Convergence")
    for problem, methods in COMPARED.items():
        runs = {
            m: [run for setup in plan.comparisons[problem, m] if (run := measured[setup].run)]
            for m in methods
        }
        figure = figures.convergence(
            _TITLES[problem], {m: each for m, each in runs.items() if each}
        )
        figures.save(figure, folder / problem)
        yield pages.image(
            figures.png(figure), f"{_TITLES[problem]}: KKT error against prox evaluations"
        )
