"""The certified decrease against the closed form, at seeded points of the paper's open questions.

Run: python benchmarks/open_questions.py
"""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

import pepcert
from numeric_solvers import closed_form_decrease

POINTS = 200
#: Each scenario's keys for the L of x and of y, the norm, a block's norm, and the factor in S.
KEYS = {
    "nc-spdhg-smooth": ("lipschitz_f2", "lipschitz_g2", "norm", "block_norm", "blocks"),
    "nc-spdhg-nonseparable": (None, "lipschitz_g2", "norm", "block_norm", "blocks"),
    "nc-pdhg-nonlinear": ("lipschitz_x", "lipschitz_y", "cross", None, None),
    "nc-spdhg-nonlinear": ("lipschitz_x", "lipschitz_y", "cross", "block_cross", "blocks"),
    "nc-pure-cd": ("lipschitz_f2", "lipschitz_g2", "norm", "block_norm", "overlap"),
}


def _short(value: float) -> float:
    return float(f"{value:.2g}")


def _point(name: str, generator: np.random.Generator) -> dict[str, float]:
    """Each L, and rho, is 0 at one point in five."""

    def size(low: float, high: float, may_vanish: bool = False) -> float:
        value = _short(np.exp(generator.uniform(np.log(low), np.log(high))))
        return 0.0 if may_vanish and generator.random() < 0.2 else value

    l_x, l_y, norm, block_norm, factor = KEYS[name]
    point = {key: size(0.02, 1) for key in ("gamma_x", "gamma_y")}
    point |= {"alpha": size(0.05, 1.6), "rho": -size(0.001, 0.2, True), norm: size(0.3, 5)}
    point |= {key: size(0.1, 3, True) for key in (l_x, l_y) if key}
    if block_norm:
        blocks = int(generator.choice([2, 3, 5, 20, 1000]))
        point |= {"blocks": blocks, factor: blocks}
        point[block_norm] = _short(point[norm] * generator.uniform(0.1, 1.3))
    if factor == "overlap":
        point[factor] = int(generator.integers(1, min(blocks, 12) + 1))
    return point


def closed_form(name: str, point: dict[str, float]) -> float:
    l_x, l_y, norm, block_norm, factor = (point.get(key, 0) for key in KEYS[name])
    decrease = closed_form_decrease(
        *(point[key] for key in ("gamma_x", "gamma_y", "alpha")),
        rho=point["rho"],
        norm_squared=norm**2,
        second_moment=factor * block_norm**2 if factor else None,
        lipschitz_x=l_x,
        lipschitz_y=l_y,
    )
    return float(decrease)


def ratios(name: str, points: int = POINTS) -> Iterator[tuple[dict[str, float], float]]:
    """Yield points at which the closed form is positive, each with the certified share of it."""
    generator = np.random.default_rng(list(KEYS).index(name))
    drawn = (_point(name, generator) for _ in count())
    for point in islice((each for each in drawn if closed_form(name, each) > 0), points):
        result = pepcert.certify(pepcert.load_scenario(name, claim=None, **point))
        yield point, float(result.decrease or 0) / closed_form(name, point)


def main() -> None:
    print("| Method | Least | Median | Greatest | Above 1 | Of those, with B above the norm |")
    print("|---|---|---|---|---|---|")
    for name, (_, _, norm, block_norm, _) in KEYS.items():
        found = list(ratios(name))
        shares = [share for _, share in found]
        figures = " | ".join(f"{each:.3f}" for each in np.quantile(shares, [0, 0.5, 1]))
        above = [point for point, share in found if share > 1]
        loose = sum(point.get(block_norm, 0) > point[norm] for point in above)
        print(f"| `{name}` | {figures} | {len(above)} | {loose} |")


if __name__ == "__main__":
    main()
