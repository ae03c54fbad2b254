"""Published theorems that each need one device of the search. All are proved without hints."""

import pytest

import pepcert
from pepcert import algorithm, problems
from pepcert.search.theorems.short import ShortSearch


def _convex(problem):
    problem.function("f", problem.space("X"), "convex")


def _forward_and_backward(problem):
    problem.function("F", problem.space("Z"), ("cocoercive", problem.constant("beta", "positive")))
    problem.function("A", "Z", "monotone")


@algorithm(_forward_and_backward, parameters=["step"], state={"z": "Z"})
def forward_backward(problem, p, z):
    return problem.A.prox(z - p.step * problem.F(z), p.step)


@algorithm(_convex, parameters=["step"], state={"x": "X", "y": "X"})
def accelerated_prox(problem, p, x, y):
    x_next = problem.f.prox(y, p.step)
    return x_next, x_next + p.k / (p.k + 3) * (x_next - x)


@algorithm(problems.smooth_minimisation, parameters=["step"], state={"x": "X", "old": "X"})
def damped_heavy_ball(problem, p, x, old):
    return x - p.step / (p.k + 2) * problem.f.grad(x) + p.k / (p.k + 2) * (x - old), x


def claim(method, keys, assume, **conclusion):
    table = {"for_all": list(keys), "assume": assume, **conclusion}
    every = {"iterations": "all"} if "bound" in conclusion else {}
    return {"algorithm": method, **keys, "claim": table | every}


