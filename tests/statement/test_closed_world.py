"""Every table knows each operation, and two features meet only where an argument covers them."""

import pytest
from meeting import CONVEX, method, terms

import pepcert
from pepcert.coq.operations import EXPORTS
from pepcert.report.measures import FORMULAS
from pepcert.report.operations import WORDS
from pepcert.statement.measures import INITIALS
from pepcert.statement.needs import Need
from pepcert.statement.operations import OPERATIONS
from pepcert.statement.operations.definition import NOTHING, Operation, Oracle
from pepcert.statement.operations.sampling import Sampling
from pepcert.tracing.vectors import called
from pepcert.trials.operations import TRIALS

ORACLES = {name: op for name, op in OPERATIONS.items() if isinstance(op, Oracle)}


def test_each_table_has_an_entry_for_all_that_it_is_about():
    assert WORDS.keys() == EXPORTS.keys() == OPERATIONS.keys()
    assert TRIALS.keys() == ORACLES.keys()
    assert FORMULAS.keys() == INITIALS.keys()


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operations_entries_have_all_that_it_can_need(name):
    op, words, export = OPERATIONS[name], WORDS[name], EXPORTS[name]
    is_sampling = isinstance(op, Sampling)
    if isinstance(op, Oracle):
        assert words.symbol or op.map
        assert words.call or (words.choice and op.exists({}))
        assert is_sampling or op.interpolates == "never" or TRIALS[name].excess
    if not isinstance(export, str):  # which is a refusal
        assert bool(export.body) != bool(export.conditions and export.about)
        assert bool(export.ask) == is_sampling
    assert export


def test_an_operation_that_coq_refuses_is_named(monkeypatch):
    monkeypatch.setitem(EXPORTS, "prox", "it is too hard")
    with pytest.raises(pepcert.InputError, match="does not cover the prox: it is too hard"):
        pepcert.export(pepcert.rate("proximal-point").certificate)


def declared(*calls, blocks=None):
    """A problem with the space X, from calls of `problem`'s methods."""

    def declare(problem):
        problem.space("X", blocks=blocks)
        for name, *arguments in calls:
            keys = arguments.pop() if isinstance(arguments[-1], dict) else {}
            getattr(problem, name)(*arguments, **keys)

    return declare


SUM = ("finite_sum", "f", "X", CONVEX, {"terms": 3})
SMOOTH = ("function", "f", "X", CONVEX)
UNSOLVED = ("smooth-bounded-below", 1)


def descent(problem, p, x):
    return x - problem.f.grad(x)


def measured(problem, p, x):
    problem.measure_at(x)
    return descent(problem, p, x)


def search(problem, p, x):
    return problem.f.line_search(x, problem.f.grad(x))


def mirror(problem, p, x):
    return problem.mirror(x, problem.f.grad(x))


def function(*classes, name="f", space="X"):
    return ("function", name, space, *classes)


