"""The exact model, held against concrete problems, PEPit and the NumPy solvers."""

import numpy as np
import pytest
from PEPit import PEP
from PEPit.tools.expressions_to_matrices import expression_to_matrices
from support import EVERY_CLASS, backward_steps, example, slow

import pepcert
from numeric_solvers.presets import PRIMAL_DUAL
from pepcert.algorithms.nc_pure_cd import sparse_saddle_point
from pepcert.exact.forms import Inequality, dot
from pepcert.model.model import build_model
from pepcert.search.refutations.batch import Shape
from pepcert.statement.declarations import Map
from pepcert.statement.trace import next_state
from pepcert.trials.bridge import Bridge
from pepcert.trials.concrete import placed
from pepcert.trials.instances import instances
from pepcert.trials.realisation import Realisation

LOOK = {"lyapunov": "lookahead"}


@pepcert.algorithm(
    pepcert.problems.block_saddle_point,
    parameters=[],
    state={"x": "X", "y": "Y", "image": "Y", "pull": "X"},
)
def late_measure(problem, p, x, y, image, pull):
    """It keeps A x and A^T y as state, and its point depends on a draw."""
    y_bar = problem.g.prox(y + (image - problem.g2.grad(y)) / 2, 0.5)
    start = problem.draw(0.25, 0.75).pick(x - pull / 3, x - problem.A.T(y_bar) / 3)
    x_bar = problem.f.prox(start, 1 / 3)
    i = problem.draw_block()
    x_next = x.replace(i, x_bar[i])
    return x_next, y_bar, problem.A(x_next), problem.A.T(y_bar)


LATE = pepcert.load_scenario(
    {
        "algorithm": late_measure,
        "blocks": 2,
        "rho": -0.1,
        "lipschitz_g2": 1.5,
        "block_norm": 0.7,
        "norm": 0.9,
    }
)
#: The tests of bounds and of finite sums cover the others.
CONSTANT = [
    k
    for k in pepcert.shipped_scenarios()
    if not (s := pepcert.load_scenario(k)).varying and not s.trace.table
]
UNLISTED = ("nc-spdhg-74-blocks", "nc-pure-cd")


@pepcert.algorithm(sparse_saddle_point, parameters=[], state={"x": "X", "y": "Y", "old": "Y"})
def by_rows(problem, p, x, y, old):
    """It pushes with and without the weights, and has two variables on the rows."""
    y_bar = problem.g.prox(y + problem.A(x) - problem.g2.grad(old), 1)
    x_bar = problem.f.prox(x - problem.f2.grad(x) - problem.A.T(y_bar), 1)
    i = problem.draw_block()
    rows, A = problem.A.rows(i), problem.A
    push = A.weighted(A[i](x_bar[i] - x[i])) + A[i](x_bar[i] - x[i]) / 2
    moved = y_bar + push
    return x.replace(i, x_bar[i]), y.replace(rows, moved[rows]), old.replace(rows, y[rows]) - push


SPARSE = {"blocks": 4, "overlap": 3, "rho": -0.1, "block_norm": 0.7, "norm": 0.9}
SPARSE |= {"lipschitz_f2": 0.5, "lipschitz_g2": 0.5}
SCENARIOS = [
    *((pepcert.load_scenario(n, **LOOK), "enumerated") for n in CONSTANT if n not in UNLISTED),
    (example(depth=2, **LOOK), "enumerated"),
    (example(blocks=3, block_norm=[0.5, 1, 2], norm=2.1, rho=0.05), "enumerated"),
    (example(blocks=3, norm=1.3, f="convex"), "symmetric"),
    (example(blocks=4, norm=1, block_norm=None, error_bound=0.2), "symmetric"),
    (example(blocks=1), "symmetric"),
    (LATE, "enumerated"),
    (LATE.replace(blocks=3), "symmetric"),
    (pepcert.load_scenario("nc-pdhg", blocks=2, **LOOK), "enumerated"),
    (pepcert.load_scenario("gradient-descent", mu=1, **LOOK), "enumerated"),
    (pepcert.load_scenario("douglas-rachford", mu=1, **LOOK), "enumerated"),
    *(
        (pepcert.load_scenario(n), "symmetric")
        for n in ("nc-spdhg-smooth", "spdhg", "coordinate-descent")
    ),
    *((pepcert.load_scenario(n), "symmetric") for n in ("nc-pure-cd", "nc-spdhg-nonlinear")),
    (pepcert.load_scenario({"algorithm": by_rows, **SPARSE}), "symmetric"),
    *((backward_steps(kind), "enumerated") for kind in EVERY_CLASS),
]
IDS = [f"{k}-{scenario.algorithm}" for k, (scenario, _) in enumerate(SCENARIOS)]
#: Looking ahead with a saddle term makes the largest models.
CASES = [slow(*k) if k[0].trace.saddles and k[1] == "enumerated" else k for k in SCENARIOS]


