"""The certified range of rho against the number of extrapolations, for docs/findings.md.

Run: python benchmarks/extrapolations_figure.py
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pepcert

COUNTS = range(1, 9)


def edge(count):
    """Return minus the least rho that `tune` certifies, from equal steps and rho = 0."""
    steps = {f"gamma_{j}": 0.5 for j in range(1, count + 1)}
    keys = {"algorithm": "extragradient-n", "alpha": 0.1, "rho": 0, "lipschitz": 1} | steps
    return -float(pepcert.tune(keys, minimize="rho").parameters["rho"])


if __name__ == "__main__":
    edges = list(map(edge, COUNTS))
    for count, found in zip(COUNTS, edges, strict=True):
        print(count, found, f"{found / np.cos(np.pi / (count + 2)):.4f} of cos(pi / (n + 2))")
    figure = Figure(figsize=(5.5, 3.3), layout="constrained")
    axes, between = figure.subplots(), np.linspace(COUNTS[0], COUNTS[-1], 100)
    axes.plot(between, np.cos(np.pi / (between + 2)), "k--", linewidth=1, label="cos(π / (n + 2))")
    axes.plot(COUNTS, edges, "o", color="#0072b2", label="found by tune, and certified")
    axes.set(xlabel="extrapolations n", ylabel="range: largest -ρL", ylim=(0.4, 1))  # noqa: RUF001
    axes.legend(loc="lower right")
    figure.savefig(Path(__file__).resolve().parents[1] / "docs" / "extrapolations.png", dpi=150)
