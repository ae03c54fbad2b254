"""The judge on saddle terms and sparse couplings: its problems are true, and they do harm."""

from dataclasses import replace

import numpy as np
import pytest
from support import slow

import pepcert
from judge import constants, examples
from judge.court import heard
from judge.genes import Genes
from judge.methods import written
from judge.problem import Declaration, population
from judge.statement import Statement
from judge.terms import norm, times
from judge.test_judge import PLAIN, method, mutate, violations
from pepcert.model import saddle_facts
from pepcert.model.sparse import Sparse
from pepcert.proof import quadratic
from pepcert.search.refutations import climb
from pepcert.statement.declarations import Map
from pepcert.statement.setting import Setting

STATE = {"x": "X", "y": "Y"}


def spaces(blocks=1):
    return [f"problem.space('X', blocks={blocks})", "problem.space('Y', maximise=True)"]


def problems(declaration, dimension, is_quadratic):
    declared = Declaration(method(declaration, ["pass"], STATE, {}, {}).functions[0])
    return population(
        declared, Genes(np.random.default_rng(0), 300), dimension, is_quadratic, False
    )


def points_near(problem, count=40):
    """Of x and of y, at many distances from the centre."""
    generator = np.random.default_rng(1)
    scales = 3.0 ** generator.uniform(-3, 2, (count, 1, 1))
    return [
        centre + scales * generator.normal(size=(count, *centre.shape))
        for centre in problem.centre.values()
    ]


def jacobian(function, point):
    moves = 1e-5 * np.eye(point.shape[-1])
    return np.stack([function(point + d) - function(point - d) for d in moves], -1) / 2e-5


@pytest.mark.parametrize(("blocks", "dimension"), [(1, 1), (1, 2), (3, 1), (3, 2)])
def test_a_concrete_saddle_term_reaches_its_constants_and_is_not_bilinear(blocks, dimension):
    summed = ", block_cross=0.5" * (blocks > 1)
    term = f"'phi', 'X', 'Y', lipschitz_x=2, lipschitz_y=1, mu_y=0.2, cross=0.7{summed}"
    problem = problems([*spaces(blocks), f"problem.saddle({term})"], dimension, False)
    phi, (x, y) = problem.saddles["phi"], points_near(problem, 10)
    in_x, in_y = jacobian(lambda u: phi.grad_x(u, y), x), jacobian(lambda v: -phi.grad_y(x, v), y)
    across = jacobian(lambda u: phi.grad_y(u, y), x)
    is_symmetric = np.isclose(across.mT, jacobian(lambda v: phi.grad_x(x, v), y), atol=1e-4)
    assert is_symmetric.mean() > 0.999  # a difference may straddle two pieces
    for hessian, ends in ((in_x, (-2, 2)), (in_y, (0.2, 1))):
        curvatures = np.linalg.eigvalsh(hessian)
        assert (curvatures.min(), curvatures.max()) == pytest.approx(ends, abs=1e-4)
    assert norm(across).max() == pytest.approx(0.7, abs=1e-4)
    assert (np.ptp(across, axis=0).max((-1, -2)) > 0.05).mean() > 0.2
    for block in problem.parts("X") if summed else ():
        assert 0.49 < norm(across[..., block]).max() < 0.5 + 1e-6
        assert np.abs(np.delete(in_x[..., block], block, axis=-2)).max() < 1e-6


@pytest.mark.parametrize(
    ("assumption", "is_quadratic"),
    [
        ("weak_mvi(-0.1)", False),
        ("weak_mvi(-0.1)", True),
        ("weak_mvi(0.25)", True),
        ("error_bound(0.5)", True),
    ],
)
def test_an_assumption_holds_everywhere_on_the_problems_that_count(assumption, is_quadratic):
    declaration = [
        *spaces(),
        "problem.function('f', 'X', ('smooth', 1))",
        "problem.saddle('phi', 'X', 'Y', lipschitz_x=1, lipschitz_y=1, cross=1)",
        f"problem.{assumption}",
    ]
    problem = problems(declaration, 1, is_quadratic)
    phi, (x, y) = problem.saddles["phi"], points_near(problem, 200)
    z = np.concatenate([x - problem.centre["X"], y - problem.centre["Y"]], -1)
    v = np.concatenate([problem.terms["f"].grad(x, 0) + phi.grad_x(x, y), -phi.grad_y(x, y)], -1)
    (inequality,) = problem.declared.assumptions.values()
    holds = (inequality(*((a * b).sum(-1) for a, b in ((z, z), (z, v), (v, v)))) > -1e-7).all(0)
    is_curved = np.abs(v - times(problem.linear_part()[0], z)).max((0, -1)) > 1e-3
    assert holds[problem.belongs].all()
    assert (problem.belongs & is_curved).any()
    assert not holds.all()


