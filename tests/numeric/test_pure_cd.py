"""NC-PURE-CD against its formula, its theorem and known solutions."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import numeric_solvers as ns
import pepcert
from numeric_solvers.regression import PROBLEMS

SIZES = (1, 3, 2, 1, 2)
EDGES = np.cumsum((0, *SIZES))
PARTS = [slice(EDGES[i], EDGES[i + 1]) for i in range(len(SIZES))]
STEPS = ns.Steps(0.2, 0.3, 0.7)


def uneven(seed=0):
    """Return a matrix whose rows fill up from top to bottom. Row 0 and block 3 are empty."""
    generator = np.random.default_rng(seed)
    a = generator.normal(size=(12, 9)) * (
        generator.random((12, 9)) < np.linspace(0, 1, 12)[:, None]
    )
    a[:, PARTS[3]] = 0
    return a


def touches(a):
    """Return a table with a row for each block, which says whether it touches each row of a."""
    return np.array([a[:, part].any(axis=1) for part in PARTS])


def shrink(v, amount):
    return np.sign(v) * np.maximum(np.abs(v) - amount, 0)


def nonlinear(operator, **changes):
    """Return a problem with all four terms, each different in every block or row."""
    terms = {
        "prox_f_block": lambda v, step, i: shrink(v, step * i / 10),
        "grad_f2_block": lambda v, i: np.sin(v + i),
        "prox_g_rows": lambda v, step, rows: shrink(v, step * rows / 20),
        "grad_g2_rows": lambda v, rows: np.cos(v - rows),
    }
    return ns.SaddleProblem(operator, block_sizes=SIZES, **(terms | changes))


def start(seed=1):
    generator = np.random.default_rng(seed)
    return generator.normal(size=9), generator.normal(size=12)


def with_duplicates(a):
    """Store every entry as two, so that each zero is a pair which cancels."""
    rows, columns = (np.tile(index.ravel(), 2) for index in np.indices(a.shape))
    values = np.concatenate([2 * a.ravel() + (a.ravel() == 0), -a.ravel() - (a.ravel() == 0)])
    return sparse.coo_array((values, (rows, columns)), shape=a.shape)


def with_stored_zeros(a):
    matrix = sparse.csc_array(np.ones(a.shape))
    matrix.data[:] = a.ravel(order="F")
    return matrix


FORMS = [
    np.array,
    sparse.csr_matrix,
    sparse.csr_array,
    sparse.csc_array,
    sparse.coo_array,
    with_duplicates,
    with_stored_zeros,
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_a_step_follows_the_formula_however_the_matrix_is_stored(form, seed):
    a, (x, y), (gamma_x, gamma_y, alpha) = uneven(seed), start(), (0.2, 0.3, 0.7)
    method = ns.NcPureCd(nonlinear(form(a)), STEPS, x, y)
    j, w = np.arange(12), touches(a).sum(axis=0)
    assert method.problem.sparsity.overlap == w.max()
    for i in np.random.default_rng(seed).integers(5, size=40).tolist():
        x_i, a_i = x[PARTS[i]].copy(), a[:, PARTS[i]]
        y_bar = shrink(y + gamma_y * (a @ x - np.cos(y - j)), gamma_y * j / 20)
        x_bar = shrink(x_i - gamma_x * (np.sin(x_i + i) + a_i.T @ y_bar), gamma_x * i / 10)
        x[PARTS[i]] += alpha * (x_bar - x_i + gamma_x * (np.sin(x_i + i) - np.sin(x_bar + i)))
        push = np.cos(y - j) - np.cos(y_bar - j) + w * (a_i @ (x_bar - x_i))
        y = np.where(touches(a)[i], y + alpha * (y_bar - y + gamma_y * push), y)
        method.step(i)
        assert np.concatenate([method.x, method.y]) == pytest.approx([*x, *y], abs=1e-10)


def test_the_callers_matrix_keeps_its_stored_zeros():
    matrix = with_stored_zeros(uneven())
    ns.NcPureCd(nonlinear(matrix), STEPS).step(1)
    assert matrix.nnz == 12 * 9


def test_on_a_full_matrix_without_f2_the_iterates_are_nc_spdhgs():
    problem = nonlinear(np.random.default_rng(0).normal(size=(12, 9)) / 5, grad_f2_block=None)
    ours, theirs = (
        ns.solve(method(problem, STEPS, *start()), seed=3, tolerance=0, max_iterations=103)
        for method in (ns.NcPureCd, ns.NcSpdhg)
    )
    assert [*ours.x, *ours.y] == pytest.approx([*theirs.x, *theirs.y], abs=1e-10)
    assert [r.kkt for r in ours.history] == pytest.approx([r.kkt for r in theirs.history])


@pytest.mark.parametrize("method", [ns.NcPureCd, ns.NcPdhg, ns.CegPlus])
def test_untouched_rows_and_empty_blocks_reach_the_solution_too(method):
    a, b = uneven(), np.arange(1.0, 13)
    problem = ns.SaddleProblem(  # f = |x - 1|^2 / 2, f2 = |x|^2 / 2, g = |y|^2 / 2, g2 = g + <b, y>
        sparse.csr_array(a),
        block_sizes=SIZES,
        prox_f_block=lambda v, step, i: (v + step) / (1 + step),
        grad_f2_block=lambda v, i: v,
        prox_g_rows=lambda v, step, rows: v / (1 + step),
        grad_g2_rows=lambda v, rows: v + b[rows],
        lipschitz_f2=1,
        lipschitz_g2=1,
    )
    parameters = (0.1, 0.9) if method is ns.CegPlus else (ns.nc_pure_cd_rule(problem, 0),)
    run = ns.solve(method(problem, *parameters), tolerance=1e-18)
    stationary = np.block([[2 * np.eye(9), a.T], [-a, 2 * np.eye(12)]])
    assert run.converged
    assert [*run.x, *run.y] == pytest.approx(np.linalg.solve(stationary, [1] * 9 + [*-b]), abs=1e-8)


def test_a_zero_operator_leaves_two_separate_problems():
    problem = ns.SaddleProblem(
        sparse.csr_array((3, 4)),
        block_sizes=[1, 3],
        grad_f2_block=lambda v, i: v - 1,
        grad_g2_rows=lambda v, rows: v - rows,
    )
    run = ns.solve(ns.NcPureCd(problem, STEPS), tolerance=1e-18)
    assert [*run.x, *run.y] == pytest.approx([1, 1, 1, 1, 0, 1, 2], abs=1e-8)


@pytest.mark.parametrize("width", [1, 4])
def test_a_step_reads_one_blocks_rows_and_makes_no_long_array(width):
    height, seen = 200_000, []

    def record(v, rows):
        seen.append(rows.tolist())
        return v

    problem = ns.SaddleProblem(
        sparse.eye_array(height) + sparse.eye_array(height, k=-1),
        block_sizes=[width] * (height // width),
        prox_g_rows=lambda v, step, rows: record(v, rows),
        grad_g2_rows=record,
    )
    method = ns.NcPureCd(problem, STEPS)
    tracemalloc.start()
    try:
        method.step(7)
        method.advance(5, np.random.default_rng(0))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert seen[:3] == [list(range(7 * width, 8 * width + 1))] * 3
    assert sum(map(len, seen)) == 6 * 3 * (width + 1)
    assert peak < height / 2  # bytes, so less than even an array of booleans


def test_the_driver_measures_once_in_a_pass():
    calls = []
    problem = nonlinear(uneven(), kkt=lambda x, y: calls.append(1) or 1.0)
    ns.solve(ns.NcPureCd(problem, STEPS), max_iterations=4 * len(SIZES))
    assert len(calls) == 1 + 4


class Quadratic:
    """Separable quadratic terms, whose curvatures may be negative. The stationary point is 0."""

    def __init__(self, a, f=0.0, f2=0.0, g=0.0, g2=0.0, sizes=None):
        (height, width), self.a = a.shape, a
        f, f2, g, g2 = (
            f + np.zeros(width),
            f2 + np.zeros(width),
            g + np.zeros(height),
            g2 + np.zeros(height),
        )
        edges = np.cumsum([0, *(sizes or [1] * width)])
        parts = [slice(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]
        self.f, self.f2, self.g, self.g2 = f, f2, g, g2
        self.w = sum(a[:, part].any(axis=1) for part in parts)
        self.block_norm = max(np.linalg.norm(a[:, part], 2) for part in parts)
        self.saddle = np.block([[np.diag(f + f2), a.T], [-a, np.diag(g + g2)]])
        inverse = np.linalg.pinv(self.saddle)
        self.rho = np.linalg.eigvalsh(inverse + inverse.T)[0] / 2
        self.problem = ns.SaddleProblem(
            sparse.csr_array(a),
            block_sizes=sizes,
            prox_f_block=lambda v, step, i: v / (1 + step * f[parts[i]]),
            grad_f2_block=lambda v, i: f2[parts[i]] * v,
            prox_g_rows=lambda v, step, rows: v / (1 + step * g[rows]),
            grad_g2_rows=lambda v, rows: g2[rows] * v,
            lipschitz_f2=max(np.abs(f2).max(), 1e-9),
            lipschitz_g2=max(np.abs(g2).max(), 1e-9),
        )

    def promised(self, steps, overlap):
        return ns.closed_form_decrease(
            steps.gamma_x,
            steps.gamma_y,
            steps.alpha,
            rho=self.rho,
            norm_squared=np.linalg.norm(self.a, 2) ** 2,
            second_moment=overlap * self.block_norm**2,
            lipschitz_x=np.abs(self.f2).max(),
            lipschitz_y=np.abs(self.g2).max(),
        )

    def slack(self, steps, decrease, make=ns.NcPureCd):
        """Return the least of W - E W+ - decrease |D|^2 over all points of norm 1."""
        width, m = self.a.shape[1], self.problem.blocks
        unit = np.eye(len(self.saddle))
        x, y = unit[:width], unit[width:]
        y_bar = y + steps.gamma_y * (self.a @ x - self.g2[:, None] * y)
        y_bar /= 1 + steps.gamma_y * self.g[:, None]
        x_bar = x - steps.gamma_x * (self.f2[:, None] * x + self.a.T @ y_bar)
        x_bar /= 1 + steps.gamma_x * self.f[:, None]
        d = self.saddle @ np.vstack([x_bar, y_bar])
        w = np.diag([m / (2 * steps.gamma_x)] * width + [*m / (2 * steps.gamma_y * self.w)])
        form = w - decrease * d.T @ d
        for i in range(m):
            methods = [make(self.problem, steps, z[:width], z[width:]) for z in unit]
            for method in methods:
                method.step(i)
            moved = np.array([[*method.x, *method.y] for method in methods]).T
            form -= moved.T @ w @ moved / m
        return np.linalg.eigvalsh(form)[0]


def random_quadratic(seed):
    """Return a sparse problem with weak MVI for a negative rho."""
    generator = np.random.default_rng(seed)
    while True:
        a = generator.normal(size=(6, 6)) * (generator.random((6, 6)) < generator.random((6, 1)))
        a += np.diag(generator.uniform(1, 2, 6))
        quadratic = Quadratic(a, *generator.uniform(-0.1, 0.3, (4, 6)), sizes=[1, 2, 1, 1, 1])
        if -0.15 < quadratic.rho * quadratic.block_norm < 0:
            return quadratic


@pytest.mark.parametrize("seed", range(12))
def test_w_falls_in_expectation_by_the_closed_form(seed):
    quadratic = random_quadratic(seed)
    longest = ns.nc_pure_cd_rule(quadratic.problem, quadratic.rho, ratio=2.0 ** (seed % 3 - 1))
    for steps in (longest, replace(longest, alpha=longest.alpha / 2)):
        decrease = quadratic.promised(steps, quadratic.w.max())
        assert decrease > 0
        assert quadratic.slack(steps, decrease) >= -1e-10


#: Every block touches the first row, and one block touches each of the others.
ARROW = np.vstack([np.ones(6), 0.2 * np.eye(6)[1:]])


def test_the_decrease_fails_without_the_weights():
    def unweighted(*arguments):
        method = ns.NcPureCd(*arguments)
        method._extrapolation[:] = method.steps.gamma_y
        return method

    quadratic = Quadratic(ARROW)
    steps = ns.nc_pure_cd_rule(quadratic.problem, 0)
    decrease = quadratic.promised(steps, 6)
    assert quadratic.slack(steps, decrease) >= -1e-10
    assert quadratic.slack(steps, 0, unweighted) < -1e-3


def test_the_decrease_fails_for_steps_from_too_small_an_overlap():
    quadratic = Quadratic(ARROW)
    steps = ns.sharp_rule(np.linalg.norm(ARROW, 2), 0, block_norm=quadratic.block_norm, blocks=5)
    assert quadratic.promised(steps, 5) > 0
    assert quadratic.promised(steps, 6) == 0
    assert quadratic.slack(steps, 0) < -1e-3


@pytest.mark.parametrize(
    ("shape", "sizes"), [((12, 9), SIZES), ((600, 520), None), ((520, 600), (550, 50))]
)
def test_the_bounds_on_the_norms_are_upper_bounds(shape, sizes):
    generator = np.random.default_rng(0)
    a = generator.normal(size=shape) * (generator.random(shape) < 3 / shape[1])
    sparsity = ns.SaddleProblem(sparse.coo_array(a), block_sizes=sizes).sparsity
    blocks = np.split(a, np.cumsum(sizes or [1] * shape[1])[:-1], axis=1)
    for bound, matrices in ((sparsity.norm_bound, [a]), (sparsity.block_norm_bound, blocks)):
        assert bound > max(np.linalg.norm(matrix, 2) for matrix in matrices)
        assert bound < 1.01 * max(np.linalg.norm(abs(matrix), 2) for matrix in matrices)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"prox_f": np.multiply}, "give prox_f_block"),
        ({"grad_f2": np.sin}, "give grad_f2_block"),
        ({"prox_g": np.multiply}, "give prox_g_rows"),
        ({"grad_g2": np.sin}, "give grad_g2_rows"),
    ],
)
def test_a_term_that_may_not_be_separable_is_refused(terms, cause):
    with pytest.raises(ns.ParameterError, match=cause):
        ns.NcPureCd(ns.SaddleProblem(uneven(), **terms), STEPS)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ns.NcPureCd(nonlinear(uneven()), replace(STEPS, theta=2)), "no theta"),
        (lambda: ns.NcPureCd(nonlinear(uneven()), STEPS, y=np.zeros(9)), r"shape \(12,\)"),
        (lambda: ns.NcSpdhg(nonlinear(uneven()), STEPS), "no f2"),
        (lambda: ns.nc_pure_cd_rule(nonlinear(uneven()), 0), "lipschitz_f2 must be"),
        (lambda: ns.nc_pure_cd_rule(nonlinear(uneven(), lipschitz_f2=1), 0), "lipschitz_g2 must"),
        (lambda: ns.nc_pure_cd_rule(ns.SaddleProblem(np.zeros((2, 2))), 0), "operator is zero"),
        (lambda: ns.nc_pure_cd_rule(ns.SaddleProblem(np.eye(2)), -0.6), "no steps were found"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(ns.ParameterError, match=cause):
        make()


@pytest.mark.parametrize(("name", "overlap"), [("sigmoid", 20), ("relu", 5), ("least-squares", 5)])
def test_each_regression_ends_where_nc_pdhg_does_with_steps_inside_the_theorem(name, overlap):
    # Linnerud has 20 samples, and 4 features of which one is constant.
    found = pepcert.solve(name, method="nc-pure-cd")
    assert (found.run.status, found.overlap) == ("converged", overlap)
    assert found.run.loss == pytest.approx(pepcert.solve(name, method="nc-pdhg").run.loss, rel=1e-3)
    problem = PROBLEMS[name](found.dataset)
    decrease = ns.closed_form_decrease(
        **found.parameters,
        rho=found.rho,
        norm_squared=problem.norm**2,
        second_moment=overlap * problem.block_norm**2,
        lipschitz_y=problem.lipschitz_g2,
    )
    assert decrease > 0


def test_the_command_shows_the_overlap_and_has_no_published_parameters(cli):
    command = ("solve", "least-squares", "--method", "nc-pure-cd")
    assert "overlap    5 " in cli(*command)[1]
    assert json.loads(cli(*command, "--json")[1])["overlap"] == 5
    status, _, error = cli(*command, "--parameters", "published")
    assert status == 2
    assert "publishes no parameters for nc-pure-cd" in error


@pytest.mark.parametrize("name", PROBLEMS)
def test_tuned_parameters_are_certified_for_the_datas_overlap_and_norms(name):
    found = pepcert.solve(name, method="nc-pure-cd", parameters="tuned", max_iterations=0)
    problem, scenario = PROBLEMS[name](found.dataset), found.proof.scenario
    blocks = np.split(problem.matrix, problem.edges[1:-1], axis=1)
    assert (found.proof.verdict, scenario.algorithm) == ("certified", "nc-pure-cd")
    assert scenario["overlap"] == sum(block.any(axis=1) for block in blocks).max()
    assert scenario["norm"] > np.linalg.norm(problem.matrix, 2)
    assert scenario["block_norm"] > max(np.linalg.norm(block, 2) for block in blocks)
    assert found.parameters == {key: float(scenario[key]) for key in found.parameters}


def test_the_command_writes_a_certificate_that_the_checker_accepts(cli):
    tuned = ("--method", "nc-pure-cd", "--parameters", "tuned", "--out", "proof.json")
    status, output, _ = cli("solve", "least-squares", *tuned)
    assert status == 0
    assert "overlap <= 5" in output
    assert cli("check", "proof.json")[0] == 0


@pytest.mark.parametrize("size", [1e170, 1e-170])
def test_entries_whose_squares_leave_floating_point_are_refused(size):
    with pytest.raises(ns.ParameterError, match="scale the problem"):
        ns.nc_pure_cd_rule(ns.SaddleProblem(size * np.array([[1.0, 2], [0, 1]])), 0)
