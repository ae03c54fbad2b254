"""A verdict for each point of a grid."""

import json
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from types import MappingProxyType
from typing import Any

from pepcert.exact.errors import InputError
from pepcert.files.scenarios import Source, load_scenario
from pepcert.model.model import build_model
from pepcert.regions import pools
from pepcert.regions.axes import Axis, Ranges, grid, read_axes
from pepcert.regions.journal import Journal
from pepcert.regions.worker import Job, evaluate
from pepcert.statement.scenario import Scenario

#: Called with the number of finished items and the number of all.
Progress = Callable[[int, int], None]


@dataclass(frozen=True, slots=True)
class MapPoint:
    """`decrease` and `growth` are rounded for display; the certificate has the exact ones."""

    parameters: Mapping[str, Fraction]
    verdict: str
    decrease: float | None
    growth: float | None
    violations: int | None
    summary: str
    certificate: Path | None


@dataclass(frozen=True)
class Map:
    scenario: Scenario = field(repr=False)
    points: tuple[MapPoint, ...] = field(repr=False)
    numerical: bool
    folder: Path
    _axes: tuple[Axis, ...] = field(repr=False)

    @property
    def counts(self) -> dict[str, int]:
        return dict(sorted(Counter(point.verdict for point in self.points).items()))


def sweep(
    scenario: Source,
    vary: Ranges,
    out: str | os.PathLike[str],
    *,
    fast: bool = False,
    crosscheck: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Map:
    """Compute the points that `out` does not hold yet. See `pepcert.map_parameters`."""
    base = replace(load_scenario(scenario), expect=None)
    axes = read_axes(base, vary)
    if fast and crosscheck:
        raise InputError("the cross-check needs certificates, which a fast map does not make")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: must be at least 1, found {jobs}")
    _refuse_bad_values(base, axes)
    job = Job(json.dumps(base.to_dict()), base.trace.text, fast, crosscheck)
    journal = Journal(Path(out), base, job)
    points = [{key: str(value) for key, value in point.items()} for point in grid(axes)]
    done: dict[str, MapPoint] = {}

    def finish(point: Mapping[str, str], answer: Mapping[str, Any]) -> None:
        has_file = not fast and answer["verdict"] != "undecided"
        done[journal.key(point)] = MapPoint(
            MappingProxyType({key: Fraction(value) for key, value in point.items()}),
            answer["verdict"],
            answer.get("decrease"),
            answer.get("growth"),
            answer.get("violations"),
            answer.get("summary") or answer.get("reason", ""),
            journal.certificate(point) if has_file else None,
        )
        if progress is not None:
            progress(len(done), len(points))

    missing = []
    for point in points:
        if (recalled := journal.recall(point)) is None:
            missing.append(point)
        else:
            finish(point, recalled)
    for each, answer in _answers(job, missing, jobs, scheduler):
        journal.keep(each, answer)
        finish(each, answer)
    return Map(base, tuple(done[journal.key(point)] for point in points), fast, Path(out), axes)


def _refuse_bad_values(base: Scenario, axes: tuple[Axis, ...]) -> None:
    """Fail now, and not point by point, on an axis that leaves a key's domain or a limit."""
    for axis in axes:
        values = axis.values()
        for value in {values[0], values[-1], values[:2][-1]}:
            at = base.replace(**dict.fromkeys(axis.keys, value))
            if not at.own_function or at.lyapunov != "auto":
                build_model(replace(at, lyapunov="diagonal") if at.lyapunov == "auto" else at)


def _answers(
    job: Job, points: list[dict[str, str]], jobs: int | None, scheduler: str | None
) -> pools.Answers:
    from joblib import cpu_count

    waiting: Iterator[pools.Point] = iter(points)
    if scheduler is not None and points:
        return pools.on_cluster(job, waiting, scheduler)
    if jobs is None and job.fast and len(points) < 2000:  # done before a worker would have started
        jobs = 1
    if jobs == 1 or not points:
        return ((point, evaluate(job, point)) for point in waiting)
    return pools.on_cores(job, waiting, min(jobs or cpu_count(), len(points)))
