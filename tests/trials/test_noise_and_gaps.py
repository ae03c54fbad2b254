"""The cross-check with noise, a lower bound, assumptions on a mean, and a declared start."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from support import slow

import pepcert
from pepcert import algorithm
from pepcert.trials.concrete import Concrete
from pepcert.trials.gauge import States
from pepcert.trials.instances import instances


def one_term(kind, bounded_below=False, blocks=None):
    def declare(problem):
        problem.function("f", problem.space("X", blocks=blocks), kind)
        if bounded_below:
            problem.bounded_below()

    return declare


def composite(kind):
    def declare(problem):
        problem.function("f", problem.space("X"), ("smooth", 1))
        problem.function("g", "X", kind)
        problem.bounded_below()

    return declare


def smooth_sum(bounded_below=False, g=None, **assumed):
    def declare(problem):
        problem.finite_sum("f", problem.space("X"), ("smooth", 1), terms=3, **assumed)
        if g:
            problem.function("g", "X", g)
        if bounded_below:
            problem.bounded_below()

    return declare


def scenario(declare, step, state=("x",), **keys):
    method = algorithm(declare, parameters=["step"], state=dict.fromkeys(state, "X"))(step)
    return {"algorithm": method, "step": 0.5} | keys


def noisy_descent(problem, p, x):
    return x - p.step * problem.estimate(problem.f.grad(x), variance=1)


def inexact_descent(problem, p, x):
    return x - p.step * problem.perturb(problem.f.grad(x), relative_error=0.2)


def sgd(problem, p, x):
    problem.residual(problem.f.grad(x))
    return x - p.step * problem.f[problem.draw_term()].grad(x)


def forward_backward(problem, p, x):
    y = problem.g.prox(x - p.step * problem.f.grad(x), p.step)
    problem.residual(x - y)
    return y


def douglas_rachford(problem, p, z):
    x = problem.f.prox(z, p.step)
    y = problem.g.prox(2 * x - z, p.step)
    problem.residual((x - y) / p.step)
    return z + y - x


def heavy_ball(problem, p, x, old):
    problem.residual(slope := problem.f.grad(x))
    return x - p.step * slope + (x - old) / 2, x


def momentum(problem, p, x, g):
    problem.start(g, problem.estimate(problem.f.grad(x), variance=1))
    problem.residual(problem.f.grad(x))
    y = x - p.step * g
    return y, (g + problem.estimate(problem.f.grad(y), variance=1)) / 2


STRONG = ("smooth-strongly-convex", 0.1, 1)
NONCONVEX = one_term(("smooth", 1), bounded_below=True)
SUM = {"mu": 0.1, "lipschitz": 1}
PAGE = {"algorithm": "page", "step": "1/3", "probability": 0.2, "lipschitz": 1, "terms": 3}
DIANA = {"algorithm": "diana", "step": 0.25, "omega": 5, "terms": 10, **SUM}
EF21 = {"algorithm": "ef21", "step": 0.4, "delta": 0.5, "terms": 3, **SUM}
VR = {"algorithm": "vr-extragradient", "step": 0.45, "probability": 0.25, "lipschitz": 1}
BC = {"algorithm": "bc-seg-plus", "gamma": 0.5, "alpha": 0.05, "rho": -0.1, "lipschitz": 1}
BC |= {"terms": 4, "variance": 1, "lyapunov": "values"}
SGD = {"algorithm": "sgd", "step": 1, "terms": 5, **SUM}
NOISY = scenario(NONCONVEX, noisy_descent)
GROWTH = smooth_sum(mean=[("smooth-strongly-convex", 0.2, 0.8)], relative_variance=0.5)
BOTH_VARIANCES = smooth_sum(bounded_below=True, variance=1, relative_variance=0.5)


def theorem(given, **claim):
    return pepcert.prove(given | {"claim": {"for_all": ["step"], "assume": ["step <= 1"], **claim}})


QUESTIONS = {
    "page": lambda: pepcert.certify(PAGE),
    "page listed": lambda: pepcert.certify(PAGE | {"terms": 2}, model="enumerated"),
    "page bound": lambda: pepcert.bound(PAGE, 3),
    "diana": lambda: pepcert.rate(DIANA),
    "ef21": lambda: pepcert.rate(EF21),
    "ef21 bound": lambda: pepcert.bound(EF21, 2, measure="distance"),
    "ef21 worst case": lambda: pepcert.bound(EF21 | {"terms": 1}, 2, measure="distance"),
    "monotone mean": lambda: pepcert.certify(VR | {"terms": 3}),
    "two draws": lambda: pepcert.certify(BC, floor="least"),
    "sgd bound": lambda: pepcert.bound(SGD, 1, measure="distance"),
    "floor": lambda: pepcert.certify(NOISY, floor="least"),
    "offset": lambda: pepcert.bound(NOISY, 5),
    "rate and floor": lambda: pepcert.rate(scenario(one_term(STRONG), noisy_descent)),
    "floor theorem": lambda: theorem(NOISY, decrease="step/2", floor="step"),
    "offset theorem": lambda: theorem(
        NOISY, iterations="all", bound="2/(step*(k+1))", offset="step"
    ),
    "relative variance": lambda: pepcert.rate(scenario(GROWTH, sgd)),
    "both variances": lambda: pepcert.certify(scenario(BOTH_VARIANCES, sgd), floor="least"),
    "set": lambda: pepcert.certify(scenario(composite("indicator"), forward_backward)),
    "prox point": lambda: pepcert.certify(
        scenario(composite("nonconvex"), douglas_rachford, ["z"]) | {"step": 0.4}
    ),
    "tied start": lambda: pepcert.certify(
        scenario(NONCONVEX, heavy_ball, ["x", "old"]) | {"step": 0.2}
    ),
    "random start": lambda: pepcert.bound(scenario(NONCONVEX, momentum, ["x", "g"]), 3),
    "error on blocks": lambda: pepcert.rate(
        scenario(one_term(STRONG, blocks=2), inexact_descent, lyapunov="lookahead"),
        model="enumerated",
    ),
}


@cache
def certificate(name):
    result = QUESTIONS[name]()
    assert result.certificate is not None, result.reason
    return result.certificate


def changed(name, key, factor):
    """The certificate with a multiple of one number. A rate's distance from 1 is multiplied."""
    table = certificate(name).to_dict()

    def change(entries):
        value = Fraction(entries[key])
        entries[key] = str(1 - (1 - value) * factor if key == "rate" else value * factor)

    for entries in (table["claim"], *table["evidence"].get("links", ())):
        if key in entries:
            change(entries)
    return table