UNIT, SMALL = {"step": 1, "lipschitz": 1}, ["step*lipschitz <= 1"]
AWKWARD = {
    "a decrease that vanishes at the edge": claim(
        forward_backward, {"step": 1, "beta": 1}, ["step < 2*beta"], converges=True
    ),
    # Giselsson and Boyd (2017), for long steps
    "a kernel at the largest curvature": claim(
        "douglas-rachford",
        {"step": 4, "mu": 0.1, "lipschitz": 1},
        ["0 < mu < lipschitz", "step^2*mu*lipschitz >= 1"],
        rate="(step*lipschitz/(1 + step*lipschitz))^2",
    ),
    # FISTA without a smooth term
    "rounding that must go back": claim(
        accelerated_prox, {"step": 1}, [], bound="2/(step*(k + 1)^2)"
    ),
    # Taylor, Hendrickx and Glineur (2017)
    "a V that grows faster than the bound falls": claim(
        "proximal-point", {"step": 1}, [], bound="1/(4*step*k)"
    ),
    "units far from 1": claim("nesterov", {}, [], bound="2000/(k + 1)^2")
    | {"lipschitz": 1000, "step": 0.001},
    "a unit that is a number, beside a symbol": claim(
        "extragradient", {"step": 1e-5}, ["step*lipschitz < 1"], converges=True
    )
    | {"lipschitz": 1e4},
    "weights with a denominator": claim(
        "nc-spdhg",
        {"gamma_x": 0.25, "gamma_y": 0.25, "blocks": 2},
        ["gamma_x <= gamma_y", "4*gamma_y^2*blocks <= 1"],
        converges=True,
    )
    | {"alpha": 0.5, "rho": 0, "block_norm": 1},
    # Drori and Teboulle (2014)
    "a V with a pole": claim(
        "gradient-descent", UNIT, SMALL, bound="lipschitz/(4*k*step*lipschitz + 2)"
    ),
    # Ghadimi, Feyzmahdavian and Johansson (2015)
    "a square that grows with k": claim(damped_heavy_ball, UNIT, SMALL, bound="1/(2*step*(k + 1))"),
    "an equation": claim("fista", UNIT, ["step*lipschitz = 1"], bound="2*lipschitz/(k + 1)^2"),
    "a norm along one vector": claim(
        "chambolle-pock",
        {"tau": 0.9, "sigma": 1, "norm": 1},
        ["tau*sigma*norm^2 < 1"],
        converges=True,
    ),
    "an irrational edge": claim(
        "optimistic-gradient",
        {"step": 0.3, "lipschitz": 1},
        ["3*step^2*lipschitz^2 < 1"],
        converges=True,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", AWKWARD)
def test_the_search_copes_with(name):
    result = pepcert.prove(AWKWARD[name])
    assert result.verdict == "certified"
    assert pepcert.crosscheck(result.certificate, instances=6).violations == 0


@pytest.mark.slow
def test_solving_an_equation_proves_no_claim_that_is_too_strong():
    result = pepcert.prove(
        claim("fista", UNIT, ["step*lipschitz = 1"], bound="lipschitz/(k + 2)^2")
    )
    assert result.verdict != "certified"
    assert result.point["step"] * result.point["lipschitz"] == 1


def test_a_bound_of_zero_is_refused_by_name():
    with pytest.raises(pepcert.InputError, match=r"claim\.bound: it must be positive"):
        pepcert.prove(claim("gradient-descent", UNIT, SMALL, bound="0"))


def test_a_bound_that_is_negative_somewhere_gets_its_point_without_a_search(monkeypatch):
    monkeypatch.delattr(ShortSearch, "shortest")
    result = pepcert.prove(claim("gradient-descent", UNIT, SMALL, bound="(1 - 1/step)/k"))
    assert "the bound must be positive" in result.reason
    assert result.point["step"] <= 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["t", "t_next"])
def test_without_a_recursion_a_symbol_may_be_named_like_its_terms(name):
    table = {"for_all": [name], "assume": [f"0 < {name} <= 1"], "bound": f"1/(2*{name}*k)"}
    keys = {"algorithm": "gradient-descent", **UNIT, "claim": table | {"iterations": "all"}}
    assert pepcert.crosscheck(pepcert.prove(keys).certificate, instances=6).violations == 0


@pytest.mark.slow
def test_a_true_bound_on_a_recursions_residual_gets_no_point():
    """The residual is |x_k - x_(k+1)|^2 / step^2, and a prox moves x by at most |x - x*|."""
    keys = claim("proximal-point", {}, [], bound="1/t_next^2", measure="residual")
    assert pepcert.prove(keys | {"step": {"start": 1, "next": "10*t"}}).point is None


def with_a_further_symbol(step, *assume, **conclusion):
    keys = claim("gradient-descent", {"step": step}, list(assume), **conclusion)
    keys["claim"]["for_all"].append("c")
    return keys | {"lipschitz": 1}


def test_an_equation_is_solved_for_the_example_and_not_for_the_scenarios_step():
    result = pepcert.prove(with_a_further_symbol(0.5, "step*c = 1", "c >= 1", converges=True))
    assert result.certificate.to_dict()["claim"]["example"] == {"c": "2"}


@pytest.mark.parametrize(
    ("step", "assume"), [(3, ["step*c = 1", "c >= 1"]), (0.8, ["10*step = c^2", "1 <= c <= 3"])]
)
def test_no_other_step_stands_in_for_the_scenarios_where_no_example_is_found(step, assume):
    with pytest.raises(pepcert.InputError, match=r"give c in claim\.example"):
        pepcert.prove(with_a_further_symbol(step, *assume, bound="1/(2*step*k)"))


def test_a_rational_root_of_a_quadratic_equation_is_found_for_the_example():
    keys = with_a_further_symbol(0.9, "10*step = c^2", "1 <= c <= 3", bound="1/(2*step*k)")
    assert pepcert.prove(keys).certificate.to_dict()["claim"]["example"] == {"c": "3"}


def test_a_key_that_a_bound_names_is_given_its_value():
    keys = claim("gradient-descent", {}, [], bound="lipschitz/(2*k)")
    assert "lipschitz = 2" in str(pepcert.prove(keys | {"lipschitz": 2, "step": 0.5}))


@pytest.mark.slow
def test_a_point_that_a_poorer_class_certifies_is_not_held_against_a_claim():
    keys = claim("saga", {"step": 0.0002}, ["step*lipschitz <= 1/4"], converges=True)
    assert pepcert.prove(keys | {"lipschitz": 1000, "mu": 100, "terms": 5}).point is None


def test_a_recursion_may_grow_past_floating_point():
    step = {"start": 2, "next": "t^2", "value": "1"}
    keys = claim("gradient-descent", {}, [], bound="1/(2*k)") | {"lipschitz": 1, "step": step}
    assert pepcert.prove(keys).verdict == "certified"


def test_a_true_bound_is_not_called_false_for_the_rounding_of_its_recursion():
    """The bound is 1/(2 k), though twenty digits cannot tell t_next from t."""
    step = {"start": 1, "next": "t + 1e-25", "value": "1"}
    keys = claim("gradient-descent", {}, [], bound="(t_next - t)*1e25/(2*k)")
    result = pepcert.prove(keys | {"lipschitz": 1, "step": step})
    assert result.verdict == "certified" or "with the recursion rounded" in result.reason


def test_hypotheses_that_allow_a_negative_step_get_a_point():
    keys = claim("gradient-descent", {"lipschitz": 1}, ["lipschitz <= 1"], converges=True)
    result = pepcert.prove(keys | {"step": "2*lipschitz - 1"})
    assert "the hypotheses allow this point" in result.reason
    assert 2 * result.point["lipschitz"] <= 1


def test_the_paper_is_not_quoted_about_another_point_than_the_one_shown():
    keys = {"gamma_y": 0.25, "blocks": 2, "rho": 0, "block_norm": 1, "gamma_x": "alpha - 1/4"}
    result = pepcert.prove(
        claim("nc-spdhg", {"alpha": 0.5}, ["alpha <= 1/2"], converges=True) | keys
    )
    assert result.point["alpha"] <= 0.25
    assert "covers this point" not in str(result)


@pytest.mark.slow
def test_a_loose_upper_bound_on_an_edge_is_no_evidence_against_a_claim():
    """The bound is L/k, twice the textbook's. Where mu is all but L, `bound` is far off."""
    step = {"start": "1/lipschitz", "next": "t + 1/lipschitz", "value": "1/lipschitz"}
    keys = claim("gradient-descent", {"lipschitz": 1, "mu": 0}, ["mu < lipschitz"], bound="1/t")
    assert "no better than" not in pepcert.prove(keys | {"step": step}).reason
