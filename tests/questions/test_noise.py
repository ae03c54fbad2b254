"""Estimates, errors, floors, a declared start and what is assumed of a whole sum."""

import json
from fractions import Fraction

import pytest
from meeting import CONVEX, SMOOTH, method, terms
from support import ROOT, put, rejection, shipped

import pepcert
from pepcert.model.model import build_model
from pepcert.report.proofs.pseudocode import Pseudocode
from pepcert.report.wording import Wording
from pepcert.statement.claim import Claim

THEOREMS = ROOT / "examples" / "theorems"
#: The only function of this class is |x - x*|^2 / 2, so each worst case has a formula.
ROUND = {"mu": 1, "lipschitz": 1}
STRONG = {"mu": 0.1, "lipschitz": 1}


def close(found, exact):
    return exact <= found <= exact * 1.02


def distance_after_one(scenario):
    result = pepcert.bound(scenario, 1, measure="distance")
    return result.bound + (result.noise or 0) + (result.offset or 0)


def finite_sum(*classes, **options):
    return lambda problem: problem.finite_sum("f", problem.space("X"), *classes, **options)


def bounded(declare):
    return lambda problem: (declare(problem), problem.bounded_below())


def estimated(variance=1, **keys):
    @method(SMOOTH, **keys)
    def step(problem, p, x):
        return x - problem.estimate(problem.f.grad(x), variance=variance) / 2

    return step


@pytest.mark.parametrize("scenario", ["sgd", estimated(**STRONG)])
def test_a_constant_step_with_noise_is_certified_only_with_a_floor(scenario):
    assert pepcert.certify(pepcert.load_scenario(scenario, lyapunov="auto")).verdict != "certified"
    assert pepcert.certify(scenario, floor=0).verdict != "certified"
    assert pepcert.rate(scenario, floor=0).verdict != "certified"
    assert pepcert.certify(scenario, floor="least").floor > 0


def test_the_least_floor_of_a_rate_is_the_stationary_variance():
    """x+ = x/2 + e/2 has E x^2 = 1/3 in the limit."""
    assert Fraction(1, 3) <= pepcert.rate(estimated(**ROUND)).floor <= 0.34


@pytest.mark.parametrize(("error", "converges"), [(0.99, True), (1, False)])
def test_compressed_descent_needs_a_relative_error_below_1(error, converges):
    @method(SMOOTH, lyapunov="auto", **STRONG)
    def step(problem, p, x):
        return x - problem.perturb(problem.f.grad(x), relative_error=error) / 2

    for ask in (pepcert.certify, pepcert.rate):
        assert (ask(step).verdict == "certified") == converges


@pytest.mark.parametrize(("calls", "variance"), [(1, 1), (2, 1 / 2)])
def test_an_estimate_that_is_used_twice_keeps_its_variance(calls, variance):
    @method(SMOOTH, **ROUND)
    def step(problem, p, x):
        made = [problem.estimate(problem.f.grad(x), variance=1) for _ in range(calls)]
        return x - (made[0] + made[-1]) / 2

    assert close(distance_after_one(step), variance)


@pytest.mark.parametrize("count", [2, 10**6])
@pytest.mark.parametrize(("draws", "variance"), [(1, 1), (2, 1 / 2)])
def test_so_does_a_drawn_term(draws, variance, count):
    @method(pepcert.problems.finite_sum, terms=count, **ROUND)
    def step(problem, p, x):
        drawn = [problem.draw_term() for _ in range(draws)]
        return x - (problem.f[drawn[0]].grad(x) + problem.f[drawn[-1]].grad(x)) / 2

    assert close(distance_after_one(step), variance)


@pytest.mark.parametrize("count", [1, 3, 1000])
def test_a_tables_noises_average_out_and_its_errors_do_not(count):
    def averaged(disturb):
        step = method(pepcert.problems.finite_sum, {"x": "X"}, terms=count, **ROUND)
        return step(lambda problem, p, x: x - disturb(problem, problem.f.each(x)).mean())

    noise = averaged(lambda problem, table: problem.estimate(table, variance=1))
    error = averaged(lambda problem, table: problem.perturb(table, absolute_error=1))
    assert close(distance_after_one(noise), 1 / count)
    assert close(distance_after_one(error), 1)


@pytest.mark.parametrize(("error_first", "worst"), [(True, 2), (False, 4)])
def test_an_error_after_an_estimate_may_line_up_with_its_noise(error_first, worst):
    @method(SMOOTH, **ROUND)
    def step(problem, p, x):
        calls = [
            lambda v: problem.perturb(v, absolute_error=1),
            lambda v: problem.estimate(v, variance=1),
        ]
        first, second = calls if error_first else reversed(calls)
        return x - second(first(problem.f.grad(x)))

    assert close(distance_after_one(step), worst)


