"""A map with its files: CSV, JSON, the figure and a page."""

import json
import os
from collections.abc import Iterator
from html import escape
from typing import Any

from pepcert.exact import ratio
from pepcert.exact.errors import InputError
from pepcert.exact.signs import Domain
from pepcert.files.certificates import CertificateSource
from pepcert.files.scenarios import Source, load_scenario
from pepcert.files.text import atomic
from pepcert.proof.region import Region
from pepcert.regions import journal
from pepcert.regions.axes import Ranges, read_axes
from pepcert.regions.maps import Map, MapPoint, Progress, sweep
from pepcert.report import figures, pages
from pepcert.report.map_figure import Patches, cell_places, map_figure
from pepcert.report.numerals import number
from pepcert.report.wording import Wording
from pepcert.results import check
from pepcert.statement.claim import Claim
from pepcert.statement.scenario import Scenario

#: A page with more points than this would be too heavy to open, and shows only the figure.
MOST_CLICKABLE = 10_000

_SCRIPT = """<script>
for (const button of document.querySelectorAll(".picture button")) {
  button.addEventListener("click", () => {
    document.querySelector(".chosen")?.classList.remove("chosen");
    button.classList.add("chosen");
    document.getElementById("evidence").textContent = button.dataset.evidence;
    const link = document.getElementById("file");
    link.hidden = !button.dataset.file;
    link.href = button.dataset.file || "";
  });
}
</script>"""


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
) -> Map:
    """The strongest exact verdict at each point of a grid, such as `{"alpha": (0.1, 1.5, 15)}`.

    Each finished point is kept in `out`, and the same call carries on from there. `fast` gives
    numerical answers only. `region` is a certificate whose proved tiles are drawn. `jobs` is the
    number of processes, all cores by default, and `scheduler` the address of a Dask scheduler.
    """
    loaded = load_scenario(scenario)
    proved = [] if region is None else _proved_patches(region, loaded, vary)
    result = sweep(
        loaded,
        vary,
        out,
        fast=fast,
        crosscheck=crosscheck,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
    )
    keys = list(result.points[0].parameters)
    columns = ["verdict", "decrease", "growth", "violations", "certificate", "reason"]
    rows = (
        [*row["parameters"].values(), *(row[name] for name in columns)]
        for row in point_records(result)
    )
    pages.write_csv(result.folder / "map.csv", [*keys, *columns], rows)
    with (
        atomic(result.folder / "map.json") as temporary,
        temporary.open("w", encoding="utf-8") as file,
    ):
        file.write(json.dumps(map_header(result))[:-1] + ', "points": [')
        file.writelines(
            f"{',' * bool(k)}\n{json.dumps(row)}" for k, row in enumerate(point_records(result))
        )
        file.write("\n]}\n")
    title = f"Map of {loaded.algorithm}" + (" (numerical, not proofs)" if fast else "")
    pages.write_page(result.folder / "map.html", title, map_section(result, proved, save=True))
    return result


def map_header(result: Map) -> dict[str, Any]:
    axes = [
        {"keys": a.keys, "from": str(a.start), "to": str(a.stop), "count": a.count}
        for a in result._axes
    ]
    return {
        "format": journal.FORMAT,
        "scenario": result.scenario.to_dict(),
        "axes": axes,
        "numerical": result.numerical,
        "counts": result.counts,
    }


def point_records(result: Map) -> Iterator[dict[str, Any]]:
    for point in result.points:
        yield {
            "parameters": {key: float(value) for key, value in point.parameters.items()},
            "verdict": point.verdict,
            "decrease": point.decrease,
            "growth": point.growth,
            "violations": point.violations,
            "certificate": point.certificate
            and point.certificate.relative_to(result.folder).as_posix(),
            "reason": point.summary.rpartition("  reason     ")[2]
            if point.verdict == "undecided"
            else "",
        }


def _place(point: MapPoint) -> str:
    return ", ".join(f"{key} = {number(value)}" for key, value in point.parameters.items())


def _evidence(point: MapPoint) -> str:
    numerical = (
        f"{point.verdict}, decrease {point.decrease or 0:.4g}\nThis "
        "is a solver's answer, not a proof."
    )
    checked = "" if point.violations is None else f"\n  crosscheck {point.violations} violations"
    return f"{_place(point)}\n\n{point.summary or numerical}{checked}"


def map_section(
    result: Map, proved: Patches = (), save: bool = False, links: str = ""
) -> Iterator[str]:
    """The body of a page. `links` is the path from the page to the map's folder."""
    varied = Domain()
    varied.symbols = ratio.symbols(*(key for axis in result._axes for key in axis.keys))
    words = Wording(Claim(result.scenario, varied))
    fixed = words.values("parameters")
    yield pages.tag("p", "; ".join([*([fixed] if fixed else []), *words.problem()]) + ".")
    clickable = len(result.points) <= MOST_CLICKABLE
    if len(result._axes) > 2:
        yield pages.table(["verdict", "points"], result.counts.items())
        for point in result.points if clickable else ():
            yield pages.folded(f"{_place(point)}: {point.verdict}", _evidence(point))
        return
    figure = map_figure(result, proved)
    if save:
        figures.save(figure, result.folder / "map")
    yield '<div class="side"><div class="picture">' + pages.image(
        figures.png(figure), f"The map: {result.counts}"
    )
    for point, place in (
        zip(result.points, cell_places(figure, result), strict=True) if clickable else ()
    ):
        style = "left:{:.3%};bottom:{:.3%};width:{:.3%};height:{:.3%}".format(*place)
        file = f"{links}certificates/{point.certificate.name}" if point.certificate else ""
        yield (
            f'<button style="{style}" title="{escape(_place(point))}: {point.verdict}" '
            f'data-file="{escape(file)}" data-evidence="{escape(_evidence(point))}"></button>'
        )
    hint = (
        "Click a point to see its evidence." if clickable else "The points are listed in map.csv."
    )
    yield (
        f'</div><div><pre id="evidence" aria-live="polite">{hint}</pre><a '
        'id="file" hidden>The certificate</a></div></div>'
    )
    yield _SCRIPT


def _proved_patches(region: CertificateSource, scenario: Scenario, vary: Ranges) -> Patches:
    """Where the region's proved tiles meet the map's plane."""
    outcome, axes = check(region), read_axes(scenario, vary)
    claim = None if outcome.result is None else outcome.result._claim
    if not isinstance(claim, Region):
        raise InputError(
            f"region: expected a valid certificate for a box. {outcome.reason}".strip()
        )
    sides, varied = set(claim.box), {key for axis in axes for key in axis.keys}
    ours, theirs = scenario.symbolic(sides).values, claim.setting.values
    here = scenario.setting.values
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
        meets = all(
            not isinstance(here[k], tuple) and bounds[k][0] <= here[k] <= bounds[k][1]
            for k in sides - varied
        )
        if meets and all(low < high for low, high in spans):
            patches.append([(float(low), float(high)) for low, high in spans])
    return patches
