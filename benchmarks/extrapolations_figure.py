"""The certified range of rho against the number of extrapolations, for docs/findings.md.

Run: python benchmarks/extrapolations_figure.py
"""

from pathlib import Path

import numpy as np
from designs import extrapolations
from matplotlib.figure import Figure

COUNTS = range(1, 9)


if __name__ == "__main__":
    edges = [float(extrapolations(count)[0]) for count in COUNTS]
    for count, found in zip(COUNTS, edges, strict=True):
        print(count, found, f"{found / np.cos(np.pi / (count + 2)):.4f} of cos(pi / (n + 2))")
    figure = Figure(figsize=(5.5, 3.3), layout="constrained")
    axes, between = figure.subplots(), np.linspace(COUNTS[0], COUNTS[-1], 100)
    axes.plot(between, np.cos(np.pi / (between + 2)), "k--", linewidth=1, label="cos(π / (n + 2))")
    axes.plot(COUNTS, edges, "o", color="#0072b2", label="found by tune, and certified")
    axes.set(xlabel="extrapolations n", ylabel="range: largest -ρL", ylim=(0.4, 1))  # noqa: RUF001
    axes.legend(loc="lower right")
    figure.savefig(Path(__file__).resolve().parents[1] / "docs" / "extrapolations.png", dpi=150)
