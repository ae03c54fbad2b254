"""Schedules against the iteration."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pepcert.files.text import atomic
from pepcert.report.statement import headline
from pepcert.statement.claim import Claim


def save_schedules(path: Path, lists: Mapping[str, Sequence[Fraction]], claim: Claim) -> None:
    """Each key has a panel of its own, since a step and a momentum have different units."""
    figure = Figure(figsize=(6, 1.2 + 1.7 * len(lists)), layout="constrained")
    panels = figure.subplots(len(lists), sharex=True, squeeze=False)[:, 0]
    for axes, (key, values) in zip(panels, lists.items(), strict=True):
        counts, heights = range(len(values)), [float(value) for value in values]
        axes.axhline(0, color="black", linewidth=0.6)
        axes.vlines(counts, 0, heights, color="#0072b2", linewidth=1)
        axes.plot(counts, heights, "o", color="#0072b2", markersize=4)
        axes.set_ylabel(key, parse_math=False)
    count = f", N = {claim.horizon.iterations}" if claim.horizon else ""
    title = f"{claim.scenario.algorithm}{count}\n{headline(claim)}"
    panels[0].set_title(title, parse_math=False, fontsize="medium", wrap=True)
    panels[-1].set_xlabel("iteration k")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    with atomic(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=150)
