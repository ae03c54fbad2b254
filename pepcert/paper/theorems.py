"""The paper's two proofs, as identities for the checker.

V is W. Each weight is a product of positive symbols and hypotheses, so its sign is evident.
"""

from collections.abc import Mapping
from typing import Any

from pepcert.exact import ratio
from pepcert.exact.forms import Vec, linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.files.certificates import write_document
from pepcert.files.scenarios import load_scenario
from pepcert.model.model import build_model
from pepcert.report.coverage import first_theorem, paper_decrease, second_theorem
from pepcert.statement.scenario import Scenario
from pepcert.statement.trace import combined

_COMMON = ("gamma_x", "gamma_y", "alpha", "rho", "lipschitz_g2", "norm")


class _Proof:
    """Collects the summands of the identity for the decrease."""

    def __init__(self, scenario: Scenario, layout: str, keys: tuple[str, ...]) -> None:
        self.scenario, self.keys = scenario, keys
        self.model = build_model(scenario, layout, scenario.symbolic(keys))
        self.values = self.model.layout.setting.values
        self.labels = [str(leaf.label) for leaf in self.model.layout.gram.leaves]
        self.summands: list[dict[str, Any]] = []

    def vector(self, *added: str, minus: tuple[str, ...] = ()) -> Vec:
        return {self.labels.index(k): -ONE if k in minus else ONE for k in (*added, *minus)}

    def use(self, weight: Scalar, inequality: str, *along: int) -> None:
        extra = {"along": [str(entry) for entry in along]} if along else {}
        self.summands.append({"weight": str(weight), "inequality": inequality} | extra)

    def smoothness(self, weight: Scalar, function: str, variable: str) -> None:
        """Both orders of the interpolation inequality add up to the Lipschitz bound."""
        self.use(weight, f"smooth {function} ({variable}, {variable}_bar)")
        self.use(weight, f"smooth {function} ({variable}_bar, {variable})")

    def square(self, weight: Scalar, vector: Vec) -> None:
        entries = {self.labels[k]: str(c) for k, c in vector.items()}
        self.summands.append({"weight": str(weight), "square": entries})

    def common_part(self, h: Mapping[str, Scalar]) -> None:
        """Weak MVI, the dual half of both proofs, and what is left over of |F|^2 and |G|^2."""
        alpha, gamma_y = self.values["alpha"], self.values["gamma_y"]
        self.use(alpha, "weak MVI (x_bar, y_bar)")
        self.smoothness(alpha * gamma_y, "g2", "y")
        self.square(alpha * h["dual_step"] / (2 * gamma_y), self.vector("y", minus=("y_bar",)))
        mixed = self.vector("A(x_bar)", "grad g2(y_bar)", minus=("A(x)", "grad g2(y)"))
        self.square(alpha * gamma_y / 2, mixed)
        layout = self.model.layout
        for space, axis in (("X", "x"), ("Y", "y")):
            gamma = self.values[f"gamma_{axis}"]
            part = combined(layout, space, layout.trace.subgradient[space], self.model.start)[0]
            self.square(h[f"C_{axis}"] / gamma**2, linear([(gamma, part)]))

    def document(self, title: str, hypotheses: Mapping[str, Scalar]) -> dict[str, Any]:
        setting = self.model.layout.setting
        weights = {name: str(setting(state.weight)) for name, state in setting.trace.state.items()}
        claim = {
            "verdict": "certified",
            "title": title,
            "for_all": list(self.keys),
            "hypotheses": {name: str(value) for name, value in hypotheses.items()},
            "decrease": str(
                paper_decrease(self.scenario.algorithm, self.scenario.setting.values)[0]
            ),
        }
        lower = [{"weight": weight, "square": {name: "1"}} for name, weight in weights.items()]
        evidence = {
            "model": self.model.layout.name,
            "V": {f"|{name}|^2": weight for name, weight in weights.items()},
            "identities": {"decrease": self.summands, "lower": lower, "upper": []},
        }
        return write_document("theorem", self.scenario, claim, evidence)


def _with_decrease(parts: tuple[dict[str, Scalar], dict[str, Scalar]]) -> dict[str, Scalar]:
    decrease = ratio.symbols("decrease")["decrease"]
    return parts[0] | {name: constant - decrease for name, constant in parts[1].items()}


def _example(algorithm: str, **more: object) -> Scenario:
    values = {"gamma_x": "1/2", "gamma_y": "1/2", "alpha": "1/2", "rho": "-0.07", "lipschitz_g2": 1}
    return load_scenario(
        {"algorithm": algorithm, "lyapunov": "diagonal", "norm": 1, **values, **more}
    )


def theorem_1() -> dict[str, Any]:
    proof = _Proof(_example("nc-pdhg", lipschitz_f2=1), "enumerated", (*_COMMON, "lipschitz_f2"))
    v = proof.values
    hypotheses = _with_decrease(first_theorem(v, v["norm"] ** 2))
    h = ratio.symbols(*hypotheses)
    proof.common_part(h)
    proof.smoothness(v["alpha"] * v["gamma_x"] / 2, "f2", "x")
    proof.use(v["alpha"] * v["gamma_y"], "norm A", 1, -1)
    proof.square(
        v["alpha"] * h["primal_step"] / (2 * v["gamma_x"]), proof.vector("x", minus=("x_bar",))
    )
    return proof.document("Theorem 1", hypotheses)


def theorem_2(as_printed: bool = False) -> dict[str, Any]:
    """With `as_printed`, the hypothesis has the paper's sign, and the identity is false."""
    scenario = _example("nc-spdhg", blocks=2, block_norm=1)
    proof = _Proof(scenario, "symmetric", (*_COMMON, "blocks", "block_norm"))
    v, sign = proof.values, 1 if as_printed else -1
    hypotheses = _with_decrease(second_theorem(v, v["norm"] ** 2, v["block_norm"] ** 2, sign))
    h = ratio.symbols(*hypotheses)
    proof.common_part(h)
    proof.use(v["alpha"] * v["gamma_y"] * h["alpha_at_most_2"] / 2, "norm A", 1, -1)
    proof.use(v["alpha"] ** 2 * v["gamma_y"] * v["blocks"] / 2, "block norm A", 1, -1)
    return proof.document("Theorem 2", hypotheses)