def test_an_inexact_gradient_is_a_perturbed_one():
    sizes = {"relative_error": 0.1, "absolute_error": 0.2}
    short = method(SMOOTH, **STRONG)(lambda problem, p, x: x - problem.f.grad(x, **sizes))
    long = method(SMOOTH, **STRONG)(
        lambda problem, p, x: x - problem.perturb(problem.f.grad(x), **sizes)
    )
    assert pepcert.trace(short) == pepcert.trace(long)


def test_dianas_model_does_not_grow_with_the_workers():
    models = [build_model(pepcert.load_scenario("diana", terms=n)) for n in (2, 10**6)]
    few, many = (model.after for model in models)
    assert (few.spaces, few.inequalities.keys()) == (many.spaces, many.inequalities.keys())


def descent(problem, p, x):
    return x - problem.f.grad(x) / 2


@pytest.mark.parametrize(
    ("mean", "rate"),
    [([("strongly-convex", 0.2)], 0.81), ([("strongly-convex", 0.8)], 0.36), ([], None)],
)
def test_a_class_of_the_mean_counts_though_the_terms_lack_it(mean, rate):
    """The rate is that of mu/2 |x|^2."""
    found = pepcert.rate(method(finite_sum(("smooth", 1), terms=50, mean=mean))(descent)).rate
    assert found is None if rate is None else close(found, rate)


def test_the_terms_do_not_get_the_class_of_their_mean():
    """The terms 3/2 |x|^2 and -|x|^2 have a strongly convex mean, and this step diverges."""

    @method(finite_sum(("smooth", 3), terms=2, mean=[("strongly-convex", 0.5)]))
    def step(problem, p, x):
        return x - problem.f[problem.draw_term()].grad(x) / 2

    assert pepcert.rate(step).verdict != "certified"


@pytest.mark.parametrize(("rho", "converges"), [(-0.1, True), (-0.3, False)])
def test_weak_mvi_of_a_mean_is_that_of_one_operator(rho, converges):
    """The extragradient method with the steps 1 and 1/2 needs rho > -1/4."""

    def declare(problem):
        finite_sum(("lipschitz", 1), terms=1000)(problem)
        problem.weak_mvi(rho)

    @method(declare)
    def step(problem, p, x):
        value = problem.f(x - problem.f(x))
        problem.residual(value)
        return x - value / 2

    assert (pepcert.certify(step).verdict == "certified") == converges


def test_a_declared_start_bounds_what_would_else_start_anywhere():
    def stale(is_declared):
        @method(SMOOTH, {"x": "X", "g": "X"}, **ROUND)
        def step(problem, p, x, g):
            if is_declared:
                problem.start(g, problem.f.grad(x))
            return x - g / 2, problem.f.grad(x)

        return step

    assert close(distance_after_one(stale(True)), 1 / 4)
    assert pepcert.bound(stale(False), 1, measure="distance").verdict == "undecided"
    assert "start: g = grad f(x)" in pepcert.bound(stale(True), 1).statement.conclusion


def test_a_prox_that_only_the_start_needs_is_not_where_the_residual_is_taken():
    @method(terms(f=["convex"]), {"x": "X", "old": "X"})
    def step(problem, p, x, old):
        new = problem.f.prox(x, 1)
        problem.start(old, problem.f.prox(x, 2))
        return new, x

    trace = pepcert.trace(step)
    assert trace["point"] == {"X": "new"} != {"X": trace["start"]["old"]}


def starting(first):
    return method(SMOOTH, {"x": "X", "g": "X"}, **STRONG)(
        lambda problem, p, x, g: (first(problem, x, g), (x - g, problem.f.grad(x)))[1]
    )


def drawn_start(problem, x, g):
    problem.start(g, problem.draw(0.5, 0.5).pick(problem.f.grad(x), 0 * x))


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (starting(lambda problem, x, g: problem.start(g, x)), "the variable's value there"),
        (starting(lambda problem, x, g: problem.start(g, 2 * g)), "has a start itself"),
        (starting(lambda problem, x, g: problem.start(2 * g, g)), "takes a state variable"),
        (starting(drawn_start), "must not depend on a draw"),
        (starting(lambda problem, x, g: problem.estimate(x, relative_variance=1)), "0 there"),
        (starting(lambda problem, x, g: problem.perturb(3, absolute_error=1)), "needs a vector"),
        (method(finite_sum(CONVEX, terms=2))(lambda problem, p, x: problem.f.lmo(x)), "only grad"),
        (estimated(-1, **STRONG), "must be at least 0"),
        (method(finite_sum(CONVEX, terms=2, mean="convex"))(descent), "a list of classes"),
        (method(finite_sum(CONVEX, terms=2, mean=["monotone"]))(descent), "of one sort"),
        (method(finite_sum(CONVEX, terms=2, variance=-1))(descent), "the variance of f"),
    ],
)
def test_bad_input_is_refused_with_its_cause(scenario, cause):
    with pytest.raises(pepcert.InputError, match=cause):
        pepcert.certify(scenario)