def realised(model, count=18):
    generator = np.random.default_rng(5)
    problems = list(instances(model.layout.setting, count, generator))
    assert len(problems) == count
    for problem in problems:
        assert all(np.abs(part).max() > 0 for part in problem.solution.values())
        states = problem.fixed_state + generator.normal(size=(problem.shape.state_size, 6))
        yield problem, states, Realisation(model, model.after, problem, states)


@pytest.mark.parametrize(("scenario", "layout"), CASES, ids=IDS)
def test_every_inequality_holds_on_concrete_problems(scenario, layout):
    model = build_model(scenario, layout)
    for _, _, at in realised(model):
        slack = 1e-8 * max(1, *(np.abs(leaf).max() for leaf in at.leaves)) ** 2
        for name, fact in model.after.inequalities.items():
            if isinstance(fact, Inequality):
                values = at.value(fact.form)
                assert (-np.abs(values) if fact.equality else values).min() >= -slack, name
            else:
                size = range(fact.size)
                matrices = np.array([[at.value(fact.entry(i, j)) for j in size] for i in size])
                assert np.linalg.eigvalsh(matrices.T).min() >= -slack, name


@pytest.mark.parametrize(("scenario", "layout"), SCENARIOS, ids=IDS)
def test_the_later_terms_are_the_terms_at_the_next_state(scenario, layout):
    model = build_model(scenario, layout)
    for problem, states, at in realised(model, 6):
        following, residuals = problem.step(states)
        chances = [p for p, _ in problem.shape.outcomes]
        afterwards = [Realisation(model, model.before, problem, each) for each in following]
        size = 1e-7 * max(1, *(np.abs(leaf).max() for leaf in at.leaves)) ** 2
        for name, term in model.now.items():
            expected = sum(
                p * after.value(term) for p, after in zip(chances, afterwards, strict=True)
            )
            assert at.value(model.later[name]) == pytest.approx(expected, abs=size), name
        residual = sum(p * (vector**2).sum(axis=0) for p, vector in residuals)
        assert at.value(model.residual) == pytest.approx(residual, abs=size)
        origin = 0 if scenario.trace.bounded_below else problem.fixed_state
        assert at.value(model.distance) == pytest.approx(((states - origin) ** 2).sum(axis=0))


@pytest.mark.parametrize("layout", ["symmetric", "enumerated"])
def test_w_and_the_terms_mean_what_their_names_say(layout):
    every = {"sum |A[i](x[i])|^2": 1, "<y, A(x)>": 10, "|A(x)|^2": 100, "|x|^2": 1000}
    model = build_model(example(blocks=3, gamma_x=0.3, lyapunov_function=every), layout)
    for problem, states, at in realised(model, 6):
        x, y = ((states - problem.fixed_state)[part] for part in problem.shape.state.values())
        a = problem.matrices["A"]
        images = [a[:, part] @ x[part] for part in problem.shape.blocks["X"]]
        parts = (
            sum((v**2).sum(0) for v in images),
            (y * (a @ x)).sum(0),
            ((a @ x) ** 2).sum(0),
            (x**2).sum(0),
        )
        assert at.value(model.now["given V"]) == pytest.approx(np.dot([1, 10, 100, 1000], parts))
        assert at.value(model.weight) == pytest.approx(3 / 0.6 * (x**2).sum(0) + (y**2).sum(0))


