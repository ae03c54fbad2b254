"""What is printed beside a verdict is what was checked."""

import itertools
import json
import random
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from printed import read, rows
from support import CERTIFICATES, put, rejection, released, shipped

import pepcert
from pepcert import Parameter, algorithm, problems
from pepcert.exact import ratio
from pepcert.exact.formulas import parse
from pepcert.report.notation import Notation
from pepcert.report.numerals import as_float, number, safely


def load(step, problem=problems.smooth_minimisation, state=("x",), **keys):
    spaces = state if isinstance(state, dict) else dict.fromkeys(state, "X")
    method = algorithm(problem, parameters=["step"], state=spaces)(step)
    return pepcert.load_scenario({"algorithm": method, "step": 1, **(keys or {"lipschitz": 1})})


def descent(problem, p, x):
    return x - p.step * problem.f.grad(x)


def bounded_below(problem):
    problem.function("f", problem.space("X"), ("smooth-strongly-convex", 0, 1))
    problem.error_bound(problem.constant("eta", "real"))


def test_a_negative_error_bound_is_not_squared_into_a_positive_one():
    with pytest.raises(pepcert.InputError, match="eta of the error bound: must be at least 0"):
        load(descent, bounded_below, eta=-0.9)
    certificate = pepcert.rate(load(descent, bounded_below, eta=0.9)).certificate.to_dict()
    certificate["scenario"]["problem"]["eta"] = "-9/10"
    with pytest.raises(pepcert.InputError, match="must be at least 0"):
        pepcert.check(certificate)


@pytest.mark.parametrize("bound", ["norm", "block_norm"])
@pytest.mark.parametrize("name", ["nc-spdhg", "nc-spdhg-box", "theorem-2"])
def test_a_negative_norm_is_refused_by_the_checker(name, bound):
    certificate = shipped(name)
    certificate["scenario"]["algorithm"] = "theirs.py:step"
    certificate["trace"]["couplings"]["A"][bound] = "-block_norm"
    with pytest.raises(pepcert.InputError, match="a bound on the norm of A: must be at least 0"):
        pepcert.check(certificate)


@pytest.mark.parametrize("name", ["nc-spdhg-box", "theorem-2"])
@pytest.mark.parametrize("path", ["assumptions.error_bound", "couplings.A.norm"])
def test_a_constant_must_keep_its_sign_at_all_parameters(name, path):
    certificate = shipped(name)
    certificate["scenario"]["algorithm"] = "theirs.py:step"
    put(certificate["trace"], path, "10*alpha - 4")  # positive at the scenario's own alpha
    assert ">= 0" in rejection(certificate)


def test_a_count_must_be_whole_at_all_parameters():
    certificate = shipped("nc-spdhg-box")
    certificate["scenario"]["algorithm"] = "theirs.py:step"
    certificate["trace"]["keys"]["extra"] = {
        "table": "problem",
        "domain": "count",
        "default": "4*alpha",
    }
    with pytest.raises(pepcert.InputError, match="extra: expected a whole number"):
        pepcert.check(certificate)


def two_cases(problem):
    m, big_m = problem.constant("mu", default=0), problem.constant("Mu", "positive")
    problem.function("f", problem.space("X"), ("smooth-strongly-convex", m, big_m))


def test_keys_that_differ_in_case_stay_two_keys():
    base = load(descent, two_cases, Mu=10)
    for scenario in (
        base.replace(mu=1),
        pepcert.load_scenario(base, mu=1),
        base.replace(**{" mu": 1}),
    ):
        assert (scenario["mu"], scenario["Mu"]) == (1, 10)
    method = algorithm(two_cases, parameters=["step"], state={"x": "X"})(descent)
    scenario = pepcert.load_scenario({"algorithm": method, "Step": 1, "Mu": 10}, mu=1, STEP=2)
    assert (scenario["mu"], scenario["Mu"], scenario["step"]) == (1, 10, 2)
    assert pepcert.certify(scenario).verdict != "certified"
    with pytest.raises(pepcert.InputError, match='did you mean "Mu" or "mu"'):
        base.replace(MU=1)


def test_a_weight_for_no_variable_is_refused():
    method = algorithm(
        problems.smooth_minimisation,
        parameters=["step"],
        state={"x": "X"},
        weights=lambda p: {"y": 2},
    )(descent)
    with pytest.raises(pepcert.InputError, match='weights: unknown key "y"'):
        pepcert.load_scenario({"algorithm": method, "step": 1, "lipschitz": 1})


def test_a_limit_that_is_not_the_solution_is_printed_as_it_is():
    def halving(problem, p, x):
        problem.residual(x / 2)
        return x / 2

    result = pepcert.rate(load(halving))
    assert result.statement.limit == {"x": "0"}
    assert "need not be a solution" in str(result)
    assert "|x_k - x_lim|^2" in str(result)
    assert not result.statement.residual_vanishes_only_at_solutions