def test_without_a_solution_there_is_no_rate_and_no_distance():
    with pytest.raises(pepcert.InputError, match="bounded_below assumes none"):
        pepcert.rate("nonconvex-proximal-gradient")
    with pytest.raises(pepcert.InputError, match="with bounded_below none is assumed"):
        pepcert.bound("nonconvex-proximal-gradient", 2, measure="distance")


def test_a_floor_needs_noise():
    with pytest.raises(pepcert.InputError, match="only a method with noise"):
        pepcert.certify("gradient-descent", floor=1)


def test_a_prox_beats_the_answer_of_one_with_another_step():
    """Each prox lowers g by |move|^2 / (2 step), which two points with a tie attain."""

    @method(bounded(terms(g=["nonconvex"])))
    def step(problem, p, x):
        first = problem.g.prox(x, 1)
        second = problem.g.prox(first, 2)
        problem.residual(x - first, first - second)
        return second

    assert 0.99 / 4 <= pepcert.certify(step).decrease <= 1 / 4


def test_refute_says_when_its_problem_is_unbounded_below():
    def forward_backward(declare):
        step = method(declare)
        return step(lambda problem, p, x: problem.g.prox(x - problem.f.grad(x) / 2, 0.5))

    free = terms(f=[("smooth", 1)], g=["nonconvex"])
    result = pepcert.refute(forward_backward(free))
    assert result.verdict == "diverges"
    assert "unbounded below; problem.bounded_below()" in str(result)
    assert pepcert.certify(forward_backward(bounded(free))).verdict == "certified"
    steep = pepcert.refute(pepcert.load_scenario("gradient-descent", step=3))
    assert steep.verdict == "diverges"
    assert "unbounded" not in str(steep)


def test_a_diverging_problem_that_is_unbounded_below_does_not_refute_a_bounded_class():
    certificate = pepcert.refute(method(terms(f=[("smooth", 1)]))(descent)).certificate.to_dict()
    certificate["trace"]["bounded_below"], certificate["format"] = True, 3
    assert "not bounded below" in rejection(certificate)


def halved(number):
    return str(Fraction(number) / 2)


def stored(name):
    return json.loads((THEOREMS / f"{name}.json").read_text())


@pytest.mark.parametrize(
    ("make", "path", "change"),
    [
        (lambda: shipped("sgd-rate"), "claim.floor", halved),
        (lambda: shipped("bc-seg-plus"), "claim.offset", halved),
        (lambda: shipped("bc-seg-plus"), "scenario.problem.variance", "2"),
        (lambda: shipped("diana-rate"), "scenario.parameters.omega", "50"),
        (lambda: shipped("diana-rate"), "scenario.problem.terms", "2"),
        (lambda: shipped("ef21-rate"), "scenario.parameters.delta", "1"),
        (lambda: shipped("page"), "scenario.parameters.probability", "1/100"),
        (lambda: pepcert.bound("sgd", 1).certificate.to_dict(), "claim.noise", halved),
        (lambda: pepcert.certify("sgd", floor=2).certificate.to_dict(), "claim.floor", "1/100"),
        (lambda: stored("sgd-floor"), "claim.floor", "step/mu"),
        (lambda: stored("nonconvex-sgd"), "claim.floor", "0"),
        (lambda: stored("sgd-shrinking-steps"), "claim.noise", "1/(mu*(mu*k + 4*lipschitz))"),
    ],
)
def test_a_claim_with_less_room_for_noise_is_rejected(make, path, change):
    certificate = make()
    assert pepcert.check(certificate).valid
    put(certificate, path, change)
    assert rejection(certificate)


@pytest.mark.parametrize(
    ("name", "key"), [("page", "start"), ("page", "bounded_below"), ("vr-extragradient", "mean")]
)
def test_a_proof_does_not_survive_the_loss_of_its_assumption(name, key):
    certificate = shipped(name)
    certificate["scenario"]["algorithm"] = "mine.py:step"
    assert pepcert.check(certificate).valid
    for table in (certificate["trace"], *certificate["trace"]["functions"].values()):
        table.pop(key, None)
    try:
        assert not pepcert.check(certificate).valid
    except pepcert.InputError as error:  # it names an inequality or a term that is gone
        assert "evidence" in str(error)


