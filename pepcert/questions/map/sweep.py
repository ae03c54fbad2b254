"""A verdict for each point of a grid."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any

from pepcert.exact.errors import InputError
from pepcert.files.certificates import CertificateSource
from pepcert.files.scenarios import Source, load_scenario
from pepcert.model.model import build_model
from pepcert.proof.region import Region
from pepcert.questions.bound import asked, is_bound
from pepcert.questions.check import check
from pepcert.questions.map import pools
from pepcert.questions.map.axes import Axis, Ranges, grid, read_axes
from pepcert.questions.map.figure import Patches
from pepcert.questions.map.journal import Journal, is_begun, is_from_a_release_with_one_class
from pepcert.questions.map.page import write_map
from pepcert.questions.map.result import Map, MapPoint
from pepcert.questions.map.worker import Job, job_for
from pepcert.questions.result import Progress
from pepcert.search.lyapunov.candidates import default_class, with_default_class
from pepcert.statement.scenario import Scenario

_ONE_CLASS = (
    'An earlier release began this map, so its chains stay in the class "state". In a new folder, '
    "other classes are tried too, and may give smaller bounds."
)


def map_parameters(
    scenario: Source,
    vary: Ranges,
    *,
    out: str | os.PathLike[str] = "pepcert-map",
    fast: bool = False,
    crosscheck: bool = False,
    region: CertificateSource | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    iterations: int | str | None = None,
) -> Map:
    """The strongest exact verdict at each point of a grid, such as `{"alpha": (0.1, 1.5, 15)}`.

    Each finished point is kept in `out`, and the same call carries on from there. `fast` gives
    numerical answers only. `region` is a certificate whose proved tiles are drawn. `jobs` is the
    number of processes, all cores by default, and `scheduler` the address of a Dask scheduler.
    With `iterations`, or a [claim] that has them, each point gets its `bound`.
    """
    base, aim = replace(load_scenario(scenario), expect=None), None
    if iterations is not None or is_bound(base):
        aim = asked(base, iterations=iterations)[1]
        if aim.iterations is None or fast:
            raise InputError("a map of bounds needs a number of iterations, and is never fast")
    base = replace(base, claim=json.dumps(aim.to_dict(), sort_keys=True) if aim else None)
    axes = read_axes(base, vary)
    proved = [] if region is None else _proved_patches(region, base, axes)
    if fast and crosscheck:
        raise InputError("the cross-check needs certificates, which a fast map does not make")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: must be at least 1, found {jobs}")
    _refuse_bad_values(base, axes)
    base, notes = _with_its_class(base, Path(out), crosscheck)
    journal = Journal(Path(out), base, job_for(base, fast, crosscheck))
    answers = partial(_answers, jobs=jobs, scheduler=scheduler)
    return _swept(journal, axes, answers, proved, progress, notes)


def _with_its_class(base: Scenario, out: Path, crosscheck: bool) -> tuple[Scenario, list[str]]:
    """A job names a class of V: the one that `certify` or `bound` takes. And a note if not."""
    if base.names_class:
        return base, []
    if base.claim is None:
        return default_class(base), []
    with_all = replace(base, lyapunov="auto", names_class=True)  # `bound` takes those two alike
    old, new = (job_for(each, crosscheck=crosscheck) for each in (base, with_all))
    if is_from_a_release_with_one_class(out, old) and not is_begun(out, new):
        return base, [_ONE_CLASS]
    return with_all, []


def map_in_this_process(scenario: Scenario, vary: Ranges, out: Path) -> Map:
    """The exact verdicts about a decrease, for a caller that is a worker itself."""
    base = replace(scenario, expect=None, claim=None)
    return _swept(Journal(out, base, job_for(base)), read_axes(base, vary), pools.here)


def _swept(
    journal: Journal,
    axes: tuple[Axis, ...],
    answers: Callable[[Job, list[dict[str, str]]], pools.Answers],
    proved: Patches = (),
    progress: Progress | None = None,
    notes: Iterable[str] = (),
) -> Map:
    """Answer the points that the journal lacks, and write the map's files."""
    points = [{key: str(value) for key, value in point.items()} for point in grid(axes)]
    fast = journal.job.fast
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
            answer.get("period"),
            answer.get("bound"),
        )
        if progress is not None:
            progress(len(done), len(points))

    missing = []
    for point in points:
        if (recalled := journal.recall(point)) is None:
            missing.append(point)
        else:
            finish(point, recalled)
    for each, answer in answers(journal.job, missing):
        journal.keep(each, answer)
        finish(each, answer)
    in_order = tuple(done[journal.key(point)] for point in points)
    result = Map(journal.scenario, in_order, fast, journal.out, axes, tuple(notes))
    write_map(result, proved)
    return result


def _refuse_bad_values(base: Scenario, axes: tuple[Axis, ...]) -> None:
    """Fail now, and not point by point, on an axis that leaves a key's domain or a limit."""
    for axis in axes:
        values = axis.values()
        for value in {values[0], values[-1], values[:2][-1]}:
            at = base.replace(**dict.fromkeys(axis.keys, value))
            if at.claim is None and (not at.own_function or at.lyapunov != "auto"):
                at = with_default_class(at)
                build_model(replace(at, lyapunov="diagonal") if at.lyapunov == "auto" else at)


def _answers(
    job: Job, points: list[dict[str, str]], jobs: int | None, scheduler: str | None
) -> pools.Answers:
    from joblib import cpu_count

    waiting: Iterator[pools.GridPoint] = iter(points)
    if scheduler is not None and points:
        return pools.on_cluster(job, waiting, scheduler)
    if (
        jobs is None and job.fast and len(points) < 2000
    ):  # done before more workers would have started
        jobs = 1
    if not points:
        return iter(())
    return pools.on_cores(job, waiting, min(jobs or cpu_count(), len(points)))


def _proved_patches(
    region: CertificateSource, scenario: Scenario, axes: tuple[Axis, ...]
) -> Patches:
    """Where the region's proved tiles meet the map's plane."""
    outcome = check(region)
    claim = None if outcome.result is None else outcome.result._claim
    if not isinstance(claim, Region):
        raise InputError(
            f"region: expected a valid certificate for a box. {outcome.reason}".strip()
        )
    sides, varied = set(claim.box), {key for axis in axes for key in axis.keys}
    ours, theirs = scenario.symbolic(sides).values, claim.setting.values
    here = scenario.setting.numbers
    if (
        claim.scenario.trace != scenario.trace
        or ours != theirs
        or not varied <= sides <= here.keys() | varied
    ):
        raise InputError(
            "region: the certificate is about another scenario, or fixes a key that the map varies"
        )
    patches = []
    for bounds, _ in claim.proved:
        spans = [
            (max(bounds[k][0] for k in axis.keys), min(bounds[k][1] for k in axis.keys))
            for axis in axes
        ]
        meets = all(k in here and bounds[k][0] <= here[k] <= bounds[k][1] for k in sides - varied)
        if meets and all(low < high for low, high in spans):
            patches.append([(float(low), float(high)) for low, high in spans])
    return patches