@pytest.mark.parametrize("name", ["douglas-rachford", "douglas-rachford-rate"])
def test_every_printer_gives_the_limit_of_douglas_rachford(cli, name):
    path = CERTIFICATES / f"{name}.json"
    assert "z* = x* + step grad f(x*)" in cli("check", path)[1]
    statement = json.loads(cli("check", path, "--json")[1])["files"][0]["statement"]
    assert statement["limit"] == {"z": "x* + step grad f(x*)"}
    formula = r"z^\star = x^\star + \mathrm{step}\,\nabla f(x^\star)"
    assert formula in pepcert.check(path).result._repr_markdown_()
    formula = r"At the solution $z = x^\star + s\,\nabla f(x^\star)$"
    for format in ("markdown", "latex"):
        assert formula in pepcert.explain(path, format=format, simplify=False).text


def test_state_that_the_residual_does_not_feel_is_named():
    def runaway(problem, p, x, average):
        return descent(problem, p, x), 3 * x - 2 * average

    result = pepcert.certify(load(runaway, state=("x", "average")))
    assert (result.verdict, result.statement.uncontrolled) == ("certified", ("average",))
    assert rows(result)["controls"][0].startswith("x alone")
    assert pepcert.certify("heavy-ball").statement.uncontrolled == ()


@pytest.mark.parametrize(
    "zero",
    [
        lambda problem, p, x: x - x,
        lambda problem, p, x: (p.step - 5) * problem.f.grad(x),
        lambda problem, p, x: problem.f.grad(x) - problem.f.grad(2 * x - x),
    ],
)
def test_a_residual_that_is_identically_zero_is_refused(zero):
    def step(problem, p, x):
        problem.residual(zero(problem, p, x))
        return descent(problem, p, x)

    scenario = load(step, lipschitz=1).replace(step=5)
    for ask in (pepcert.certify, lambda s: pepcert.certify(s, engine="dsp")):
        with pytest.raises(pepcert.InputError, match="identically zero"):
            ask(scenario)
    forged = shipped("gradient-descent")
    forged |= {"scenario": scenario.to_dict(), "trace": pepcert.trace(scenario)}
    forged["evidence"] |= {"V": {}, "multipliers": {"decrease": {}, "lower": {}, "upper": {}}}
    with pytest.raises(pepcert.InputError, match="identically zero"):
        pepcert.check(forged)


@pytest.mark.parametrize(
    ("vectors", "faithful"),
    [
        (lambda dx, dy: [dx, dy], True),
        (lambda dx, dy: [dx / 7, dy, dy], True),
        (lambda dx, dy: [dx], False),
        (lambda dx, dy: [dy], False),
    ],
)
def test_an_own_residual_is_printed_with_whether_it_vanishes_only_at_solutions(vectors, faithful):
    def step(problem, p, x, y):
        x_next = problem.f.prox(x - p.step / 2 * problem.A.T(y), p.step / 2)
        y_next = problem.g.prox(y + p.step / 2 * problem.A(2 * x_next - x), p.step / 2)
        problem.residual(*vectors(x_next - x, y_next - y))
        return x_next, y_next

    result = pepcert.certify(load(step, problems.convex_saddle_point, {"x": "X", "y": "Y"}, norm=1))
    assert result.statement.residual_vanishes_only_at_solutions == faithful
    assert ("NOT known" in str(result)) != faithful
    assert rows(result)["residual"][0].startswith("R = |")


def test_a_residual_that_vanishes_at_one_parameter_of_a_box_is_not_called_faithful():
    def step(problem, p, x):
        problem.residual((p.step - 1) * problem.f.grad(x))
        return descent(problem, p, x)

    scenario = load(step).replace(step=0.5)
    for box, faithful in (((0.5, 0.9), True), ((0.5, 1.2), False)):
        result = pepcert.prove_region(scenario, {"step": box}, tiles=4)
        assert result.statement.residual_vanishes_only_at_solutions == faithful


@pytest.mark.parametrize("call", ["residual", "measure_at"])
def test_a_second_call_is_an_error_at_its_line(call):
    def step(problem, p, x):
        getattr(problem, call)(x - x)
        getattr(problem, call)(problem.f.grad(x))
        return x

    line = step.__code__.co_firstlineno + 2
    with pytest.raises(pepcert.InputError, match=f"py:{line}: {call} is called twice"):
        load(step)


def test_a_replaced_assumption_is_not_silent():
    def declare(problem):
        bounded_below(problem)
        problem.error_bound(0.5)

    with pytest.warns(UserWarning, match=r"replaces error_bound\(eta\)"):
        load(descent, declare, eta=1)


class Sampler:
    generator = np.random.default_rng(0)


SAMPLER, OWN, COUNTER = Sampler(), random.Random(0), itertools.count()


