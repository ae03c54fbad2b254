"""The judge on noise, on whole sums and on a declared start: its problems are true, and do harm."""

import re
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
from judge.runs import Run, Vector
from judge.statement import Statement
from judge.test_judge import PLAIN, method, mutate, violations
from pepcert.exact.forms import Inequality, total
from pepcert.model import layout, noise, whole
from pepcert.proof.quadratic import Quadratic
from pepcert.report.names import Names
from pepcert.report.wording import Wording
from pepcert.statement import conclusions
from pepcert.statement.operations import OPERATIONS
from pepcert.statement.setting import Setting

X = "problem.space('X')"
BELOW = "problem.bounded_below()"
SMOOTH = "problem.function('f', 'X', ('smooth', 1))"
STRONG = "('smooth-strongly-convex', 0.1, 1)"


def summed(classes, terms=2, more=""):
    return f"problem.finite_sum('f', 'X', {classes}, terms={terms}{more})"


def problems(declaration, dimension, is_quadratic):
    declared = Declaration(method([X, *declaration], ["pass"], {}, {}, {}).functions[0])
    genes = Genes(np.random.default_rng(0), 200)
    return population(declared, genes, dimension, is_quadratic, False)


def on_a_line(problem):
    """Points of a space with one coordinate, close together near the centre, and far beyond."""
    steps = np.concatenate([np.linspace(-4, 4, 1601), np.geomspace(4, 3000, 400)])
    return problem.centre["X"] + np.unique([steps, -steps])[:, None, None]