QUICK = ("page", "diana", "ef21 bound", "two draws", "offset", "set", "prox point", "random start")


@pytest.mark.parametrize("name", [k if k in QUICK else slow(k) for k in QUESTIONS])
def test_a_true_claim_has_no_violation(name):
    found = pepcert.crosscheck(certificate(name), instances=12)
    assert (found.violated, found.instances >= 12) == ((), True)


@pytest.mark.slow
@pytest.mark.parametrize("name", QUESTIONS)
def test_a_true_claim_has_no_violation_on_other_and_worse_problems(name):
    assert pepcert.crosscheck(certificate(name), instances=36, seed=1).violated == ()


@pytest.mark.parametrize(
    ("name", "key", "factor", "what"),
    [
        ("page", "decrease", 2, "V's decrease"),
        ("diana", "rate", 2, "V's contraction"),
        ("floor", "floor", Fraction(9, 10), "V's decrease"),
        ("offset", "offset", Fraction(1, 2), "the bound"),
        ("sgd bound", "noise", Fraction(1, 2), "the bound"),
        ("ef21 bound", "bound", Fraction(1, 2), "the bound"),
        slow("set", "decrease", 2, "V's decrease"),
        slow("prox point", "decrease", 2, "V's decrease"),
        slow("monotone mean", "decrease", 2, "V's decrease"),
        slow("two draws", "floor", Fraction(1, 10), "V's decrease"),
        slow("rate and floor", "floor", Fraction(9, 10), "V's contraction"),
        slow("relative variance", "rate", 2, "V's contraction"),
        slow("both variances", "floor", Fraction(1, 2), "V's decrease"),
        slow("random start", "offset", Fraction(1, 4), "the bound"),
    ],
)
def test_a_number_that_is_too_good_is_caught(name, key, factor, what):
    assert what in pepcert.crosscheck(changed(name, key, factor), instances=24).violated


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "key"), [("floor theorem", "floor"), ("offset theorem", "offset")]
)
def test_a_theorem_that_allows_too_little_for_the_noise_is_caught(name, key):
    table = certificate(name).to_dict()
    table["claim"][key] = "step/10"
    assert pepcert.crosscheck(table).violations


def test_a_v_above_the_first_gap_is_caught():
    table = certificate("page").to_dict()
    table["evidence"]["V"] = {k: str(2 * Fraction(c)) for k, c in table["evidence"]["V"].items()}
    assert pepcert.crosscheck(table, instances=6).violated == ("V <= W at the start",)


@pytest.mark.parametrize(
    ("name", "what"), [("page", "V <= W at the start"), ("ef21 bound", "the bound")]
)
def test_a_claim_fails_on_runs_that_ignore_the_declared_start(name, what, monkeypatch):
    monkeypatch.setattr(Concrete, "started", lambda self, states, ties: states)
    assert what in pepcert.crosscheck(certificate(name), instances=6).violated


def test_a_worst_case_with_a_declared_start_is_replayed():
    found = pepcert.crosscheck(certificate("ef21 worst case"), instances=1)
    assert (found.violated, found.instances) == ((), 2)
    higher = changed("ef21 worst case", "lower_bound", Fraction(11, 10))
    assert pepcert.crosscheck(higher, instances=1).violated == ("the lower bound",)


def members(given, count=18):
    setting, generator = pepcert.load_scenario(given).setting, np.random.default_rng(0)
    found = list(instances(setting, count, generator))
    assert len(found) == count
    return found