def test_concrete_patterns_are_uneven_and_within_the_overlap():
    coupling = "problem.coupling('A', 'X', 'Y', block_norm=1, overlap=3)"
    problem = problems([*spaces(4), coupling], 2, True)
    pattern, matrix = problem.patterns["A"], problem.couplings["A"]
    assert set(pattern.counts.ravel()) == {1, 2, 3}
    assert (np.ptp(pattern.counts, axis=-1) > 0).mean() > 0.5
    assert not matrix[~pattern.entries(problem.sizes["X"])].any()
    assert 1.6 < norm(matrix).max() <= 3**0.5 + 1e-9


def primal_dual(declaration, lines, weights, **keys):
    """A method of the paper's shape, for nonconvex f and g under weak MVI."""
    declaration = [
        *declaration,
        "problem.function('g', 'Y', ('nonconvex',))",
        "problem.weak_mvi(-0.02)",
    ]
    keys = {"step": 0.3, "dual_step": 0.4, "alpha": 0.5} | keys
    lines = ["f, g, s, t = problem.f, problem.g, p.step, p.dual_step", *lines]
    case = method(declaration, lines, STATE, keys, {})
    return replace(
        case,
        keys=keys | {"lyapunov": "diagonal"},
        weights=lambda p: {"x": weights[0] / (2 * p.step), "y": weights[1] / (2 * p.dual_step)},
    )


NONCONVEX = "problem.function('f', 'X', ('nonconvex',), separable={})"
SADDLE = "problem.saddle('h', 'X', 'Y', lipschitz_x=0.5, lipschitz_y=1, cross=1.5{})"
PROXES = [
    "h = problem.h",
    "y_bar = g.prox(y + t * h.grad_y(x, y), t)",
    "x_bar = f.prox(x - s * h.grad_x(x, y_bar), s)",
    "move = x_bar - x + s * (h.grad_x(x, y_bar) - h.grad_x(x_bar, y_bar))",
]
NC_PDHG = primal_dual(
    [*spaces(), NONCONVEX.format(False), SADDLE.format("")],
    [
        *PROXES,
        "change = h.grad_y(x_bar, y_bar) - h.grad_y(x, y)",
        "return x + p.alpha * move, y + p.alpha * (y_bar - y + t * change)",
    ],
    weights=(1, 1),
)
NC_SPDHG = primal_dual(
    [*spaces(3), NONCONVEX.format(True), SADDLE.format(", block_cross=1")],
    [
        *PROXES,
        "i = problem.draw_block()",
        "own = h.grad_y(x.replace(i, x_bar[i]), y_bar) - h.grad_y(x, y_bar)",
        "change = h.grad_y(x, y_bar) - h.grad_y(x, y) + 3 * own",
        "return x.replace(i, x[i] + p.alpha * move[i]), y + p.alpha * (y_bar - y + t * change)",
    ],
    weights=(3, 1),
)


def nc_pure_cd(blocks=6, overlap=3, weighted="A.weighted", **keys):
    declaration = [
        *spaces(blocks),
        NONCONVEX.format(False),
        "problem.function('f2', 'X', ('smooth', 0.5))",
        "problem.function('g2', 'Y', ('smooth', 1))",
        f"problem.coupling('A', 'X', 'Y', norm=1.5, block_norm=1, overlap={overlap})",
    ]
    lines = [
        "f2, g2, A = problem.f2, problem.g2, problem.A",
        "y_bar = g.prox(y + t * (A(x) - g2.grad(y)), t)",
        "x_bar = f.prox(x - s * (f2.grad(x) + A.T(y_bar)), s)",
        "i = problem.draw_block()",
        "rows = A.rows(i)",
        "x_move = x_bar - x + s * (f2.grad(x) - f2.grad(x_bar))",
        f"push = {weighted}(A[i](x_bar[i] - x[i]))",
        "y_move = y_bar - y + t * (g2.grad(y) - g2.grad(y_bar) + push)",
        "x_next = x.replace(i, x[i] + p.alpha * x_move[i])",
        "return x_next, y.replace(rows, y[rows] + p.alpha * y_move[rows])",
    ]
    return primal_dual(declaration, lines, weights=(blocks, blocks), **keys)


