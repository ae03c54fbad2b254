"""NC-SPDHG and the failed variant at one point, side by side."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from numeric_solvers.presets import PRIMAL_DUAL
from pepcert.proof.counterexample import Counterexample
from pepcert.questions.map.figure import map_figure
from pepcert.questions.map.result import Map
from pepcert.questions.result import Result
from pepcert.report import figures, pages
from pepcert.trials.bridge import Bridge
from pepcert.trials.refutations import counterexample

_STEPS, _RUNS = 600, 5


def _runs_figure(diverging: Result) -> Figure:
    """Both NumPy solvers on the diverging problem: the exact second moment, and a few runs."""
    assert isinstance(diverging._claim, Counterexample)
    problem, _, start = counterexample(diverging._claim)
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, name in zip(
        figure.subplots(1, 2, sharey=True), ("nc-spdhg", "failed-variant"), strict=True
    ):
        bridge, generator = Bridge(problem, PRIMAL_DUAL[name]), np.random.default_rng(0)
        for k in range(_RUNS):
            solver, sizes = bridge.solver(start), []
            for _ in range(_STEPS):
                sizes.append(solver.x @ solver.x + solver.y @ solver.y)
                solver.advance(1, generator)
            axes.semilogy(sizes, color="0.7", linewidth=0.7, label=None if k else "single runs")
        steps = np.array([bridge.step(column)[0] for column in np.eye(len(start))]).T
        moment, moments = np.outer(start, start), []
        for _ in range(_STEPS):
            moments.append(np.trace(moment))
            moment = (steps @ moment @ steps.mT).mean(axis=0)
        axes.semilogy(moments, color="#d55e00", label="expectation")
        axes.set(title=name, xlabel="iteration $k$")
    figure.axes[0].set_ylabel("$|z_k|^2$")
    figure.axes[0].legend()
    return figure


def side_by_side(converging: Result, diverging: Result, maps: Sequence[Map]) -> Iterator[str]:
    yield '<div class="side">'
    for result, grid in zip((converging, diverging), maps, strict=True):
        picture = pages.image(figures.png(map_figure(grid)), f"The map: {grid.counts}")
        yield f"<div>{picture}{pages.tag('pre', result)}</div>"
    yield "</div>"
    if diverging.verdict == "diverges":
        yield pages.image(figures.png(_runs_figure(diverging)), "Both methods on that problem")
