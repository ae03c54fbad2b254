"""Saving figures, and the plots of runs. Colours are Okabe and Ito's, and never the only cue."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.typing import LineStyleType

from numeric_solvers import Run
from pepcert.files.text import atomic

_LINES: dict[str, tuple[str, LineStyleType]] = {
    "nc-pdhg": ("#0072b2", "-"),
    "nc-spdhg": ("#d55e00", "--"),
    "ceg-plus": ("#000000", ":"),
    "alm": ("#009e73", "-."),
    "saga": ("#0072b2", "-"),
}
METHOD_NAMES = {
    "nc-pdhg": "NC-PDHG",
    "nc-spdhg": "NC-SPDHG",
    "ceg-plus": "CEG+",
    "alm": "ALM",
    "saga": "SAGA",
}


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def save(figure: Figure, stem: Path) -> None:
    for suffix in ("pdf", "svg", "png"):
        with atomic(stem.with_suffix(f".{suffix}")) as temporary:
            figure.savefig(temporary, format=suffix, dpi=200)


def convergence(title: str, runs: Mapping[str, Sequence[Run]]) -> Figure:
    """The median over seeds, with a band from the least to the largest."""
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for method, each in runs.items():
        passes = np.unique(np.geomspace(1, max(max(run.passes for run in each), 2), 1500).round())
        errors = np.array(
            [
                np.interp(
                    passes,
                    [r.passes for r in run.history],
                    np.log10([max(r.kkt, 1e-300) for r in run.history]),
                )
                for run in each
            ]
        )
        curves = 10 ** np.minimum(errors, 100)
        colour, style = _LINES[method]
        label = METHOD_NAMES[method] + (f" ({len(each)} seeds)" if len(each) > 1 else "")
        axes.loglog(
            passes,
            np.median(curves, axis=0),
            color=colour,
            linestyle=style,
            linewidth=1.3,
            label=label,
        )
        if len(each) > 1:
            axes.fill_between(
                passes,
                curves.min(axis=0),
                curves.max(axis=0),
                color=colour,
                alpha=0.25,
                linewidth=0,
            )
    axes.set(xlabel="prox evaluations, in passes over all blocks", ylabel="KKT error")
    axes.set_title(title, parse_math=False)
    axes.grid(color="0.9")
    axes.legend(loc="lower left")
    return figure


def divergence(moments: Sequence[float], growth: float) -> Figure:
    figure = Figure(figsize=(5.5, 3.2), layout="constrained")
    axes = figure.subplots()
    steps = np.arange(len(moments))
    axes.semilogy(
        steps, moments, "o", color="#d55e00", markersize=3.5, label="from the NumPy solver"
    )
    axes.semilogy(
        steps,
        moments[0] * growth**steps,
        "k--",
        linewidth=1,
        label=f"certified growth, {growth} per step",
    )
    axes.set(xlabel="iteration $k$", ylabel=r"$\mathrm{E}\,|z_k|^2$")
    axes.legend()
    return figure
