"""The NumPy solvers, their rules and their problems."""

import math

import numpy as np
import pytest
from scipy import sparse

import numeric_solvers as ns
from numeric_solvers import presets
from numeric_solvers.regression import PROBLEMS, project_on_relu_graph

GENERATOR = np.random.default_rng(0)
DATA = ns.Dataset(
    np.column_stack([GENERATOR.uniform(-1, 1, (12, 3)), np.ones(12)]), GENERATOR.uniform(0.5, 1, 12)
)


def ridge(operator, sizes=(1, 3, 2)):
    """f = |x - 1|^2 / 2 and g2 = |y|^2 / 2, so x solves (I + A'A) x = 1."""
    return ns.SaddleProblem(
        operator,
        block_sizes=sizes,
        prox_f_block=lambda v, step, i: (v + step) / (1 + step),
        grad_g2=lambda y: y,
        lipschitz_g2=1,
    )


def operator():
    generator = np.random.default_rng(1)
    return generator.normal(size=(30, 6)) * (generator.random((30, 6)) < 0.2)


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.coo_array])
@pytest.mark.parametrize("method", [ns.NcPdhg, ns.NcSpdhg, ns.FailedVariant, ns.CegPlus])
def test_each_method_finds_the_known_solution(method, form):
    a, problem = operator(), ridge(form(operator()))
    steps = ns.nc_spdhg_rule(problem.norm, problem.block_norm, 3, 0, 1, c=0.5)
    run = ns.solve(
        method(problem, 0.1, 0.9) if method is ns.CegPlus else method(problem, steps),
        tolerance=1e-16,
    )
    assert run.status == "converged"
    assert run.x == pytest.approx(np.linalg.solve(np.eye(6) + a.T @ a, np.ones(6)), abs=1e-6)


def test_a_stochastic_step_touches_one_block_and_keeps_the_image_current():
    a = operator()
    methods = [
        ns.NcSpdhg(ridge(form(a)), ns.Steps(0.1, 0.1, 0.5)) for form in (np.array, sparse.csc_array)
    ]
    for method in methods:
        method.step(1)
        assert np.flatnonzero(method.x).tolist() == [1, 2, 3]
        method.advance(200, np.random.default_rng(0))
        assert method.image == pytest.approx(a @ method.x)
    assert methods[0].y == pytest.approx(methods[1].y)


def test_a_run_reports_its_status_and_history():
    problem, seen = ridge(operator()), []
    short = ns.solve(
        ns.NcSpdhg(problem, ns.Steps(0.1, 0.1, 0.5)),
        max_iterations=10,
        callback=lambda r, x, y: seen.append(r),
    )
    assert (short.status, short.converged) == ("out of iterations", False)
    assert [record.iterations for record in seen] == [0, 3, 6, 9, 10]
    assert tuple(seen) == short.history
    assert ns.solve(ns.NcPdhg(problem, ns.Steps(5, 5, 1))).status == "diverged"