def points(problem, count=200):
    """Near the solution and far from it."""
    generator = np.random.default_rng(1)
    centre = next(iter(problem.solution.values()))
    return centre + generator.normal(size=(len(centre), count)) * np.logspace(-3, 3, count)


def slopes(problem, x, name="f"):
    """Those of a finite sum's terms, by term, coordinate and point."""
    term = problem.terms[name]
    return term.grad(np.tile(x, (len(term.tilt) // len(x), 1))).reshape(-1, *x.shape)


@pytest.mark.parametrize("terms", [3, 10])
def test_each_entry_has_its_own_unbiased_noise_of_the_largest_variance(terms):
    for problem in members(DIANA | {"terms": terms, "shift": 1}, 8):
        state = np.random.default_rng(0).normal(size=(problem.shape.state_size, 1))
        x, h = (state[problem.shape.state[name]] for name in "xh")
        exact = slopes(problem, x)[..., 0]
        following, weighted = problem.step(state)
        shifts = np.array(following)[:, problem.shape.state["h"], 0]  # h + (exact - h + noise)
        noise, chances = shifts.reshape(-1, *exact.shape) - exact, [p for p, _ in weighted]
        allowed = DIANA["omega"] * ((exact - h.reshape(exact.shape)) ** 2).sum(axis=1)
        assert np.tensordot(chances, noise, 1) == pytest.approx(0, abs=1e-9)
        assert np.tensordot(chances, noise @ noise.mT, 1) == pytest.approx(np.diag(allowed))


def test_each_entry_has_its_own_error_of_the_largest_size():
    for problem in members(EF21, 8):
        state = np.random.default_rng(0).normal(size=(problem.shape.state_size, 1))
        ((following,), _), parts = problem.step(state), problem.shape.state
        exact = slopes(problem, following[parts["x"]])[..., 0]
        before, after = (
            np.linalg.norm(each[parts["g"]].reshape(exact.shape) - exact, axis=1)
            for each in (state, following)
        )
        assert after == pytest.approx(EF21["delta"] * before)


def proximal_sgd(problem, p, x):
    problem.residual(x - problem.g.prox(x - p.step * problem.f.grad(x), p.step))
    return problem.g.prox(x - p.step * problem.f[problem.draw_term()].grad(x), p.step)


@pytest.mark.parametrize(("absolute", "relative"), [(1, 0), (0, 0.5), (2, 0.5)])
def test_the_variance_of_a_sum_reaches_its_bound_and_stays_within_it(absolute, relative):
    declare = smooth_sum(True, "convex", variance=absolute, relative_variance=relative)
    shares = []
    for problem in members(scenario(declare, proximal_sgd)):
        each = slopes(problem, points(problem))
        allowed = absolute + relative * (each.mean(axis=0) ** 2).sum(axis=0)
        shares.append((each.var(axis=0).sum(axis=0) / allowed).max())
    assert 0.95 < max(shares) < 1 + 1e-6


def test_a_monotone_mean_has_terms_that_are_not():
    of_terms = []
    for problem in members(VR | {"terms": 3}):
        x = points(problem)
        move = x - x[:, ::-1]
        change = slopes(problem, x, "F") - slopes(problem, x[:, ::-1], "F")
        products = (change * move).sum(axis=1) / (move * move).sum(axis=0)
        assert products.mean(axis=0).min() > -1e-9
        of_terms.append(products.min())
    assert min(of_terms) < -0.3


@pytest.mark.parametrize(
    "given",
    [PAGE, *(scenario(composite(g), forward_backward) for g in ("nonconvex", "indicator"))],
    ids=["sum", "composite", "set"],
)
def test_the_gap_counts_from_the_infimum_of_tilted_and_nonconvex_terms(given):
    problems = members(given)
    for problem in problems:
        x = np.hstack([problem.solution["X"], points(problem)])
        copies = [(term, len(term.tilt) // len(x)) for term in problem.terms.values()]
        objective = sum(term.value(np.tile(x, (n, 1))) / n for term, n in copies)
        states = np.tile(x, (len(problem.shape.state), 1))
        expected = pytest.approx(objective - objective.min(), rel=1e-9, abs=1e-8)
        assert States(problem, states).gap("x") == expected
    terms = [problem.terms["f"] for problem in problems]
    assert min(np.linalg.eigvalsh(term.matrix)[0] - term.wobble for term in terms) < -0.05
    assert all(term.tilt.all() for term in terms)


def test_too_many_outcomes_are_refused():
    found = pepcert.certify(BC | {"terms": 101}, floor="least")
    with pytest.raises(pepcert.InputError, match="more than 10000 random outcomes"):
        pepcert.crosscheck(found.certificate, instances=1)


def test_a_claim_that_no_problem_was_found_for_is_refused():
    declare = smooth_sum(mean=[("strongly-convex", 2)])  # its terms are 1-smooth, so there is none
    with pytest.raises(pepcert.InputError, match="no problem was found that meets"):
        pepcert.crosscheck(pepcert.bound(scenario(declare, sgd), 1).certificate, instances=2)