@pytest.mark.parametrize("name", PRIMAL_DUAL)
def test_a_step_of_the_proofs_model_is_a_step_of_the_numpy_solver(name):
    scenario = pepcert.load_scenario(name, blocks=3, gamma_x=0.4, alpha=0.6)
    model = build_model(scenario, "enumerated")
    for problem, states, at in realised(model):
        solved, residual = Bridge(problem, PRIMAL_DUAL[name]).step(states[:, 0])
        sizes = [*problem.shape.dimensions["X"], *problem.shape.dimensions["Y"]]
        assert solved.shape[1] == len(model.branches) == (1 if name == "nc-pdhg" else 3)
        for k, (_, values) in enumerate(model.branches):
            following = next_state(scenario.trace, values)
            parts = map(at.vector, (*following["x"], *following["y"]), sizes)
            traced = (np.concatenate(list(parts)) + problem.fixed_state)[:, 0]
            assert np.abs(traced - solved[:, k]).max() <= 1e-12 * max(1, np.abs(traced).max())
        assert at.value(model.residual)[0] == pytest.approx(residual, rel=1e-9)


def direction(expression):
    """A PEPit expression as a unit vector, or None if it is zero."""
    gram, values, _ = expression_to_matrices(expression)
    vector = np.concatenate([gram.ravel(), values])
    return vector / np.linalg.norm(vector) if np.linalg.norm(vector) > 1e-12 else None


def assert_same_directions(ours, theirs, signed):
    ours, theirs = ([d for d in map(direction, side) if d is not None] for side in (ours, theirs))
    assert len(ours) == len(theirs)
    if ours:
        cosines = np.array(ours) @ np.array(theirs).T
        cosines = cosines if signed else np.abs(cosines)
        assert min(cosines.max(axis=0).min(), cosines.max(axis=1).min()) > 1 - 1e-12


@pytest.mark.parametrize(
    "scenario",
    [
        slow(s) if s.trace.saddles and s.lyapunov == "lookahead" else s
        for s, layout in SCENARIOS
        if layout == "enumerated" and s.depth == 1 and not s.trace.bounded_below  # which it refuses
    ],
)
def test_the_exact_inequalities_are_those_that_pepit_generates(scenario):
    program = pepcert.pepit_program(scenario)
    model, (scalars, matrices) = program._model, program._constraints()
    space_of = {
        id(p): leaf.space for p, leaf in zip(program._leaves, model.layout.gram.leaves, strict=True)
    }
    for constraint in scalars:  # products across blocks are constrained to be zero
        weights = constraint.expression.decomposition_dict
        for key in [
            k for k in weights if isinstance(k, tuple) and space_of[id(k[0])] != space_of[id(k[1])]
        ]:
            del weights[key]
    facts = model.after.inequalities.values()
    for equality in (False, True):
        ours = [
            -program._expression(f.form)
            for f in facts
            if isinstance(f, Inequality) and f.equality == equality
        ]
        theirs = [
            c.expression for c in scalars if (c.equality_or_inequality == "equality") == equality
        ]
        assert_same_directions(ours, theirs, signed=not equality)
    if "block_norm" in dict(scenario.given):  # else PEPit repeats the whole bound for each block
        entries = [
            program._expression(f.entry(i, j))
            for f in facts
            if not isinstance(f, Inequality)
            for i in range(f.size)
            for j in range(f.size)
        ]
        assert_same_directions(
            entries, [e for m in matrices for e in m.matrix_of_expressions.ravel()], signed=True
        )


def test_a_pepit_user_can_carry_on_with_the_program():
    # Theorem 2 gives E W+ + 0.0275 |D|^2 <= W at this point, and stationary points make it tight.
    program = pepcert.pepit_program(example(alpha=0.5))
    assert isinstance(program, PEP)
    assert {"x[1]", "y", "y_bar", "x_bar[2]", "y_next@2", "x_next@1[2]"} <= program.points.keys()
    terms = program.expressions
    program.set_initial_condition(terms["W"] <= 1)
    program.set_performance_metric(terms["W_next"] + 0.0275 * terms["residual"])
    assert program.solve(verbose=0, solver="CLARABEL") == pytest.approx(1, abs=1e-4)


def test_a_potential_never_compares_an_iterate_with_the_solution():
    names = [
        n for n in build_model(example(**LOOK)).after.inequalities if n.startswith("potential")
    ]
    assert len(names) == 3 * 6
    assert not any("*" in name for name in names)