SHIPPED = {"nc-pdhg-nonlinear": NC_PDHG, "nc-spdhg-nonlinear": NC_SPDHG, "nc-pure-cd": nc_pure_cd()}


@pytest.mark.parametrize("name", SHIPPED)
@pytest.mark.parametrize("generations", [1, slow(6)])
def test_no_statement_is_false_about_a_shipped_method(name, generations):
    case = SHIPPED[name]
    result = pepcert.certify(case.scenario())
    assert result.decrease == pepcert.certify(name).decrease
    assert violations(case, result, str(result), generations) == set()


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("nc-pdhg-nonlinear", "grad_y h(x_bar, y_bar)", "grad_y h(x_bar, y)"),
        ("nc-pure-cd", "w * (", "2 * ("),
        ("nc-pure-cd", "rows[i](", "("),
    ],
)
def test_the_judge_finds_a_printed_iteration_that_was_made_wrong(name, old, new):
    case = SHIPPED[name]
    result = pepcert.certify(case.scenario())
    assert old in str(result)
    assert "iteration" in violations(case, result, str(result).replace(old, new), 1)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("nc-spdhg-nonlinear", "constant 1.5 for h", "constant 2 for h"),
        ("nc-spdhg-nonlinear", "and 1 for h[i]", "and 2 for h[i]"),
        ("nc-spdhg-nonlinear", "(L = 0.5) in X", "(L = 1) in X"),
        ("nc-pure-cd", "w_j <= 3", "w_j <= 4"),
    ],
)
def test_the_judge_finds_a_class_that_is_printed_wider_than_it_was_declared(name, old, new):
    case = SHIPPED[name]
    declared, text = Declaration(case.functions[0]), str(pepcert.certify(case.scenario()))

    def misprints(text):
        return list(constants.misprints(Statement(text, declared, case.state), declared))

    assert misprints(text) == []
    assert len(misprints(text.replace(old, new))) == 1


def test_the_judge_holds_a_diverging_problem_to_its_class():
    declaration = [
        *spaces(2),
        "problem.saddle('phi', 'X', 'Y', lipschitz_x=1, lipschitz_y=1, mu_y=0.5, cross=1,"
        " block_cross=0.5)",
        "problem.coupling('A', 'X', 'Y', norm=1, overlap=1)",
    ]
    lines = [
        "pull, push = problem.phi.grad_x(x, y), problem.phi.grad_y(x, y)",
        "return x - p.step * (pull + problem.A.T(y)), y + p.step * (push + problem.A(x))",
    ]
    case = method(declaration, lines, STATE, {"step": 3}, {})
    certificate = pepcert.refute(case.scenario()).certificate.to_dict()

    def faults(evidence):
        changed = certificate | {"evidence": evidence}
        return list(examples.divergence_faults(case, Declaration(case.functions[0]), None, changed))

    def with_(pattern=(1,), **changes):
        """A problem of the class on which x grows fourfold, but for the changes."""
        matrices = {"x": [[-1, 0], [0, -1]], "y": [[1]], "xy": [[0, 0]]} | changes
        matrices = {k if k == "A" else f"phi.{k}": rows for k, rows in matrices.items()}
        return {
            "dimensions": {"X": [1, 1], "Y": [1]},
            "matrices": {"A": [[1, 0]]} | matrices,
            "patterns": {"A": [pattern]},
        }

    assert faults(certificate["evidence"]) == []
    certificate["claim"]["growth"] = "2"
    assert faults(with_()) == []
    assert faults(with_(x=[[-2, 0], [0, -1]])) == ["phi.x is not in its class"]
    assert faults(with_(y=[[0.4]])) == ["phi.y is not in its class"]
    assert faults(with_(x=[[0, 1], [1, 0]])) == ["phi is no sum over the blocks"]
    assert faults(with_(xy=[[0.6, 0]])) == ["phi.xy is above a cross constant"]
    assert faults(with_(pattern=[2])) == ["A is not 0 outside its pattern"]
    assert faults(with_(pattern=[1, 2])) == ["a row of A is not touched by 1 to 1 blocks"]
    (calm,) = faults(with_(x=[[0.5, 0], [0, 0.5]], y=[[0.5]], A=[[0, 0]]))
    assert "grows by 0.25 only" in calm