def imported_inside():
    from numpy.random import default_rng

    return default_rng().random()


@pytest.mark.parametrize(
    "chance",
    [
        lambda: random.random(),
        lambda: OWN.random(),
        lambda: random.SystemRandom().random(),
        lambda: np.random.rand(),
        lambda: np.random.default_rng().random(),
        lambda: SAMPLER.generator.random(),
        SAMPLER.generator.random,
        imported_inside,
        lambda: 2 * (next(COUNTER) % 2),
    ],
)
def test_a_step_with_its_own_chance_is_an_error_that_names_draw(chance):
    def step(problem, p, x):
        return x - (1 if chance() < 1 else 1000) * problem.f.grad(x)

    with pytest.raises(pepcert.InputError, match=r"problem\.draw"):
        load(step)


def test_numpy_and_an_idle_generator_are_no_chance():
    def step(problem, p, x):
        return x - int(np.sqrt(1)) * (SAMPLER.generator is not None) * problem.f.grad(x)

    assert pepcert.certify(load(step)).verdict == "certified"


@pytest.mark.parametrize(("rho", "eta", "empty"), [(1, 2, True), (1, 1, False), (0.25, 2, False)])
def test_a_class_that_may_be_empty_says_so(rho, eta, empty):
    # rho |v|^2 <= <v, z> <= |v|^2 / eta, so there is a member exactly if rho eta <= 1.
    keys = {"algorithm": "nc-pdhg", "gamma_x": 0.3, "gamma_y": 0.3, "alpha": 0.5, "norm": 1}
    result = pepcert.certify(keys | {"rho": rho, "error_bound": eta})
    assert (result.verdict, result.statement.class_may_be_empty) == ("certified", empty)
    assert ("may be empty" in str(result)) == empty


def test_two_classes_that_contradict_each_other_may_be_empty():
    def declare(problem):
        problem.function("f", problem.space("X"), ("strongly-monotone", 2), ("lipschitz", 1))

    assert pepcert.rate(load(descent, declare, lyapunov="state")).statement.class_may_be_empty


def test_a_rotation_can_be_the_member():
    def declare(problem):
        problem.function("f", problem.space("X"), ("smooth", 0))
        problem.function("g", problem.space("Y", maximise=True), ("smooth", 0))
        problem.coupling("A", "X", "Y", norm=1)
        problem.error_bound(0.5)

    def step(problem, p, x, y):
        f, g, A = problem.f, problem.g, problem.A
        u, v = x - (f.grad(x) + A.T(y)) / 2, y + (A(x) - g.grad(y)) / 2
        return x - (f.grad(u) + A.T(v)) / 2, y + (A(u) - g.grad(v)) / 2

    result = pepcert.certify(load(step, declare, {"x": "X", "y": "Y"}, lyapunov="state"))
    assert rows(result)["class"] == ["not empty: it has grad f = 0, grad g = 0, A = Id"]


def test_a_sum_of_negative_terms_keeps_its_signs():
    def declare(problem):
        a, b = problem.constant("a"), problem.constant("b")
        problem.function("F", problem.space("X"), ("lipschitz", 1))
        problem.weak_mvi(-a - b)

    def step(problem, p, x):
        problem.measure_at(half := x - 0.9 * problem.F(x))
        return x - 0.45 * problem.F(half)

    result = pepcert.prove_region(load(step, declare, a=0.01, b=0.02), {"a": (0.005, 0.01)})
    assert "rho = -a - 1/50" in str(result)


def test_a_point_is_not_named_after_the_gradient_there():
    @algorithm(
        problems.smooth_minimisation,
        parameters=["step", Parameter("beta", "real")],
        state={"x": "X", "old": "X"},
    )
    def momentum(problem, p, x, old):
        g = problem.f.grad(x + p.beta * (x - old))
        problem.residual(g)
        return x + p.beta * (x - old) - p.step * g, x

    keys = {"step": 1, "beta": 0.5, "mu": 0.1, "lipschitz": 1, "lyapunov": "lookahead"}
    result = pepcert.rate(keys | {"algorithm": momentum})
    assert " f((1 + beta) x - beta old)" in rows(result)["V"][0]
    assert "f(g)" not in str(result) + pepcert.explain(result.certificate, simplify=False).text


def test_a_users_names_and_ours_are_kept_apart():
    def declare(problem):
        problem.function(
            "V", problem.space("X"), ("smooth-strongly-convex", 0, 2 * problem.constant("L"))
        )

    def step(problem, p, x):
        L = problem.V.grad(x)
        return x - p.step / 2 * L

    text = rows(pepcert.certify(load(step, declare, L=1)))
    assert text["problem"][1] == "V on X is smooth and convex (L'' = 2)"
    assert text["iteration"][0] == "L' = grad V(x)"
    assert text["proved"][0].startswith("0 <= V' <= W")