@pytest.mark.parametrize(
    ("certificate", "written", "refused"),
    [
        (ROOT / "certificates" / "page.json", "finite infimum", "bounded_below"),
        (ROOT / "certificates" / "vr-extragradient.json", "itself is monotone", "sum's mean"),
        (ROOT / "certificates" / "diana-rate.json", "entries are independent", "an estimate"),
        (ROOT / "certificates" / "ef21-rate.json", "error of its own", "an error beside"),
        (THEOREMS / "sgd-floor.json", r"{\sigma}^2", "a floor or an offset that is a formula"),
        (THEOREMS / "sgd-shrinking-steps.json", "noise telescope", "a bound's noise"),
    ],
)
def test_explain_states_the_assumption_and_export_refuses_it_by_name(certificate, written, refused):
    assert written in pepcert.explain(certificate, simplify=False).text
    with pytest.raises(pepcert.InputError, match=refused):
        pepcert.export(certificate)


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        (["certify", "sgd", "--floor", "least", "--set", "expect=certified"], "floor"),
        (["bound", "sgd", "--iterations", "1"], "noise"),
    ],
)
def test_the_command_line_has_the_noise(arguments, key, cli):
    status, out, _ = cli(*arguments, "--json")
    printed = json.loads(out)
    assert status == 0
    assert printed[key] > 0
    assert any("sigma^2" in line for line in printed["statement"]["conclusion"])


@pytest.mark.parametrize("count", [None, 3])
def test_a_subgradient_is_printed_before_the_noise_that_it_must_not_know(count):
    """On |x| at 0, a subgradient that follows the noise's sign would double the error."""
    declare = finite_sum("convex", terms=count, variance=0) if count else terms(f=["convex"])

    @method(declare)
    def step(problem, p, x):
        return x - problem.estimate(problem.f.grad(x), variance=1) / 4

    claim = Claim(pepcert.load_scenario(step))
    for lines in (Wording(claim).iteration(), Pseudocode(claim).iteration(False)):
        before, _, after = " ".join(lines).partition("noise")
        assert [("f(" in each or "f_{" in each) for each in (before, after)] == [True, False]


def test_a_rate_that_was_asked_for_in_vain_does_not_deny_all_others():
    assert pepcert.rate("sgd", rate=0.1).reason == "nothing could be proved with that rate"


@pytest.mark.slow
def test_a_map_and_a_tuning_have_the_whole_right_side(tmp_path):
    point = pepcert.map_parameters(
        "sgd", {"step": (0.4, 0.5, 2)}, iterations=1, out=tmp_path, jobs=1
    ).points[0]
    alone = pepcert.bound(pepcert.load_scenario("sgd", step=0.4), 1)
    assert point.bound == pytest.approx(float(alone.bound + alone.noise))
    tuned = pepcert.tune("sgd", iterations=1)
    assert tuned.bound == tuned.result.bound + tuned.result.noise


def test_a_square_that_is_zero_at_the_start_is_not_written():
    assert r"q\,W - V = 0" in pepcert.explain(THEOREMS / "page.json").text


def unused_estimate(problem, p, x, g):
    problem.start(g, problem.estimate(problem.f.grad(x), variance=1))
    return descent(problem, p, x), problem.f.grad(x)


@pytest.mark.parametrize(
    "scenario",
    [
        method(finite_sum(("smooth-strongly-convex", 0.5, 1), terms=5, variance=1))(descent),
        method(SMOOTH, {"x": "X", "g": "X"}, mu=0.5, lipschitz=1)(unused_estimate),
    ],
)
def test_noise_that_the_iteration_does_not_feel_costs_nothing(scenario):
    result = pepcert.rate(scenario)
    assert close(result.rate, (1 - 1 / 4) ** 2)
    assert result.floor == pepcert.certify(scenario, floor="least").floor == 0
    assert pepcert.certify(scenario).verdict == "certified"


@pytest.mark.parametrize(("prox_first", "worst"), [(True, 2), (False, 4)])
def test_a_tie_in_a_prox_after_an_estimate_may_follow_its_noise(prox_first, worst):
    """Let f be 1 - u^2/2 on [-1, 1], with f* = 0. At 0 the proxes have the slopes -1 to 1."""

    @method(bounded(terms(f=[("smooth", 1)])), {"x": "X", "m": "X"})
    def step(problem, p, x, m):
        y = problem.f.prox(x, 1) if prox_first else None
        noise = problem.estimate(x, variance=1) - x
        y = y if prox_first else problem.f.prox(x, 1)
        problem.residual(m)
        return y, problem.f.grad(y) + noise

    result = pepcert.bound(step, 1, initial="objective", at="last")
    assert close(result.bound + result.offset, worst)


def test_a_key_that_is_named_like_the_noise_keeps_its_name():
    @method(SMOOTH, parameters=["noise"], noise=2, **ROUND)
    def step(problem, p, x):
        return x - problem.estimate(problem.f.grad(x), variance=p.noise)

    result = pepcert.bound(step, 1)
    assert "v1 = noise'(noise)" in result.statement.iteration
    assert r"\mathrm{noise}'(\mathrm{noise})" in pepcert.explain(result.certificate).text