def test_a_seed_decides_a_run():
    runs = [
        ns.solve(ns.NcSpdhg(ridge(operator()), ns.Steps(0.1, 0.1, 0.5)), seed=k).history
        for k in (4, 4, 5)
    ]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ridge(operator(), (1, 3)), "add up to 6"),
        (lambda: ridge(operator() * np.nan), "not finite"),
        (lambda: ns.Steps(0, 1, 1), "gamma_x must be positive"),
        (lambda: ns.NcPdhg(ridge(operator()), ns.Steps(1, 1, 1), x=np.zeros(2)), r"shape \(6,\)"),
        (
            lambda: ns.NcSpdhg(ns.SaddleProblem(operator(), prox_f=np.multiply), ns.Steps(1, 1, 1)),
            "prox_f_block",
        ),
        (
            lambda: ns.NcSpdhg(ns.SaddleProblem(operator(), grad_f2=np.sin), ns.Steps(1, 1, 1)),
            "no f2",
        ),
        (lambda: ns.Alm(ridge(operator())), "linear f"),
        (lambda: ns.Saga(ns.relu_perceptron(DATA), 0.1), "least-squares only"),
        (lambda: ns.nc_pdhg_rule(1, -0.36), "needs rho > -0.3536"),
        (lambda: ns.nc_spdhg_rule(1, 1, 2, -0.1, 4), "needs rho > -0.08839"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(ns.ParameterError, match=cause):
        make()


def test_the_rules_land_strictly_inside_their_theorems():
    generator = np.random.default_rng(2)
    for _ in range(500):
        norm, lipschitz = 10 ** generator.uniform(-2, 3, 2) * [1, generator.integers(2)]
        rho = -generator.choice([0, generator.random()]) / (math.sqrt(8) * max(norm, lipschitz))
        m, c = int(generator.integers(1, 200)), generator.uniform(0.01, 0.99)
        block = norm * generator.uniform(m**-0.5, 1)
        s = ns.nc_pdhg_rule(norm, rho, lipschitz, c=c)
        assert 0 < s.alpha < 1 + 2 * rho / min(s.gamma_x, s.gamma_y)
        assert max(2 * s.gamma_x * s.gamma_y * norm**2, 2 * (s.gamma_y * lipschitz) ** 2) < 1
        s = ns.nc_spdhg_rule(norm, block, m, rho, lipschitz, c=c)
        load = (1 - s.alpha / 2) * norm**2 + s.alpha * m * block**2 / 2
        assert rho + s.gamma_x * (1 - s.alpha / 2) - s.gamma_x**2 * s.gamma_y * load > 0
        assert 0 < s.alpha < 1 + 2 * rho / s.gamma_y
        assert 2 * (s.gamma_y * lipschitz) ** 2 < 1


def test_the_relu_projection_is_the_nearest_point():
    points = np.random.default_rng(3).uniform(-2, 2, (300, 2))
    line = np.linspace(-3, 3, 60_001)
    graph = np.column_stack([line, np.maximum(line, 0)])
    nearest = np.array([graph[np.argmin(((graph - point) ** 2).sum(axis=1))] for point in points])
    assert np.column_stack(project_on_relu_graph(*points.T)) == pytest.approx(nearest, abs=1e-4)
    block = ns.relu_perceptron(DATA).prox_f_block
    assert np.array([block(point, 1.0, 4) for point in points]) == pytest.approx(nearest, abs=1e-4)


def differences(function, point):
    return (
        np.array([function(point + h) - function(point - h) for h in 1e-6 * np.eye(len(point))])
        / 2e-6
    )


def test_gradients_agree_with_finite_differences():
    generator = np.random.default_rng(4)
    y = generator.normal(size=16)
    numerical = differences(lambda y: ((1 / (1 + np.exp(-y[4:])) - 0.5) ** 2).sum(), y)
    assert ns.sigmoid_regression(DATA).grad_g2(y) == pytest.approx(numerical, abs=1e-8)
    problem = ns.least_squares(DATA)
    slope = differences(lambda x: problem.loss(x, None), y)
    assert problem.kkt(y, None) == pytest.approx(slope @ slope)
    assert ns.Saga(problem, 0.1).average * 12 == pytest.approx(
        differences(lambda x: problem.loss(x, None), 0 * y)[:4]
    )


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_whole_prox_is_the_blocks_proxes(name):
    problem = PROBLEMS[name](DATA)
    v = np.random.default_rng(5).normal(size=problem.edges[-1])
    blocks = [
        problem.prox_f_block(part, 0.3, i)
        for i, part in enumerate(np.split(v, problem.edges[1:-1]))
    ]
    assert np.concatenate(blocks) == pytest.approx(problem.prox_f(v, 0.3))


@pytest.mark.parametrize("method", ["nc-pdhg", "nc-spdhg", "ceg-plus", "alm"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_each_problem_ends_at_a_stationary_point_of_its_loss(name, method):
    problem = PROBLEMS[name](DATA)
    chosen = presets.choose(problem, method, presets.default_rho(problem), published=False)
    run = ns.solve(presets.build(problem, method, chosen), tolerance=1e-12)
    b, t = DATA.features, DATA.target
    loss = {
        "sigmoid": lambda w: ((1 / (1 + np.exp(t - b @ w)) - 0.5) ** 2).sum(),
        "relu": lambda w: ((np.maximum(b @ w, 0) - t) ** 2).sum(),
        "least-squares": lambda w: ((b @ w - t) ** 2).sum() / 2,
    }[name]
    weights = problem.weights(run.x, run.y)
    assert run.converged
    assert run.loss == pytest.approx(loss(weights))
    assert np.abs(differences(loss, weights)).max() < 1e-4


def test_relu_has_a_stationary_point_that_fits_nothing():
    problem = ns.relu_perceptron(DATA)
    x, y = np.zeros(problem.edges[-1]), np.concatenate([np.zeros(12), -2 * DATA.target])
    assert (problem.kkt(x, y), problem.loss(x, y)) == (0, pytest.approx(DATA.target @ DATA.target))
