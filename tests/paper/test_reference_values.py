"""Verdicts and decreases against an independent model's values and the paper's theorems."""

from fractions import Fraction

import numpy as np
import pytest
from support import example

import pepcert
from pepcert.model.model import build_model
from pepcert.search.lyapunov import direct

FIVE = {"blocks": 5, "gamma_x": 0.3, "gamma_y": 0.4, "alpha": 0.5, "rho": -0.02}
MILLION = {
    "blocks": 10**6,
    "gamma_x": 0.001,
    "gamma_y": 0.0005,
    "alpha": 0.5,
    "rho": 0,
    "norm": 100,
}
PLAIN = {"lipschitz_f2": 0, "lipschitz_g2": 0}
ROWS = [
    ("nc-spdhg", {}, 0.0111218),
    ("nc-spdhg", {"alpha": 0.5}, 0.0386646),
    ("nc-spdhg", {"lipschitz_g2": 0}, 0.0492925),
    ("nc-spdhg", FIVE, 0.0437666),
    ("nc-spdhg", FIVE | {"norm": 1.5}, 0.0541434),
    ("nc-spdhg-74-blocks", {}, 0.00055461),
    ("nc-spdhg", MILLION, 0.00018615),
    ("nc-pdhg", {}, 0.0263889),
    ("nc-pdhg", PLAIN | {"gamma_x": 0.9, "gamma_y": 0.9, "alpha": 0.05, "rho": -0.45}, 0.001125),
    ("failed-variant", {"theta": "8/3"}, 0.0111218),
]


@pytest.mark.parametrize("lyapunov", ["diagonal", "state"])
@pytest.mark.parametrize(("name", "changes", "value"), ROWS)
def test_reference_row_is_certified_with_98_percent_of_its_value(name, changes, value, lyapunov):
    result = pepcert.certify(pepcert.load_scenario(name, lyapunov=lyapunov, **changes))
    assert result.verdict == "certified"
    assert result.decrease >= 0.98 * value
    assert lyapunov == "state" or result.decrease <= value * 1.0001


def test_alpha_of_nine_tenths_has_no_certificate():
    assert pepcert.certify(example(alpha=0.9, lyapunov="diagonal")).verdict == "no-certificate"


@pytest.mark.parametrize("model", ["symmetric", "enumerated"])
@pytest.mark.parametrize("lyapunov", ["diagonal", "state"])
@pytest.mark.parametrize("kind", ["convex", "nonconvex"])
def test_failed_variant_has_no_function_of_the_state(kind, lyapunov, model):
    scenario = pepcert.load_scenario("failed-variant", f=kind, g=kind, lyapunov=lyapunov)
    assert pepcert.certify(scenario, model=model).verdict == "no-certificate"


@pytest.mark.parametrize(("name", "least"), [("failed-variant", 0.027), ("nc-spdhg", 0.035)])
def test_lookahead_certifies_the_convex_case(name, least):
    assert pepcert.certify(f"{name}-lookahead").decrease >= least


def test_a_published_lookahead_function_is_proved_as_given():
    # V = 2|x|^2 + |y|^2 - sum f_i(xbar_i) / 2 - <y, A d> / 2 - sum |A_i d_i|^2 / 3, d = xbar - x,
    # is at most 3W/2 and decreases by |D|^2 / 40.
    terms = {
        "|x|^2": 2,
        "|y|^2": 1,
        "f(x_bar)": "-1/2",
        "<y, A(x_bar)>": "-1/2",
        "<y, A(x)>": "1/2",
    }
    terms |= {"sum |A[i](x_bar[i])|^2": "-1/3", "sum |A[i](x[i])|^2": "-1/3"}
    terms |= {"sum <A[i](x[i]), A[i](x_bar[i])>": "2/3"}
    result = pepcert.certify(
        pepcert.load_scenario("failed-variant-lookahead", lyapunov_function=terms)
    )
    assert result.decrease >= 0.98 * (2 / 3) / 40


def test_a_given_function_that_does_not_decrease_gets_a_witness():
    assert (
        pepcert.certify(example(lyapunov_function={"|x|^2": 1, "|y|^2": 1})).verdict
        == "no-certificate"
    )


