"""A page for each shipped method and each proved theorem, from its scenario and certificates."""

import math
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from matplotlib.figure import Figure

import pepcert
from pepcert.algorithms import NAMES
from pepcert.files.shipped import folder
from pepcert.paper.reproduction import OPEN_QUESTIONS
from pepcert.questions.bound import is_bound
from pepcert.report.markup import Markup
from pepcert.report.statement import conclusion_rows, headline, setting_rows
from pepcert.report.wording import Rows, Wording
from pepcert.statement.claim import Claim

THEOREMS = Path(__file__).resolve().parent.parent / "examples" / "theorems"
EXTRAPOLATIONS = ("extragradient-2", "extragradient-3")
_OPENINGS = {"W": "", "noise": "", "start": "at the start, ", "assumed": "assuming that "}


def _figure(scenario: pepcert.Scenario, stored: pepcert.Result, path: Path) -> str:
    """The stored result's question, asked again over a range of the first parameter."""
    if is_bound(scenario):
        pepcert.bound(scenario, plot=path)
        return "The bound against the number of iterations"
    keys = scenario.to_dict()["parameters"]
    key = next(name for name in ("step", "tau", "alpha", *keys) if name in keys)
    name, ask = ("rate", pepcert.rate) if stored.rate is not None else ("decrease", pepcert.certify)
    figure = Figure(figsize=(5.5, 2.8), layout="constrained")
    axes, values = figure.subplots(), [scenario[key] * k / 6 for k in range(1, 15)]
    answers = {}
    for value in values:
        with suppress(pepcert.InputError):  # the value is outside the key's range
            answers[value] = getattr(ask(scenario.replace(**{key: value})), name)
    values, found = list(answers), list(answers.values())
    axes.plot(values, [math.nan if each is None else each for each in found], "o-", color="#0072b2")
    missing = [value for value, each in zip(values, found, strict=True) if each is None]
    if missing:
        axes.plot(
            missing, [int(name == "rate")] * len(missing), "x", color="0.5", label="no certificate"
        )
        axes.legend()
    axes.set(xlabel=key, ylabel=f"certified {name}")
    figure.savefig(path, dpi=130)
    return f"The certified {name} against {key}"


def _given(rows: Rows) -> Iterator[str]:
    """What a result's formula needs beside it, to be true and to be read."""
    labels = accumulate((label for label, _ in rows), lambda last, label: label or last)
    for label, (_, text) in zip(labels, rows, strict=True):
        if label in _OPENINGS:
            yield _OPENINGS[label] + text


def _page(name: str, out: Path) -> str:
    scenario, comments = (
        pepcert.load_scenario(name),
        (folder("scenarios") / f"{name}.toml").read_text(),
    )
    paths = (folder("certificates") / f"{name}{end}.json" for end in ("", "-rate"))
    results = [pepcert.check(path).result for path in paths if path.exists()]
    if name in OPEN_QUESTIONS:  # its theorem has a page of its own
        results = [pepcert.certify(scenario)]
    page, words = Markup(latex=False), Wording(Claim(scenario), latex=True)
    page.heading(name, top=True)
    page.paragraph(page.text(pepcert.shipped_scenarios()[name]))
    page.heading("The iteration")
    page.paragraph(" ".join(f"{sentence}." for sentence in words.draws()))
    for formula in words.iteration():
        page.formula(formula)
    page.heading("The published result")
    page.paragraph(page.text(re.search("^# Published: (.*)", comments, re.MULTILINE)[1]))
    page.heading("Ours")
    for result in results:
        rows = conclusion_rows(Wording(result._claim, latex=True))
        bound = next(text for label, text in rows if label in ("bound", "shown"))
        page.bullets(["; ".join([f"{page.text(headline(result._claim))}: {bound}", *_given(rows)])])
    page.paragraph("This is for:")
    page.rows(setting_rows(words, page.text))
    if name in OPEN_QUESTIONS:
        page.paragraph(f"There is also [a theorem for all parameters](answer-{name}.md).")
    page.paragraph(f"![{_figure(scenario, results[-1], out / f'{name}.png')}]({name}.png)")
    return page.document()


def _theorem(certificate: Path) -> str:
    """The written proof, and the scenario that states it."""
    scenario, page = certificate.with_suffix(".toml").read_text(), Markup(latex=False)
    page.heading(page.text(tomllib.loads(scenario)["claim"]["title"]), top=True)
    page.paragraph(f"`pepcert prove examples/theorems/{certificate.stem}.toml` proves this file.")
    page.paragraph(f"```toml\n{scenario}```")
    return page.document() + "\n" + pepcert.explain(certificate).text


def _answer(name: str) -> str:
    """The written proof of a shipped scenario's claim."""
    page = Markup(latex=False)
    page.heading(page.text(pepcert.load_scenario(name).to_dict()["claim"]["title"]), top=True)
    page.paragraph(f"`pepcert prove {name}` proves this.")
    return page.document() + "\n" + pepcert.explain(folder("certificates") / f"{name}.json").text


def _contents(heading: str, pages: list[str]) -> str:
    listed = "\n".join(pages)
    return f"## {heading}\n\n```{{toctree}}\n:maxdepth: 1\n\n{listed}\n```\n"


def write(out: Path) -> None:
    out.mkdir(exist_ok=True)
    for name in NAMES:
        (out / f"{name}.md").write_text(_page(name, out), encoding="utf-8")
    proved = {f"theorem-{path.stem}": path for path in sorted(THEOREMS.glob("*.json"))}
    for name, path in proved.items():
        (out / f"{name}.md").write_text(_theorem(path), encoding="utf-8")
    for name in (*OPEN_QUESTIONS, *EXTRAPOLATIONS):
        (out / f"answer-{name}.md").write_text(_answer(name), encoding="utf-8")
    parts = [
        "# Gallery\n",
        _contents("The paper's open questions", [f"answer-{name}" for name in OPEN_QUESTIONS]),
        _contents("Methods", list(NAMES)),
        _contents("Theorems", [*proved, *(f"answer-{name}" for name in EXTRAPOLATIONS)]),
    ]
    (out / "index.md").write_text("\n".join(parts))
