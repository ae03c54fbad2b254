"""The main job: every shipped scenario through both engines, the theorems, a box and a map."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from pepcert.exact.errors import LimitError
from pepcert.files import shipped
from pepcert.files.scenarios import load_scenario
from pepcert.paper import theorems
from pepcert.paper.reproduction import Reproduced, Reproduction, write_report
from pepcert.questions.certify import certify
from pepcert.questions.check import check
from pepcert.questions.crosscheck import crosscheck
from pepcert.questions.map.sweep import map_parameters
from pepcert.questions.rate import rate
from pepcert.questions.region import prove_region
from pepcert.questions.result import Progress, Result, undecided
from pepcert.statement.scenario import Scenario

WITH_RATES = (
    "nc-pdhg-error-bound",
    "nc-spdhg-error-bound",
    "gradient-descent",
    "coordinate-descent",
    "proximal-point",
    "heavy-ball",
    "douglas-rachford",
)
BOX = {"gamma_x": "0.3:0.5", "gamma_y": "0.3:0.5", "alpha": "0.3:0.7"}
GRID = {"gamma_x,gamma_y": "0.1:1.5:15", "alpha": "0.1:1.5:15"}


def _shipped(name: str) -> Scenario:
    """By path, so that a file of the same name in the working folder cannot stand in for it."""
    return load_scenario(shipped.folder("scenarios") / f"{name}.toml")


def further_claims() -> Iterator[tuple[str, Callable[[], Result]]]:
    """The shipped certificates that are not a scenario's own, with their searches."""

    def proved(name: str, document: dict[str, object]) -> Result:
        outcome = check(document)
        return outcome.result or undecided(_shipped(name), outcome.reason)

    yield "theorem-1", lambda: proved("nc-pdhg", theorems.theorem_1())
    yield "theorem-2", lambda: proved("nc-spdhg", theorems.theorem_2())
    yield "nc-spdhg-box", lambda: prove_region(_shipped("nc-spdhg"), BOX)
    for name in WITH_RATES:
        yield f"{name}-rate", partial(rate, _shipped(name))


def reproduce(
    *,
    out: str | os.PathLike[str] = "pepcert-report",
    certificates: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Write a report and a map to `out`, and the certificates there or to `certificates`."""
    folder, names, claims = Path(out), list(shipped.shipped_scenarios()), list(further_claims())
    store = folder / "certificates" if certificates is None else Path(certificates)
    rows: list[Reproduced] = []
    steps = len(names) + len(claims)

    def tell(done: int) -> None:
        if progress is not None:
            progress(done, 2 * steps)  # the map counts for as much as the rest

    def finish(name: str, expected: str, result: Result, dsp: Result | None) -> None:
        tried = None
        if result.certificate is not None:
            result.certificate.save(store / f"{name}.json")
            tried = crosscheck(result.certificate)
        rows.append(Reproduced(name, expected, result, dsp, tried))
        tell(len(rows))

    for name in names:
        scenario = _shipped(name)
        try:
            dsp = certify(scenario, engine="dsp")
        except LimitError:
            dsp = None
        finish(name, scenario.expect or "certified", certify(scenario), dsp)
    for name, search in claims:
        finish(name, "certified", search(), None)
    grid = map_parameters(
        _shipped("nc-spdhg"),
        GRID,
        out=folder / "map",
        jobs=jobs,
        progress=lambda done, count: tell(steps + steps * done // count),
    )
    rejected = not check(theorems.theorem_2(as_printed=True)).valid
    result = Reproduction(
        tuple(rows[: len(names)]), tuple(rows[len(names) :]), rejected, grid, folder / "report.html"
    )
    write_report(result)
    return result
