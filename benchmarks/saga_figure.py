"""SAGA's longest certified step and best certified rate. Run: python benchmarks/saga_figure.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pepcert

TERMS = [2, 3, 5, 10, 30, 100, 300, 1000, 3000, 10**4, 10**5, 10**6]
STYLES = {10: ("#0072b2", "o"), 100: ("#d55e00", "s"), 1000: ("#009e73", "^")}


def gap(terms, kappa, step):
    scenario = pepcert.load_scenario("saga", terms=terms, mu=f"1/{kappa}", step=round(step, 4))
    return float(1 - (pepcert.rate(scenario).rate or 1))


def longest(terms, kappa):
    base = pepcert.load_scenario("saga", terms=terms, mu=f"1/{kappa}", step=0.25)
    return float(pepcert.tune(base, maximize="step").parameters["step"])


figure = Figure(figsize=(8.5, 3.4), layout="constrained")
left, right = figure.subplots(1, 2)
for kappa, (colour, marker) in STYLES.items():
    steps = [longest(n, kappa) for n in TERMS]
    gaps = [
        max(gap(n, kappa, share * step) for share in np.linspace(0.15, 0.99, 15))
        for n, step in zip(TERMS, steps, strict=True)
    ]
    style = {"color": colour, "marker": marker, "markersize": 4, "label": f"L/mu = {kappa}"}
    left.semilogx(TERMS, steps, **style)
    right.loglog(TERMS, gaps, **style)
    right.loglog(TERMS, [min(1 / (4 * n), 1 / (3 * kappa)) for n in TERMS], "--", color=colour)
    print(
        kappa,
        steps[0],
        steps[-1],
        [round(g / min(1 / (4 * n), 1 / (3 * kappa)), 1) for g, n in zip(gaps, TERMS, strict=True)],
    )
left.axhline(1 / 3, linestyle="--", color="black", label="published rule")
left.set(xlabel="terms", ylabel="longest certified step, times L", ylim=(0, None))
right.set(xlabel="terms", ylabel="1 - rate, at the best step")
left.legend()
figure.savefig(Path(__file__).parent.parent / "docs" / "saga.png", dpi=130)
