"""What `reproduce` found, as a table and a page. Each sentence is chosen by a measured verdict."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pepcert.files.shipped import shipped_scenarios
from pepcert.questions.crosscheck import Crosscheck
from pepcert.questions.map.result import Map
from pepcert.questions.result import Result, meets
from pepcert.report import figures, pages
from pepcert.report.statement import headline, named_number


@dataclass(frozen=True)
class Reproduced:
    """`dsp` is None for what that engine does not cover, and for further claims."""

    name: str
    expected: str
    result: Result
    dsp: Result | None
    crosscheck: Crosscheck | None

    @property
    def as_expected(self) -> bool:
        verdicts = {self.result.verdict, (self.dsp or self.result).verdict}
        return (
            all(meets(verdict, self.expected) for verdict in verdicts)
            and self.crosscheck is not None
            and not self.crosscheck.violations
        )


@dataclass(frozen=True)
class Reproduction:
    """`results` has the shipped scenarios, and `further` the theorems, the box and the rates."""

    results: tuple[Reproduced, ...]
    further: tuple[Reproduced, ...]
    misprint_rejected: bool  # Theorem 2 as printed is refuted
    map: Map = field(repr=False)
    report: Path

    @property
    def as_expected(self) -> bool:
        return self.misprint_rejected and all(
            row.as_expected for row in (*self.results, *self.further)
        )


HEADER = ("scenario", "verdict", "value", "dsp engine", "cross-check")

#: For each scenario of a story: what it asks, and what its expected verdict means.
_FAILED_VARIANT = {
    "failed-variant-diverges": (
        "Convex f and g, inside Theorem 2",
        "So that theorem is false for it.",
    ),
    "failed-variant": (
        "Nonconvex f and g, V of the state",
        "The paper's negative result, now with an exact witness.",
    ),
    "failed-variant-convex": (
        "Convex f and g, V of the state",
        "Still nothing, which the paper read as failure to converge.",
    ),
    "failed-variant-lookahead": (
        "Convex f and g, V looks ahead",
        "At the example it converges. The paper's class of V was too small.",
    ),
    "failed-variant-convex-f": (
        "Convex f, nonconvex g, V looks ahead",
        "At the example, only f needs to be convex.",
    ),
    "failed-variant-open": (
        "Nonconvex f and g, V looks ahead",
        "Open: no proof in this class, and no diverging problem found.",
    ),
}
_THEOREMS = {
    "theorem-1": (
        "Theorem 1, with alpha <= 1",
        "Proved for all parameters that meet its hypotheses.",
    ),
    "theorem-2": (
        "Theorem 2, with a minus sign and alpha <= 2",
        "Proved for all such parameters and every number of blocks.",
    ),
    "nc-pdhg-sharp": (
        "The sharp conditions for NC-PDHG",
        "Proved for all parameters that meet them.",
    ),
    "nc-spdhg-sharp": (
        "The sharp conditions for NC-SPDHG",
        "Proved for all such parameters and every number of blocks.",
    ),
    "nc-spdhg": (
        "NC-SPDHG at the paper's example",
        "It converges, though Theorem 2 does not cover the point.",
    ),
    "theorem-2-erratum": (
        "A point that Theorem 2 admits as printed",
        "The printed sign is wrong: this point diverges.",
    ),
}
_ANY_BLOCKS = ", and every number of blocks"
OPEN_QUESTIONS = {
    name: (question, f"Proved for all parameters that meet the hypotheses{scope}.")
    for name, question, scope in (
        ("nc-pdhg-linear", "A linear rate for NC-PDHG, under an error bound", ""),
        ("nc-spdhg-linear", "The same for NC-SPDHG", _ANY_BLOCKS),
        ("nc-spdhg-smooth", "A smooth term f2 in NC-SPDHG", _ANY_BLOCKS),
        ("nc-spdhg-nonseparable", "An f that is not separable", _ANY_BLOCKS),
        ("nc-pdhg-nonlinear", "A coupling that is not bilinear", ""),
        ("nc-spdhg-nonlinear", "The same, by blocks", _ANY_BLOCKS),
        ("nc-pure-cd", "A sparse dual update", ", and every sparse pattern"),
    )
}


def table_rows(reproduction: Reproduction) -> Iterator[tuple[str, ...]]:
    for row in (*reproduction.results, *reproduction.further):
        result, tried, own = row.result, row.crosscheck, row in reproduction.results
        value = named_number(result._claim)
        if not own and result._claim.domain.symbols and result.verdict == "certified":
            value = "whole box" if result.certified_fraction else "all parameters"
        dsp = row.dsp.verdict if row.dsp else "not covered" if own and result.decrease else ""
        runs = "" if tried is None else f"{tried.instances} passed"
        if tried is not None and tried.violations:
            runs = f"{tried.violations} violations"
        yield (
            row.name,
            result.verdict + " (unexpected)" * (not meets(result.verdict, row.expected)),
            value,
            dsp,
            runs,
        )


def outcome(reproduction: Reproduction) -> str:
    if reproduction.as_expected:
        return "Every result is as expected."
    return "Some results are NOT as expected."


def conclusions(reproduction: Reproduction) -> Iterator[str]:
    rows = _by_name(reproduction)
    for topic, story in (("Open question", OPEN_QUESTIONS), ("Failed variant", _FAILED_VARIANT)):
        for name, (question, meaning) in story.items():
            yield (
                f"{topic}. {question}: {rows[name].result.verdict}. {_meaning(rows[name], meaning)}"
            )
    yield _misprint(reproduction)
    yield (
        "Map of NC-SPDHG: "
        + ", ".join(f"{n} {verdict}" for verdict, n in reproduction.map.counts.items())
        + "."
    )


def _by_name(reproduction: Reproduction) -> dict[str, Reproduced]:
    return {row.name: row for row in (*reproduction.results, *reproduction.further)}


def _meaning(row: Reproduced, meaning: str) -> str:
    return (
        meaning
        if row.as_expected
        else f"Expected {row.expected} from both engines, with no violation."
    )


def _misprint(reproduction: Reproduction) -> str:
    fate = "is refuted" if reproduction.misprint_rejected else "is UNEXPECTEDLY NOT refuted"
    point = _by_name(reproduction)["theorem-2-erratum"].result
    return (
        f"Theorem 2 as printed {fate} by `prove`. At a point that "
        f"it admits: {headline(point._claim)}."
    )


def write_report(
    reproduction: Reproduction, comparison: Iterable[str], picture: Iterable[str]
) -> None:
    """`comparison` has the parts on the failed variant, and `picture` those on the map."""
    rows, descriptions = _by_name(reproduction), shipped_scenarios()

    def story(lines: dict[str, tuple[str, str]]) -> str:
        cells = (
            (q, rows[k].result.verdict, _meaning(rows[k], meaning), k)
            for k, (q, meaning) in lines.items()
        )
        return pages.table(("case", "verdict", "meaning", "certificate"), cells)

    parts = [
        pages.tag(
            "p",
            (
                f"{outcome(reproduction)} Each verdict was verified in exact arithmetic, "
                'and "pepcert check" repeats that without a solver.'
            ),
        ),
        pages.tag("h2", "The paper's open questions"),
        story(OPEN_QUESTIONS),
        pages.tag("h2", "The paper's theorems"),
        story(_THEOREMS),
        pages.tag("p", _misprint(reproduction)),
    ]
    diverging = rows["theorem-2-erratum"].crosscheck
    if diverging is not None and diverging.growth is not None:
        figure = figures.divergence(diverging.second_moments, diverging.growth)
        parts.append(
            pages.image(
                figures.png(figure),
                "The second moment of the counterexample, growing geometrically",
            )
        )
    parts += [
        pages.tag("h2", "The failed variant"),
        story(_FAILED_VARIANT),
        pages.tag(
            "p",
            (
                "The first case, beside NC-SPDHG with the same parameters. The others are "
                "at the paper's example."
            ),
        ),
        *comparison,
        pages.tag("h2", "Where NC-SPDHG converges"),
    ]
    parts += picture
    parts += [
        pages.tag("h2", "All results"),
        pages.table(HEADER, table_rows(reproduction)),
        pages.tag("h2", "The evidence"),
    ]
    parts += [
        pages.folded(f"{name}. {descriptions.get(name, '')}", str(row.result))
        for name, row in rows.items()
    ]
    pages.write_page(reproduction.report, "NC-PDHG and NC-SPDHG, proved and refuted exactly", parts)
