"""The files of a map: CSV, JSON, the figure and a page."""

import json
from collections.abc import Iterator
from html import escape
from typing import Any

from pepcert.exact import ratio
from pepcert.exact.signs import Domain
from pepcert.files.text import atomic
from pepcert.questions.map import journal
from pepcert.questions.map.figure import Patches, cell_places, map_figure
from pepcert.questions.map.result import Map, MapPoint
from pepcert.report import figures, pages
from pepcert.report.numerals import number
from pepcert.report.wording import Wording
from pepcert.search.lyapunov.template import has_key_under_a_root
from pepcert.statement.claim import Claim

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


def map_header(result: Map) -> dict[str, Any]:
    axes = [
        {"keys": a.keys, "from": str(a.start), "to": str(a.stop), "count": a.count}
        for a in result._axes
    ]
    return {
        "format": journal.MAP_FORMAT,
        "scenario": result.scenario.to_dict(),
        "axes": axes,
        "numerical": result.numerical,
        "counts": result.counts,
        "notes": list(result.notes),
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
            "period": point.period,
            "bound": point.bound,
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


def _about(result: Map) -> Iterator[str]:
    """What all points share. A root that follows other keys has no one value, so stays a symbol."""
    scenario, varied = result.scenario, Domain()
    keys = [key for axis in result._axes for key in axis.keys]
    radicals = scenario.setting.radicals if has_key_under_a_root(scenario) else {}
    varied.symbols = ratio.symbols(*dict.fromkeys([*keys, *radicals]))
    words = Wording(Claim(scenario, varied))
    yield from filter(None, [words.values("parameters")])
    for key in (name for name in radicals if name not in keys):
        yield f"{key} is {radicals[key].text}, as each point's statement gives it"
    yield from words.problem()
    if scenario.own_function:
        where = "where the proof is a chain, " if scenario.claim else ""
        yield f"{where}V is a multiple of the scenario's lyapunov_function"


def map_section(
    result: Map, proved: Patches = (), save: bool = False, links: str = ""
) -> Iterator[str]:
    """The body of a page. `links` is the path from the page to the map's folder."""
    yield pages.tag("p", "; ".join(_about(result)) + ".")
    yield from (pages.tag("p", note) for note in result.notes)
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


def write_map(result: Map, proved: Patches) -> None:
    keys = list(result.points[0].parameters)
    columns = [
        "verdict",
        "decrease",
        "growth",
        "violations",
        "certificate",
        "reason",
        "period",
        "bound",
    ]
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
    title = f"Map of {result.scenario.algorithm}" + (
        " (numerical, not proofs)" if result.numerical else ""
    )
    pages.write_page(result.folder / "map.html", title, map_section(result, proved, save=True))