def test_a_theorem_prints_each_domain_and_its_hypotheses_as_given():
    certificate = released("theorem-2")
    certificate["claim"]["hypotheses"]["alpha_at_most_2"] = "2*(1 - alpha/2)"
    statement = pepcert.check(certificate).result.statement
    assert "2*(1 - alpha/2) >= 0" in statement.hypotheses
    assert [
        statement.domain[k] for k in ("alpha", "rho", "lipschitz_g2", "blocks", "decrease")
    ] == ["alpha > 0", "rho real", "lipschitz_g2 >= 0", "blocks = 1, 2, 3, ...", "decrease real"]
    assert "decrease > 0" in statement.hypotheses


SYMBOLS = ratio.symbols("a", "b", "gamma_x")
FORMULAS = st.recursive(
    st.sampled_from([*SYMBOLS, "1", "2", "3", "0.5", "1e-7", "10"]),
    lambda inner: (
        st.builds("({}) {} ({})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("{} {} {}".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("-({})^{}".format, inner, st.sampled_from([1, 2, -1]))
    ),
    max_leaves=8,
)


def untexed(text):
    text = text.replace(r"{\gamma}_{x}", "gamma_x").replace(r"\,", " ").replace(r"\cdot", "*")
    while (
        plainer := re.sub(
            r"(?<!frac)(?<!\})\{([^{}]*)\}|\\t?frac\{([^{}]*)\}\{([^{}]*)\}",
            lambda m: f"({m[1]})" if m[1] else f"(({m[2]})/({m[3]}))",
            text,
        )
    ) != text:
        text = plainer
    return text


@given(st.lists(FORMULAS, min_size=1, max_size=3), st.booleans())
def test_a_printed_formula_reads_back_with_sympy(texts, latex):
    names = {name: sympy.Symbol(name) for name in (*SYMBOLS, "u0", "u1", "u2")}
    meant = [sympy.sympify(text.replace("^", "**"), names, rational=True) for text in texts]
    try:
        formulas = [parse(text, SYMBOLS) for text in texts]
    except pepcert.InputError as error:
        assert "divides by zero" in str(error)
        return
    notation = Notation(latex)

    def differs(text, value):
        return sympy.cancel(read(untexed(text), names | {"number": sympy.Rational}) - value)

    assert not differs(notation.formula(formulas[0]), meant[0])
    assert not differs(notation.scalar(formulas[0].value), meant[0])
    total = sum(value * names[f"u{k}"] for k, value in enumerate(meant))
    for factors in (formulas, [formula.value for formula in formulas]):
        assert not differs(notation.combination((c, f"u{k}") for k, c in enumerate(factors)), total)


@pytest.mark.parametrize("name", ["nc-pdhg", "heavy-ball", "heavy-ball-rate", "douglas-rachford"])
def test_the_printed_v_and_number_are_the_certificates(name):
    certificate, text = shipped(name), rows(pepcert.check(CERTIFICATES / f"{name}.json").result)
    words = re.findall(r"[A-Za-z_]\w*", text["V"][0] + " ".join(certificate["evidence"]["V"]))
    names = {word: sympy.Symbol(word) for word in words}
    names |= {k: sympy.Function(k) for k in ("f", "grad_f", "A")}
    names |= {"number": sympy.Rational, "square": lambda u: u**2, "inner": lambda u, v: u * v}
    stored = sum(
        sympy.Rational(c) * read(k, names) for k, c in certificate["evidence"]["V"].items()
    )
    assert sympy.expand(read(text["V"][0], names) - stored) == 0
    value = certificate["claim"].get("rate") or certificate["claim"]["decrease"]
    assert Fraction(re.findall(r"\d+\.\d+", text["bound"][0])[-1]) == Fraction(value)


@given(
    st.fractions(min_value=0, max_value=2),
    st.integers(-30, 0),
    st.sampled_from([0, 1]),
    st.sampled_from([-1, 1]),
)
def test_a_figure_is_rounded_to_the_safe_side(size, power, near, direction):
    value = (
        near - direction * near * size / 3 * Fraction(10) ** power or size * Fraction(10) ** power
    )
    value += (1 - near) * Fraction(1, 3**40)
    shown = Fraction(number(safely(value, direction)))
    assert 0 <= (shown - value) * direction <= value / 10**5
    assert (shown < 1, shown > 1, shown > 0) == (value < 1, value > 1, value > 0)
    assert (Fraction(repr(as_float(value, direction))) - value) * direction >= 0


def test_a_long_rate_is_rounded_up_and_stays_below_1():
    certificate = shipped("gradient-descent-rate")
    certificate["claim"]["rate"] = str(1 - fmpq(1, 3**30))
    assert "rate at most 0.999999999999995" in str(pepcert.check(certificate).result)