def test_a_potential_ties_only_prox_calls_with_the_same_step():
    @pepcert.algorithm(
        lambda p: p.function("f", p.space("X"), "nonconvex"), parameters=[], state={"x": "X"}
    )
    def step(problem, p, x):
        return problem.f.prox(problem.f.prox(x, 1), 2) + problem.f.prox(x, 2) - x

    model = build_model(pepcert.load_scenario({"algorithm": step}))
    assert len(model.layout.gram.terms["f", None].samples) == 3
    assert len(model.after.inequalities) == 2


def test_a_subgradient_is_not_assumed_to_be_the_one_that_a_prox_found():
    def declared(kind):
        @pepcert.algorithm(
            lambda p: p.function("f", p.space("X"), kind), parameters=[], state={"x": "X"}
        )
        def step(problem, p, x):
            point = problem.f.prox(x, 1)
            problem.residual(problem.f.grad(point) - (x - point))
            return point

        return build_model(pepcert.load_scenario({"algorithm": step})).residual.entries

    assert declared("convex")
    assert declared("monotone")
    assert not declared(("smooth", 1))


def test_an_inner_product_skips_nothing_but_zeros():
    form = dot(({0: 2}, {}, {1: 3}), ({1: 5}, {0: 1}, {1: 7}), [1, 1, 2])
    assert form.entries == {(0, 1): 10, (1, 1): 42}


@pytest.mark.parametrize(
    ("keys", "operator", "names"),
    [
        ({"norm": 3, "block_norm": None}, 3 * np.eye(4), ["norm A", "norm A^T", "norm dev A"]),
        ({"block_norm": 3}, 3 * np.ones((1, 4)), ["block norm A", "block norm A^T"]),
    ],
)
def test_the_symmetric_bounds_are_tight_on_extreme_operators(keys, operator, names):
    scenario, rows = example(blocks=4, **keys), len(operator)
    model, generator = build_model(scenario, "symmetric"), np.random.default_rng(0)
    matrices = {"f": np.eye(4), "g": np.eye(rows), "g2": np.zeros((rows, rows)), "A": operator}
    problem = placed(Shape(scenario.setting, {"X": [1] * 4, "Y": [rows]}), matrices, generator)
    at = Realisation(model, model.after, problem, generator.normal(size=(4 + rows, 3)))
    for name in names:
        assert at.value(model.after.inequalities[name].entry(0, 0)) == pytest.approx(0, abs=1e-9)


def test_a_finished_model_gives_the_same_answers_and_no_new_ones():
    model = build_model(example(), "enumerated")
    layout, count = model.layout, len(model.layout.gram.leaves)
    assert layout.image(Map.ADJOINT, "A", model.first.lines["y_bar"]) == model.first.lines["_3"]
    with pytest.raises(LookupError, match="not a vector of this model"):
        layout.image(Map.ADJOINT, "A", model.first.lines["y"])
    assert len(layout.gram.leaves) == count


def test_mixed_points_certify_a_point_that_lookahead_leaves_open():
    scenario = example(gamma_x=0.4, gamma_y=0.4, alpha=0.9, lyapunov="lookahead")
    assert pepcert.certify(scenario).verdict == "no-certificate"
    result = pepcert.certify(scenario.replace(lyapunov="mixed"))
    assert result.verdict == "certified"
    assert pepcert.crosscheck(result.certificate, instances=18).violations == 0


@pytest.mark.parametrize(("name", "count"), [("nc-spdhg", 4**3 - 4), ("nc-spdhg-smooth", 4**2 - 4)])
def test_mixed_points_hold_on_real_problems_and_never_split_a_function_of_all_blocks(name, count):
    scenario, generator = (
        pepcert.load_scenario(name, lyapunov="mixed", blocks=2),
        np.random.default_rng(0),
    )
    model = build_model(scenario)
    mixed = [fact.form for label, fact in model.after.inequalities.items() if "(mixed" in label]
    assert len(mixed) == count
    for problem in instances(scenario.setting, 12, generator):
        states = problem.fixed_state + generator.normal(size=(problem.shape.state_size, 20))
        at = Realisation(model, model.after, problem, states)
        assert min(at.value(form).min() for form in mixed) > -1e-8
