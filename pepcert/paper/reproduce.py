"""The main job: every shipped scenario through the engines, the theorems, a box and a map."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path

from joblib import Parallel, delayed

from pepcert.exact.errors import LimitError
from pepcert.exact.fields import Field
from pepcert.files import shipped
from pepcert.files.scenarios import load_scenario
from pepcert.files.text import require_writable
from pepcert.paper.comparison import side_by_side
from pepcert.paper.reproduction import Reproduced, Reproduction, write_report
from pepcert.questions.bound import bound, is_bound
from pepcert.questions.certify import certify
from pepcert.questions.crosscheck import crosscheck
from pepcert.questions.interrupts import shielded
from pepcert.questions.map.page import map_section
from pepcert.questions.map.result import Map
from pepcert.questions.map.sweep import map_in_this_process
from pepcert.questions.prove import prove
from pepcert.questions.rate import rate
from pepcert.questions.region import prove_region
from pepcert.questions.result import Progress, Result
from pepcert.statement.scenario import REFUTED, Scenario

WITH_RATES = (
    "nc-pdhg-error-bound",
    "nc-spdhg-error-bound",
    "gradient-descent",
    "coordinate-descent",
    "proximal-point",
    "heavy-ball",
    "douglas-rachford",
    "proximal-gradient",
    "triple-momentum",
    "admm",
    "matrix-admm",
    "saga",
    "point-saga",
    "l-svrg",
    "sgd",
    "ef21",
    "diana",
)
BOX = {"gamma_x": "0.3:0.5", "gamma_y": "0.3:0.5", "alpha": "0.3:0.7"}
#: Around the point at which the failed variant diverges.
COMPARED = {"gamma_x": "0.2:0.4:3", "alpha": "0.1:0.4:4"}
GRID = {"gamma_x,gamma_y": "0.1:1.5:15", "alpha": "0.1:1.5:15"}
#: So many tasks give no row of the table.
_OTHER_TASKS = 3


@cache
def _shipped(name: str) -> Scenario:
    """By path, so that a file of the same name in the working folder cannot stand in for it."""
    return load_scenario(shipped.folder("scenarios") / f"{name}.toml")


def theorem_2_as_printed() -> Scenario:
    """With the paper's plus sign in C_x, at the point that it wrongly admits."""
    claim = _shipped("theorem-2").to_dict()["claim"]
    claim["let"]["C_x"] = claim["let"]["C_x"].replace("- gamma_x^2", "+ gamma_x^2")
    return _shipped("theorem-2-erratum").replace(norm="3/2", claim=claim)


def further_claims() -> Iterator[tuple[str, Callable[[], Result]]]:
    """The shipped certificates that are not a scenario's own, with their searches."""

    for name in shipped.shipped_scenarios():
        if _shipped(name).claim is not None and not is_bound(_shipped(name)):
            yield name, partial(prove, _shipped(name))
    yield "nc-spdhg-box", lambda: prove_region(_shipped("nc-spdhg"), BOX)
    for name in WITH_RATES:
        yield f"{name}-rate", partial(rate, _shipped(name))


def _row(name: str, further: bool) -> Reproduced:
    expected, dsp = "certified", None
    if further:
        result = dict(further_claims())[name]()
    elif is_bound(_shipped(name)):
        result = bound(_shipped(name))
    else:
        scenario = _shipped(name)
        expected, result = scenario.expect or expected, certify(scenario)
        with suppress(LimitError):
            dsp = certify(scenario, engine="dsp")
    tried = None if result.certificate is None else crosscheck(result.certificate, instances=24)
    return Reproduced(name, expected, result, dsp, tried)


def _where_it_converges(folder: Path) -> tuple[Map, list[str]]:
    """The map of NC-SPDHG, with the report's parts on it."""
    grid = map_in_this_process(_shipped("nc-spdhg"), GRID, folder / "map")
    return grid, list(map_section(grid, links="map/"))


def _with_paths_from(folder: Path, grid: Map) -> Map:
    """A worker's map has absolute paths. The caller's begin as `out` does."""
    points = (
        replace(k, certificate=k.certificate and folder / k.certificate.relative_to(grid.folder))
        for k in grid.points
    )
    return replace(grid, folder=folder, points=tuple(points))


def _beside_the_failed_variant(folder: Path) -> list[str]:
    """The report's parts on NC-SPDHG and that variant, around the point where the latter fails."""
    diverging = _shipped("failed-variant-diverges")
    plain = diverging.replace(lyapunov="state", expect=None)
    pair = {name: load_scenario(plain, algorithm=name) for name in ("nc-spdhg", "failed-variant")}
    maps = [map_in_this_process(each, COMPARED, folder / f"map-{k}") for k, each in pair.items()]
    return list(side_by_side(certify(pair["nc-spdhg"]), certify(diverging), maps))


def _is_misprint_rejected() -> bool:
    return prove(theorem_2_as_printed()).verdict in (*REFUTED, "no-certificate")


def reproduce(
    *,
    out: str | os.PathLike[str] = "pepcert-report",
    certificates: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Reproduction:
    """Write a report and a map to `out`, and the certificates there or to `certificates`."""
    folder, claims = Path(out), [name for name, _ in further_claims()]
    store = folder / "certificates" if certificates is None else Path(certificates)
    jobs = jobs if jobs is None else Field(jobs, "jobs").count(10**4)
    require_writable(folder / "report.html")
    # The long tasks come first. A worker may be in another folder, so it gets the whole path.
    tasks = [
        delayed(_where_it_converges)(folder.absolute()),
        delayed(_beside_the_failed_variant)(folder.absolute()),
        delayed(_is_misprint_rejected)(),
        *(delayed(_row)(name, True) for name in claims),
        *(delayed(_row)(name, False) for name in shipped.shipped_scenarios()),
    ]
    with shielded():
        finished = Parallel(n_jobs=jobs or -1, return_as="generator", batch_size=1)(tasks)
    (grid, picture), comparison, rejected = islice(finished, _OTHER_TASKS)
    rows: list[Reproduced] = []
    for row in finished:
        # Of a scenario with a claim, the theorem is kept, and not the proof at its own values.
        if row.result.certificate is not None and all(row.name != other.name for other in rows):
            row.result.certificate.save(store / f"{row.name}.json")
        rows.append(row)
        if progress is not None:
            progress(_OTHER_TASKS + len(rows), len(tasks))
    result = Reproduction(
        tuple(rows[len(claims) :]),
        tuple(rows[: len(claims)]),
        rejected,
        _with_paths_from(folder / "map", grid),
        folder / "report.html",
    )
    write_report(result, comparison, picture)
    return result
