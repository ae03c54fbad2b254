"""The fast path: the program is built and reduced once, with symbols for the keys that vary.

A point then costs an evaluation of the coefficients and a call of Clarabel. Its answer is
numerical.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
from flint import fmpq
from scipy import sparse

from pepcert.exact import ratio
from pepcert.exact.bernstein import monomials
from pepcert.model.model import build_model
from pepcert.search.lyapunov import direct
from pepcert.search.programs.conic import Conic, Pattern
from pepcert.statement.scenario import Scenario


class Template:
    """Valid wherever the varied keys have the same signs as in `scenario`."""

    def __init__(self, scenario: Scenario, keys: Collection[str]) -> None:
        self.keys = sorted(keys)
        model = build_model(scenario, setting=scenario.symbolic(self.keys))
        self.proof = direct.decrease_program(scenario, model)
        self.pattern = Pattern(self.proof.program)
        tops, bottoms = zip(*map(ratio.split, self.pattern.coefficients), strict=True)
        columns: dict[tuple[int, ...], int] = {}
        entries = [
            (row, columns.setdefault(powers, len(columns)), float(c))
            for row, polynomial in enumerate((*tops, *bottoms))
            for powers, c in monomials(polynomial, self.keys).items()
        ]
        rows, places, values = zip(*entries, strict=True)
        self.powers = np.array(list(columns)).reshape(len(columns), len(self.keys))
        self.polynomials = sparse.csr_array((values, (rows, places)))
        self.sizes = abs(self.polynomials)
        divisors = self.proof.program.equations.divisors
        self._divisors = {ratio.split(each)[0] for each in divisors if len(each.top) > 1}

    def is_special(self, point: Mapping[str, ratio.Scalar]) -> bool:
        """Whether the point may have proofs that those around it lack, as theta = m has."""
        return any(ratio.evaluate(each, point) == 0 for each in self._divisors)

    def conic(self, values: Mapping[str, float]) -> Conic | None:
        """The program at a point. None near a pole that the elimination introduced."""
        terms = np.prod(np.array([values[key] for key in self.keys]) ** self.powers, axis=1)
        top, bottom = (self.polynomials @ terms).reshape(2, -1)
        top_size, bottom_size = (self.sizes @ np.abs(terms)).reshape(2, -1)
        if (np.abs(bottom) <= 1e-6 * bottom_size).any():
            return None
        return self.pattern.conic(top / bottom, top_size / np.abs(bottom))

    def decrease(self, values: Mapping[str, float]) -> float | None:
        conic = self.conic(values)
        return (
            None
            if conic is None
            else _above_noise(*conic.maximise(self.proof.decrease, "clarabel"))
        )


def _above_noise(optimum: float, scaled: float) -> float:
    return optimum if scaled > direct.NOISE else 0.0


_template = lru_cache(maxsize=32)(Template)


def numerical_decrease(base: Scenario, point: Mapping[str, ratio.Scalar]) -> float:
    """The optimal decrease at `base` with `point`'s values, which must be valid; 0 for none."""
    found = None if has_key_under_a_root(base) else _from_template(base, point)
    if found is not None:
        return found
    scenario = base.replace(**point)
    proof = direct.decrease_program(scenario, build_model(scenario))
    return _above_noise(*direct.best_decrease(proof, "clarabel"))


def has_key_under_a_root(scenario: Scenario) -> bool:
    """Whether a formula with sqrt has a key, which then cannot be a symbol."""
    return any(
        each.names & scenario.trace.keys.keys() for each in scenario.setting.radicals.values()
    )


def _from_template(base: Scenario, point: Mapping[str, ratio.Scalar]) -> float | None:
    # A zero or a count changes the model's shape, and so has a template of its own.
    shape = {k: v for k, v in point.items() if v == 0 or base.trace.keys[k].domain == "count"}
    varied = {key: value for key, value in point.items() if key not in shape}
    given = dict(base.given)
    for key, value in varied.items():
        if not isinstance(old := given.get(key), fmpq) or old * value <= 0:
            given[key] = abs(value) / value
    template = _template(
        replace(base, given=tuple(sorted((given | shape).items()))), frozenset(varied)
    )
    if template.is_special(varied):
        return None
    return template.decrease({key: float(value) for key, value in varied.items()})