def test_the_judge_finds_copies_of_a_block_of_y_that_leave_the_class(monkeypatch):
    declaration = [
        "problem.space('X')",
        "problem.space('Y', maximise=True, blocks=4)",
        "problem.saddle('phi', 'X', 'Y', lipschitz_x=1, lipschitz_y=1, mu_x=.5, mu_y=.5, cross=1)",
    ]
    lines = [
        "pull, push = problem.phi.grad_x(x, y), problem.phi.grad_y(x, y)",
        "i = problem.draw_block()",
        "return x - p.step / 4 * pull, y.replace(i, y[i] + p.step * push[i])",
    ]
    case = method(declaration, lines, STATE, {"step": 3}, {})

    def faults():
        certificate = pepcert.refute(case.scenario()).certificate.to_dict()
        declared = Declaration(case.functions[0])
        return list(examples.divergence_faults(case, declared, None, certificate))

    assert faults() == []
    for module in (quadratic, climb):
        monkeypatch.setattr(module, "blocked_space", lambda _: "Y")
    assert faults() == ["phi.xy is above a cross constant"]


def with_half_the_cross(start, facts, *arguments):
    start(facts, *arguments)
    facts.cross /= 2


def with_half_the_block_cross(bound, facts, block):
    return bound(facts, block) / 2


def with_one_block_less_in_a_row(coupling_facts, layout, name):
    """Only the inequalities get that overlap. The statement has the true one."""
    most = layout.setting.overlap(name)
    with pytest.MonkeyPatch.context() as wrong:
        wrong.setattr(Setting, "overlap", lambda *_: most - 1 if most > 1 else most)
        return list(coupling_facts(layout, name))


def with_the_weights_of_the_rows(image, layout, which, of, vector):
    """The drawn block's image is taken for what `A.weighted` would make of it."""
    found = image(layout, which, of, vector)
    return found if which is Map.ADJOINT else (found[0], *found[3:], {}, {})


STRONG = {"question": "rate", "saddle": "strong"}
SPARSE = {"question": "rate", "sparse": "weighted", "blocks": "uniform"}
#: What is made wrong in pepcert, how, and the features of the methods that show it.
MUTATIONS = {
    "the cross constant": ((saddle_facts._Facts, "__init__", with_half_the_cross), STRONG),
    "the cross constant of a block": (
        (saddle_facts._Facts, "_block_bound", with_half_the_block_cross),
        STRONG | {"summands": "block-cross", "blocks": "uniform"},
    ),
    "the overlap": ((Sparse, "coupling_facts", with_one_block_less_in_a_row), SPARSE),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MUTATIONS)
def test_the_judge_finds_a_false_statement_of_a_model_that_was_made_wrong(name, monkeypatch):
    mutation, features = MUTATIONS[name]
    with monkeypatch.context() as wrong:
        mutate(wrong, *mutation)
        cases = (written(PLAIN | features, seed) for seed in range(40))
        case = next(each for each in cases if "proved" in dict(heard(each, 0, 20, 8).faults))
    record = heard(case, 0, 20, 8)
    assert record.faults == []
    assert record.tested & {"proved", "divergence"}


@pytest.mark.slow
def test_the_judge_finds_nc_pure_cd_certified_without_its_weights(monkeypatch):
    case = nc_pure_cd(3, 3, weighted="", step=0.35, dual_step=0.4)
    assert pepcert.certify(case.scenario()).verdict != "certified"
    mutate(monkeypatch, Sparse, "image", with_the_weights_of_the_rows)
    result = pepcert.certify(case.scenario())
    assert "proved" in violations(case, result, str(result), 25)
