"""Methods as textbooks write them, at any conditioning, against their published values."""

from fractions import Fraction

import pytest
from support import example

import numeric_solvers
import pepcert
from pepcert.model.model import build_model
from pepcert.search.lyapunov import direct

load = pepcert.load_scenario


@pytest.mark.parametrize("root", [3, 30, 1000])
@pytest.mark.parametrize(
    "name", ["gradient-descent", "proximal-gradient", "triple-momentum", "douglas-rachford", "admm"]
)
def test_a_rate_has_99_percent_of_the_true_gap_and_no_more(name, root):
    mu = Fraction(1, root**2)
    keys, true = {"step": "2/(mu + lipschitz)"}, ((1 - mu) / (1 + mu)) ** 2
    if name == "triple-momentum":
        keys, true = {"r": 1 - Fraction(1, root)}, (1 - Fraction(1, root)) ** 2
    if name in ("douglas-rachford", "admm"):  # Giselsson and Boyd (2017), at relaxation 1
        keys, true = {"step": root}, Fraction(root, root + 1) ** 2
    assert Fraction(99, 100) <= (1 - pepcert.rate(load(name, mu=mu, **keys)).rate) / (1 - true) <= 1


def test_a_simple_rate_is_found_exactly():
    assert pepcert.rate("proximal-gradient").rate == Fraction(81, 121)


@pytest.mark.parametrize(
    ("name", "key", "edge"),
    [
        ("davis-yin", "step", 2),
        ("extragradient", "step", 1),
        ("optimistic-gradient", "step", 0.5),
        ("condat-vu", "tau", 2 / 3),
    ],
)
def test_a_method_is_certified_just_inside_its_published_condition(name, key, edge):
    assert pepcert.certify(load(name, **{key: round(0.97 * edge, 4)})).verdict == "certified"
    assert (
        pepcert.certify(load(name, **{key: round(2.2 * edge, 4)}, lyapunov="auto")).verdict
        == "diverges"
    )


def test_rate_goes_on_to_richer_classes_unless_one_is_named():
    scenario = {"algorithm": "triple-momentum", "r": 0.9, "mu": 0.01, "lipschitz": 1}
    assert 0.81 <= pepcert.rate(load(scenario).replace(r=0.9)).rate < 0.8101
    assert pepcert.rate(scenario | {"lyapunov": "state"}).verdict == "undecided"
    assert pepcert.rate(load("gradient-descent", step=2.1)).verdict == "diverges"


def test_very_small_steps_are_decided():
    result = pepcert.certify(example(gamma_x="1e-8", gamma_y="1e-8", rho=0))
    true = numeric_solvers.sharp_decrease(
        1e-8, 1e-8, 0.75, rho=0, lipschitz_g2=1, block_norm=1, blocks=2
    )
    assert 0.98 * true <= result.decrease <= 1.01 * true


UNEVEN = {"blocks": 3, "probabilities": [0.2, 0.3, 0.5], "block_norm": [1, 2, 0.5]}


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("spdhg", UNEVEN | {"tau": 1, "sigma": [0.19, 0.07, 1.9]}),
        ("pure-cd", UNEVEN | {"sigma": 1, "tau": [0.19, 0.07, 1.9]}),
        (
            "spdhg",
            {
                "blocks": [60, 40],
                "probabilities": [0.005, 0.0175],
                "block_norm": [1, 2],
                "tau": 1,
                "sigma": [0.0049, 0.0043],
            },
        ),
        ("nc-spdhg", {"probabilities": [0.4, 0.6], "alpha": 0.5}),
    ],
)
def test_uneven_blocks_are_certified_inside_the_published_condition(name, keys):
    result = pepcert.certify(load(name, **keys))
    assert pepcert.check(result.certificate.to_dict()).result.verdict == "certified"
    assert pepcert.crosscheck(result.certificate, instances=3).violations == 0


def test_uneven_blocks_diverge_well_outside_it():
    assert (
        pepcert.certify(
            load("spdhg", **UNEVEN, tau=1, sigma=[0.19, 0.7, 1.9], lyapunov="auto")
        ).verdict
        == "diverges"
    )


def test_a_list_for_each_block_is_its_groups_and_the_two_models_agree(tmp_path):
    text = (
        f'algorithm = "spdhg"\ntau = 1\nblocks = 100\nblock_norm = 1\nsigma = '
        f"{[0.001] * 60 + [0.002] * 40}"
    )
    (tmp_path / "run.toml").write_text(text)
    assert (load(tmp_path / "run.toml")["blocks_2"], load(tmp_path / "run.toml")["share_1"]) == (
        40,
        Fraction(3, 5),
    )
    scenario = example().replace(
        blocks=[2, 2], probabilities=[0.2, 0.3], gamma_x=[0.2, 0.3], alpha=0.4
    )
    models = (build_model(scenario, name) for name in ("enumerated", "symmetric"))
    first, second = (
        direct.best_decrease(direct.decrease_program(scenario, m), "clarabel")[0] for m in models
    )
    assert first == pytest.approx(second, rel=1e-5)
    with pytest.raises(pepcert.InputError, match="add up to 1, not 9/10"):
        load("spdhg", probabilities=[0.3, 0.3, 0.3])


def test_strong_convexity_gives_the_published_linear_rates():
    # Chambolle and Pock (2011), Algorithm 3, and Chambolle et al. (2018), Theorem 6.1.
    keys = {"mu_f": 0.1, "mu_g": 0.1, "norm": 1, "tau": 1, "sigma": 1, "theta": "5/6"}
    assert pepcert.rate(load("chambolle-pock", **keys)).rate <= (1 + 5 / 6) / 2.2 + 1e-4
    assert pepcert.rate(load("spdhg", mu_f=0.1, mu_g=0.1)).rate < 1


def test_formulas_follow_the_keys_in_maps_and_boxes(tmp_path):
    scenario = load("gradient-descent", step="1.9 / lipschitz")
    assert scenario.replace(lipschitz=19)["step"] == Fraction(1, 10)
    assert pepcert.prove_region(scenario, {"lipschitz": "10*mu:5"}).verdict == "certified"
    assert pepcert.map_parameters(
        scenario, {"lipschitz": "1:50:3"}, out=tmp_path, jobs=1
    ).counts == {"certified": 3}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"step": "mu", "mu": "step/2"}, "circle"),
        ({"step": "step"}, "circle"),
        ({"step": "exit(1)"}, "expected a number or a formula"),
        ({"step": "1/(lipschitz - 1)"}, "divides by zero"),
        ({"step": "mu - 1"}, "must be positive"),
    ],
)
def test_a_bad_formula_is_refused(keys, cause):
    with pytest.raises(pepcert.InputError, match=cause):
        load("gradient-descent", **keys)