@pytest.mark.parametrize(
    ("product", "lyapunov", "verdict"),
    [(1.3, "lookahead", "certified"), (1.3, "state", "no-certificate"), (1.35, "auto", "diverges")],
)
def test_chambolle_pock_has_its_threshold_at_four_thirds(product, lyapunov, verdict):
    keys = PLAIN | {
        "gamma_x": product,
        "gamma_y": 1,
        "alpha": 1,
        "rho": 0,
        "f": "convex",
        "g": "convex",
    }
    assert (
        pepcert.certify(pepcert.load_scenario("nc-pdhg", lyapunov=lyapunov, **keys)).verdict
        == verdict
    )


def optimum(scenario, layout):
    proof = direct.decrease_program(scenario, build_model(scenario, layout))
    return direct.best_decrease(proof, "clarabel")[0]


@pytest.mark.parametrize("lyapunov", ["diagonal", "state"])
@pytest.mark.parametrize("bounds", [{}, {"norm": 1.2}, {"norm": 1.2, "block_norm": None}])
@pytest.mark.parametrize("blocks", [2, 3, 5])
def test_symmetric_and_enumerated_optima_agree(blocks, bounds, lyapunov):
    scenario = example(**(FIVE | bounds | {"blocks": blocks, "lyapunov": lyapunov}))
    assert optimum(scenario, "symmetric") == pytest.approx(
        optimum(scenario, "enumerated"), rel=1e-6
    )
    assert optimum(scenario, "symmetric") > 0.01


def test_unequal_blocks_lie_between_their_extremes():
    small, mixed, large = (
        pepcert.certify(example(block_norm=b)).decrease for b in (0.5, [0.5, 1], 1)
    )
    assert small > mixed > large


@pytest.mark.parametrize(("units", "imbalance"), [(5000, 1), ("1/1000", 1), (1, 1000)])
def test_changing_units_changes_nothing(units, imbalance):
    # Multiplying the problem by s divides steps, rho and the decrease by s.
    s = Fraction(units)
    plain = (
        {"rho": 0, "lipschitz_g2": 0}
        if imbalance != 1
        else {"rho": Fraction("-0.07"), "lipschitz_g2": 1}
    )
    gammas = {"gamma_x": Fraction(1, 2 * imbalance), "gamma_y": Fraction(imbalance, 2)}
    scaled = {key: value / s for key, value in gammas.items()} | {"rho": plain["rho"] / s}
    first = pepcert.certify(example(**plain, **gammas))
    second = pepcert.certify(
        example(**scaled, block_norm=s, lipschitz_g2=plain["lipschitz_g2"] * s)
    )
    assert float(second.decrease * s) == pytest.approx(float(first.decrease), rel=0.01)


def inside_theorem(algorithm, generator):
    """Random values strictly inside the corrected theorem, and the paper's constant there."""
    while True:
        gx, gy, alpha, norm, lf, lg = np.round(10 ** generator.uniform(-1.3, 0.3, 6), 3)
        rho, m = round(generator.uniform(-0.1, 0.03), 3), int(generator.choice([1, 2, 3, 7, 100]))
        keys = {
            "gamma_x": gx,
            "gamma_y": gy,
            "alpha": alpha,
            "rho": rho,
            "norm": norm,
            "lipschitz_g2": lg,
        }
        if algorithm == "nc-pdhg":
            constant = alpha * (rho + min(gx, gy) * (1 - alpha) / 2)
            fits = alpha < 1 and 2 * gx * gy * norm**2 + (gx * lf) ** 2 < 1
            keys["lipschitz_f2"] = lf
        else:
            block = round(norm * generator.uniform(m**-0.5, 1), 4)
            load = (1 - alpha / 2) * norm**2 + alpha * m * block**2 / 2
            cx, cy = rho + gx * (1 - alpha / 2) - gx**2 * gy * load, rho + gy * (1 - alpha) / 2
            constant, fits = alpha * min(cx, cy), alpha < 2
            keys |= {"blocks": m, "block_norm": block}
        if fits and constant > 1e-4 and 2 * (gy * lg) ** 2 < 1:
            return {"algorithm": algorithm, "lyapunov": "diagonal", **keys}, constant


@pytest.mark.parametrize("algorithm", ["nc-pdhg", "nc-spdhg"])
def test_random_points_inside_the_theorems_get_98_percent_of_the_papers_constant(algorithm):
    generator = np.random.default_rng(1)
    for _ in range(60):
        scenario, constant = inside_theorem(algorithm, generator)
        result = pepcert.certify(scenario)
        assert (result.decrease or 0) >= 0.98 * constant, scenario
        assert "covers this point" in str(result)