#: The need that is not met, the problem, the step, and how the refusal begins.
REFUSED = [
    (Need.NO_FINITE_SUM, declared(SUM, ("weak_mvi", -0.1)), descent, "the weak MVI"),
    (Need.NO_FINITE_SUM, declared(SUM, ("error_bound", 1)), descent, "the error bound"),
    (Need.NO_FINITE_SUM, declared(SUM), measured, "problem.measure_at"),
    (Need.NO_FINITE_SUM, declared(SUM), mirror, "X: a mirror step"),
    (
        Need.NO_FINITE_SUM,
        declared(SUM, function("indicator", name="g")),
        lambda problem, p, x: problem.g.prox(descent(problem, p, x), 1),
        "g: the class indicator",
    ),
    (
        Need.NO_BLOCKS,
        declared(SMOOTH, blocks=2),
        lambda problem, p, x: x - problem.f.grad(x, relative_error=0.1),
        "X: an error",
    ),
    (Need.FUNCTION, declared(function(("lipschitz", 1))), search, "f: a line search"),
    (Need.SMOOTH, declared(function("convex")), search, "f: a line search"),
    (Need.ONLY_TERM, declared(SMOOTH, function(CONVEX, name="g")), search, "f: a line search"),
    (Need.SET, declared(SMOOTH), lambda problem, p, x: problem.f.lmo(x), "f: linear minimisation"),
    (
        Need.ONLY_CLASS,
        declared(function(UNSOLVED, "convex")),
        descent,
        "f: the class smooth-bounded-below",
    ),
    (Need.ONE_SPACE, declared(SMOOTH, ("space", "Y")), mirror, "X: a mirror step"),
    (Need.SOLUTION, declared(function(UNSOLVED)), mirror, "X: a mirror step"),
    (
        Need.KERNELS_NAME,
        declared(SMOOTH, function(CONVEX, name="kernel")),
        mirror,
        "X: a mirror step",
    ),
    (
        Need.KERNEL,
        declared(function(("relatively-smooth", 1))),
        descent,
        "f: the class relatively-smooth",
    ),
    (
        Need.SEPARABLE_SUM,
        declared(SUM, function(CONVEX, name="g", space="X_table")),
        descent,
        "X_table: a finite sum",
    ),
]
#: The same for a bound, with its options.
REFUSED_BOUNDS = [
    (Need.OBJECTIVE, "extragradient", {"measure": "objective"}, "the objective"),
    (Need.TENDS_TO_SOLUTION, "saga", {"measure": "objective", "of": "table"}, "the objective"),
    (Need.STARTS_MIRROR_STEP, "gradient-descent", {"initial": "divergence"}, "a divergence"),
]


def test_every_need_has_a_case_that_it_refuses():
    assert {row[0] for row in (*REFUSED, *REFUSED_BOUNDS)} == set(Need)


@pytest.mark.parametrize(("need", "declare", "step", "subject"), REFUSED)
def test_an_unsupported_pair_is_refused_in_the_users_words(need, declare, step, subject):
    with pytest.raises(pepcert.InputError) as refusal:
        pepcert.load_scenario(method(declare)(step))
    assert str(refusal.value).endswith(f": {subject} {need.value}")


@pytest.mark.parametrize(("need", "name", "options", "subject"), REFUSED_BOUNDS)
def test_an_unsupported_measure_is_refused_in_the_users_words(need, name, options, subject):
    with pytest.raises(pepcert.InputError) as refusal:
        pepcert.bound(name, 1, **options)
    assert str(refusal.value).endswith(f": {subject} {need.value}")


def test_a_certificates_trace_is_held_to_the_same_needs():
    certificate = pepcert.rate("saga").certificate.to_dict()
    certificate["scenario"]["algorithm"] = "mine.py:step"
    certificate["trace"]["assumptions"] = {"weak_mvi": "0"}
    with pytest.raises(pepcert.InputError, match="the weak MVI cannot be combined with a finite"):
        pepcert.check(certificate)


class Anything(Oracle):
    """It declares as little as it can."""

    name, words = "anything", "any vector"
    signature = Operation.signature

    def at_solution(self, step, count):
        return [None], NOTHING

    def answer(self, model, line, inputs):
        return model.new_vector(line, inputs)


def test_an_oracle_that_declares_nothing_is_refused_or_granted_nothing(monkeypatch):
    monkeypatch.setitem(OPERATIONS, "anything", Anything())
    monkeypatch.setitem(WORDS, "anything", WORDS["sum"]._replace(symbol="any", call="such vector"))

    def step(problem, p, x):
        return x - 3 * problem.f.grad(x) + 0 * called(OPERATIONS["anything"], "X", "X", x)

    for declare, cause in ((declared(SUM), "finite sum"), (declared(SMOOTH, blocks=2), "blocks")):
        with pytest.raises(pepcert.InputError, match=f"any vector .* {cause}"):
            pepcert.load_scenario(method(declare)(step))
    scenario = method(terms(f=[CONVEX]))(step)
    assert pepcert.refute(scenario).verdict == "undecided"  # with a step of 3, it does diverge
    result = pepcert.bound(scenario, 1, measure="distance")
    assert (result.verdict, result.lower_bound) == ("certified", None)
    assert result.statement.assumed == ("each such vector exists",)