@pytest.mark.parametrize("is_quadratic", [False, True])
def test_a_concrete_objective_has_its_infimum_though_its_terms_have_none(is_quadratic):
    other = "problem.function('g', 'X', ('nonconvex',))"
    problem = problems([summed("('smooth', 1)"), other, BELOW], 1, is_quadratic)
    x, kept = on_a_line(problem), problem.belongs
    f, g = problem.terms["f"].value(problem.spread(x)) / 2, problem.terms["g"].value(x)
    gaps = ((f + g).min(0) - problem.infimum)[kept]
    assert gaps.min() > -1e-6
    assert np.median(gaps) < 1e-3
    assert (f.min(0)[kept] < -1e4).any()
    assert (g.min(0)[kept] < -1e4).any()
    assert is_quadratic or (problem.infimum < (f + g)[len(x) // 2] - 0.1)[kept].any()


@pytest.mark.parametrize(("absolute", "relative"), [(0.25, 0), (0, 0.5), (0.1, 0.25)])
def test_a_concrete_sum_reaches_its_variance_and_only_its_mean_is_convex(absolute, relative):
    more = f", mean=[('strongly-convex', 0.25)], variance={absolute}, relative_variance={relative}"
    problem = problems([summed("('smooth', 1)", 3, more)], 1, False)
    x, kept = on_a_line(problem), problem.belongs
    slopes = problem.terms["f"].grad(problem.spread(x), 0)[:, kept]
    bends = np.diff(slopes, axis=0) / np.diff(x, axis=0)[:, kept].clip(1e-6)
    bends = bends[np.diff(x[:, 0, 0]) > 1e-6]
    share = slopes.var(-1) / (absolute + relative * slopes.mean(-1) ** 2 + 1e-9)
    assert kept.mean() > 0.9
    assert 0.99 < share.max() < 1 + 1e-6
    assert bends.mean(-1).min() == pytest.approx(0.25, abs=1e-4)
    assert -1 - 1e-4 < bends.min() < (0 if absolute else 0.1)


def test_a_concrete_sum_of_operators_turns_and_meets_what_is_assumed_of_its_mean():
    more = ", variance=0.25, relative_variance=0.5"
    problem = problems([summed("('lipschitz', 1)", 2, more), "problem.weak_mvi(-0.5)"], 2, True)
    z = 3.0 ** np.arange(-2, 6)[:, None, None] * np.random.default_rng(1).normal(size=(50, 1, 1, 2))
    table = problem.terms["f"].grad(problem.spread(problem.centre["X"] + z), 0)
    entries = table.reshape(*table.shape[:-1], 2, 2)[:, :, problem.belongs]
    v = entries.mean(-2)
    assert (entries.var(-2).sum(-1) <= 0.25 + 0.5 * (v * v).sum(-1) + 1e-9).all()
    assert ((v * z).sum(-1) + 0.5 * (v * v).sum(-1)).min() > -1e-7
    assert (v * z).sum(-1).min() < -1


@pytest.mark.parametrize("skew", [0.5, 0.9])
def test_the_entries_of_concrete_noise_are_unbiased_and_independent_with_their_own_bounds(skew):
    lines = ["return problem.estimate(t, variance=1, relative_variance=2) - t,"]
    case = method([X, summed(STRONG)], lines, {"t": "X_table"}, {}, {})
    problem = problems([summed(STRONG)], 1, True)
    start = {"t": Vector(problem, "X_table", np.array([[0.0, 2.0]]))}
    run = Run(case, problem, lambda k: {}, start, lambda *call: np.ones(2), skew=skew)
    a, b = np.moveaxis(run.state(1)["t"].array, -1, 0)
    moments = [run.expected(each).item() for each in (a, b, a * b, a * a, b * b, a * a * b * b)]
    assert moments == pytest.approx([0, 0, 0, 1, 9, 9])


def case_of(declaration, lines, state=(), step=0.5, **keys):
    case = method([X, *declaration], lines, {"x": "X", **dict(state)}, {"step": step}, {})
    return replace(case, keys=case.keys | keys)


PAGE = case_of(
    [summed("('smooth', 1)"), BELOW],
    [
        "problem.start(g, problem.f.grad(x))",
        "new, i = x - p.step * g, problem.draw_term()",
        "corrected = g + problem.f[i].grad(new) - problem.f[i].grad(x)",
        "return new, problem.draw(0.5, 0.5).pick(problem.f.grad(new), corrected)",
    ],
    {"g": "X"},
)
DOUGLAS_RACHFORD = case_of(
    [SMOOTH, "problem.function('g', 'X', ('nonconvex',))", BELOW],
    [
        "a = problem.f.prox(x, p.step)",
        "b = problem.g.prox(2 * a - x, p.step)",
        "problem.residual((a - b) / p.step)",
        "return x + b - a,",
    ],
    step=0.4,
)
NOISY = case_of(
    [SMOOTH, BELOW], ["return x - p.step * problem.estimate(problem.f.grad(x), variance=1),"]
)
SGD = case_of([summed(STRONG)], ["return x - p.step * problem.f[problem.draw_term()].grad(x),"])
DIANA = case_of(
    [summed(STRONG)],
    [
        "sent = problem.estimate(problem.f.each(x) - h, relative_variance=1)",
        "return x - p.step * (h + sent).mean(), h + sent / 2",
    ],
    {"h": "X_table"},
)
ROUGH_START = case_of(
    [f"problem.function('f', 'X', {STRONG})"],
    [
        "problem.start(g, problem.estimate(problem.f.grad(x), variance=1))",
        "return x - p.step * g, problem.f.grad(x - p.step * g)",
    ],
    {"g": "X"},
)
SHRINKING = {"for_all": [], "iterations": "all", "bound": "4/(k + 1)", "offset": "1/2"}


def with_the_least_floor(scenario):
    return pepcert.certify(scenario, floor="least")


def after_two(scenario):
    return pepcert.bound(scenario, 2, measure="distance")


def for_every_k(scenario):
    return pepcert.prove(scenario.replace(claim=SHRINKING))


#: A method, the question, a change of the printed statement, and a row that is then false.
FALSIFIED = {
    "no start": (PAGE, pepcert.certify, r"\n  start .*", "", "proved"),
    "another start": (PAGE, pepcert.certify, r"(start +g = )", r"\g<1>2 ", "start"),
    "W at any state": (PAGE, pepcert.certify, " at the start", "", "proved"),
    "no infimum in V": (DOUGLAS_RACHFORD, pepcert.certify, r", and the values.*", "", "proved"),
    "no residual in W": (DOUGLAS_RACHFORD, pepcert.certify, r"F\* \+ R", "F*", "proved"),
    "a decrease's floor": (NOISY, with_the_least_floor, r"(<= V \+ )", r"\g<1>0.5 ", "proved"),
    "the floor of the mean": (NOISY, with_the_least_floor, r"(N\) \+ )", r"\g<1>0.01 ", "bound"),
    "an offset for every k": (NOISY, for_every_k, r"\S+( for every)", r"0.001\1", "bound"),
    "a rate's floor": (SGD, pepcert.rate, r"sigma\^2\n", "sigma^2 / 4\n", "proved"),
    "a bound's noise": (SGD, after_two, r"sigma\^2\n", "sigma^2 / 2\n", "bound"),
    "a larger variance": (DIANA, pepcert.rate, r"noise\(", "noise(2 ", "iteration"),
    "a start without noise": (ROUGH_START, after_two, r"(bound .*) \+ \S+", r"\1", "bound"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FALSIFIED)
def test_the_judge_finds_a_statement_that_was_made_false(name):
    case, ask, old, new, row = FALSIFIED[name]
    result = ask(case.scenario())
    text = str(result)
    assert re.search(old, text)
    assert violations(case, result, text, 3) == set()
    assert row in violations(case, result, re.sub(old, new, text), 8)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (r"at most 0.25", "at most 0.5"),
        (r"\+ 0.5 \|", "+ |"),
        (r"\n +at every point.*", ""),
        (r"itself is smooth \(L = 0.5", "itself is smooth (L = 1"),
        (r"itself is smooth", "itself is Lipschitz"),
        (r"\n +f has a finite infimum.*", ""),
    ],
)
def test_the_judge_finds_an_assumption_on_the_whole_that_is_not_printed_as_declared(old, new):
    more = ", mean=[('smooth', 0.5)], variance=0.25, relative_variance=0.5"
    case = case_of([summed("('smooth', 1)", 2, more), BELOW], SGD.source.split("\n    ")[-1:])
    declared, text = Declaration(case.functions[0]), str(pepcert.bound(case.scenario(), 1))

    def misprints(text):
        return list(constants.misprints(Statement(text, declared, case.state), declared))

    assert misprints(text) == []
    assert len(misprints(re.sub(old, new, text))) == 1


def test_the_judge_replays_a_worst_case_whose_start_and_residual_share_a_gradient():
    lines = [
        "problem.start(old, x - problem.f.grad(x) / 2)",
        "y = x + (x - old) / 2",
        "return y - p.step * problem.f.grad(y), x",
    ]
    case = case_of([f"problem.function('f', 'X', {STRONG})"], lines, {"old": "X"})
    record = heard(replace(case, options={"iterations": 2, "measure": "residual", "at": "last"}))
    assert record.faults == []
    assert "worst case" in record.tested


def divergence_faults(case, result, declared=None):
    declared = declared or Declaration(case.functions[0])
    statement = Statement(str(result), declared, case.state)
    return list(examples.divergence_faults(case, declared, statement, result.certificate.to_dict()))


def test_the_judge_holds_a_diverging_problem_to_what_is_assumed_of_the_whole(monkeypatch):
    case = case_of([summed("('smooth', 1)")], ["return x - p.step * problem.f.grad(x),"])
    result = pepcert.refute(case.scenario())

    def under(*declaration):
        return divergence_faults(
            case, result, Declaration(case_of(declaration, ["0"]).functions[0])
        )

    assert divergence_faults(case, result) == []
    assert under(summed("('smooth', 1)"), BELOW) == ["the objective is not bounded below"]
    assert under(summed("('smooth', 1)", 2, ", mean=[('convex',)]")) == [
        "the mean f is not in its class"
    ]
    monkeypatch.setattr(Quadratic, "is_unbounded", lambda _: False)
    assert divergence_faults(case, pepcert.refute(case.scenario())) == [
        "the objective is unbounded below, and the note differs"
    ]


def with_the_infimum_above(facts, *arguments):
    for fact in facts(*arguments):
        is_bound = fact.name.startswith("bounded below (")
        opposite = Inequality(total([(-1, fact.inequality.form)]))
        yield fact._replace(inequality=opposite) if is_bound else fact


def with_a_third(original, *arguments):
    found = original(*arguments)
    return found and found / 3


def with_a_quarter_of_the_variance(facts, at, space):
    """Only the inequalities get that. The statement has the true one."""
    bound = at.setting.variance(at.setting.trace.finite_sum)
    less = type(bound)(*(part / 4 for part in bound))
    with pytest.MonkeyPatch.context() as wrong:
        wrong.setattr(Setting, "variance", lambda *_: less)
        return list(facts(at, space))


def with_later_answers(before, gram, query):
    own = {k for k, leaf in enumerate(gram.leaves) if getattr(leaf.origin, "query", 0) is query}
    return set(range(len(gram.leaves))) - own


def with_four_times_the_entries(facts, gram, setting):
    count = setting.blocks(setting.trace.table)
    with pytest.MonkeyPatch.context() as wrong:
        wrong.setattr(Setting, "blocks", lambda *_: 4 * count)
        return list(facts(gram, setting))


def with_a_quarter_of_the_noise(answer, operation, model, line, inputs):
    return tuple({k: c / 2 for k, c in v.items()} for v in answer(operation, model, line, inputs))


def with_the_classes_of_the_mean(kinds, setting, name):
    return {**kinds(setting, name), **setting.mean_kinds(name)}


def with_no_start(start, words):
    return []


def with_four_times_the_floor(with_floor, conclusion, floor):
    found = with_floor(conclusion, floor)
    return replace(found, goals=with_floor(conclusion, floor and 4 * floor).goals)


def with_four_times_the_variance(variance, at):
    return total([(4, variance(at))])


UNSOLVED = {"infimum": "bounded-below", "class": "smooth"}
CHAIN = {"question": "chain", "initial": "distance"}
#: What is made wrong in pepcert, how, and the features of the methods that show it.
MUTATIONS = {
    "the sign of the lower bound": (
        (whole, "_of_the_objective", with_the_infimum_above),
        UNSOLVED | {"measure": "objective", "initial": "objective", "partner": "prox"},
    ),
    "the factor of the lower bound": (
        (whole, "_greatest_curvature", with_a_third),
        UNSOLVED | {"measure": "residual", "initial": "objective"},
    ),
    "the variance of the terms": (
        (whole, "_of_the_variance", with_a_quarter_of_the_variance),
        {"question": "rate", "sum": "sampled", "variance": "absolute"},
    ),
    "the variance of an estimate": (
        (type(OPERATIONS["relative_noise"]), "answer", with_a_quarter_of_the_noise),
        CHAIN | {"noise": "relative"},
    ),
    "the answers that come after the noise": (
        (noise, "_before", with_later_answers),
        {"noise": "absolute", "error": "absolute", "initial": "distance"},
    ),
    "the mean of independent entries": (
        (noise, "_of_estimates", with_four_times_the_entries),
        {"question": "rate", "model": "symmetric", "sum": "full"}
        | {"noise": "absolute", "target": "table"},
    ),
    "the classes of a mean": (
        (Setting, "kinds", with_the_classes_of_the_mean),
        {"question": "rate", "class": "smooth", "sum": "sampled", "mean": "smooth"},
    ),
    "the printed start": (
        (Wording, "start", with_no_start),
        CHAIN | {"memory": "gradient", "begin": "oracle"},
    ),
    "the floor of a decrease": (
        (conclusions, "with_floor", with_four_times_the_floor),
        UNSOLVED | {"question": "decrease", "noise": "absolute", "floor": "least"},
    ),
    "the variance at the solution": (
        (layout.Layout, "variance", with_four_times_the_variance),
        CHAIN | {"sum": "sampled"},
    ),
}


@pytest.mark.parametrize("name", [slow(name) for name in MUTATIONS])
def test_the_judge_finds_a_false_statement_of_a_pepcert_that_was_made_wrong(name, monkeypatch):
    mutation, features = MUTATIONS[name]

    def is_caught(case):
        return bool(dict(heard(case, 1, 10, 8).faults).keys() & {"bound", "proved"})

    with monkeypatch.context() as wrong:
        mutate(wrong, *mutation)
        case = next(filter(is_caught, (written(PLAIN | features, seed) for seed in range(30))))
    assert heard(case, 1, 20, 8).faults == []


EVERY = {"question": "every-theorem", "initial": "distance"}
#: A kind of claim, and the features of methods that are simple enough to get it.
CLAIMS = {
    "a theorem with floor": {"question": "theorem", "sum": "sampled"},
    "a theorem with noise": EVERY | {"sum": "sampled", "schedule": "formula"},
    "a theorem with offset": EVERY
    | UNSOLVED
    | {"noise": "absolute", "measure": "residual", "initial": "objective", "at": "best"},
    "a lyapunov with floor": {"question": "decrease", "floor": "wide", "error": "absolute"},
}


@pytest.mark.parametrize("kind", [slow(kind) for kind in CLAIMS])
def test_the_generator_gets_each_kind_of_claim_with_noise_proved_and_tested(kind):
    for seed in range(20):
        record = heard(written(PLAIN | CLAIMS[kind], seed), seed, 10, 12)
        assert record.faults == []
        if kind in record.tested:
            return
    pytest.fail(f"{kind} was not tested")


def test_the_judge_finds_a_subgradient_that_is_printed_after_the_noise(monkeypatch):
    lines = ["return x - p.step * problem.estimate(problem.f.grad(x), variance=1),"]
    case = case_of(["problem.function('f', 'X', ('lipschitz-convex', 1))"], lines)
    result = after_two(case.scenario())
    assert violations(case, result, str(result), 1) == set()
    monkeypatch.setattr(Names, "needs_own_line", lambda _, line: line.anew)
    assert violations(case, result, str(after_two(case.scenario())), 1) == {"iteration"}


def as_if_unique(history, leaf):
    """A prox with ties is taken to be a function of its input."""
    inputs, queries = history(leaf)
    return inputs, [each for each in queries if not each.line.op.is_proximal]


def test_the_judge_finds_a_tie_in_a_prox_that_is_taken_to_ignore_the_noise(monkeypatch):
    lines = [
        "jolt = problem.estimate(x, variance=1) - x",
        "y = problem.f.prox(x, p.step)",
        "problem.residual(m)",
        "return y, problem.f.grad(y) + jolt",
    ]
    case = case_of([SMOOTH, BELOW], lines, {"m": "X"}, step=1)
    case = replace(case, options={"iterations": 1})

    def found():
        result = pepcert.bound(case.scenario(), 1, initial="objective", at="last")
        return violations(case, result, str(result), 25)

    assert found() == set()
    mutate(monkeypatch, noise, "_history", as_if_unique)
    assert found() == {"bound"}
