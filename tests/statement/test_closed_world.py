"""Every table knows each operation, and two features meet only where an argument covers them."""

from dataclasses import replace

import meeting
import pytest
from meeting import CONVEX, method, terms

import pepcert
from pepcert.coq.operations import EXPORTS
from pepcert.exact.forms import Inequality, dot, minus
from pepcert.exact.numbers import ONE
from pepcert.report.measures import FORMULAS
from pepcert.report.operations import WORDS
from pepcert.statement.classes import CLASSES
from pepcert.statement.classes.definition import Curvature, Kind
from pepcert.statement.measures import INITIALS, MEASURES
from pepcert.statement.measures.definition import Measure
from pepcert.statement.needs import Need
from pepcert.statement.operations import OPERATIONS
from pepcert.statement.operations.definition import NOTHING, Operation, Oracle, Share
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
            keys = arguments.pop() if arguments and isinstance(arguments[-1], dict) else {}
            getattr(problem, name)(*arguments, **keys)

    return declare


SUM = ("finite_sum", "f", "X", CONVEX, {"terms": 3})
SMOOTH = ("function", "f", "X", CONVEX)
UNSOLVED = ("smooth-bounded-below", 1)
BELOW = ("bounded_below",)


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


def with_mean(kind):
    return ("finite_sum", "f", "X", CONVEX, {"terms": 3, "mean": [kind]})


COMPOSED = (
    ("space", "Y"),
    function(CONVEX, name="g", space="Y"),
    ("coupling", "A", "X", "Y", {"norm": 1}),
)
#: The need that is not met, the problem, the step, and how the refusal begins.
REFUSED = [
    (Need.NOT_BOUNDED_BELOW, declared(SUM, BELOW, ("weak_mvi", -0.1)), descent, "the weak MVI"),
    (Need.NOT_BOUNDED_BELOW, declared(SUM, BELOW, ("error_bound", 1)), descent, "the error bound"),
    (
        Need.NOT_BOUNDED_BELOW,
        declared(function(CONVEX, ("quadratic-growth", 0.5)), BELOW),
        descent,
        "f: the class quadratic-growth",
    ),
    (
        Need.OBJECTIVE,
        declared(function("monotone"), BELOW),
        descent,
        "the infimum of bounded_below",
    ),
    (Need.SOLUTION, declared(SMOOTH, BELOW), mirror, "X: a mirror step"),
    *(
        (Need.REGULAR, declared(*calls), descent, "f: an assumption on the mean's slopes")
        for calls in (
            [("finite_sum", "f", "X", "nonconvex", {"terms": 2, "mean": [CONVEX]})],
            [("finite_sum", "f", "X", "nonconvex", {"terms": 2, "variance": 1})],
            [("finite_sum", "f", "X", {"terms": 2}), ("weak_mvi", 0)],
        )
    ),
    (Need.OF_A_TERM, declared(with_mean("indicator")), descent, "f: the mean's class indicator"),
    (
        Need.ONLY_SUM,
        declared(with_mean(("quadratic-growth", 0.5)), function("convex", name="g")),
        lambda problem, p, x: problem.g.prox(descent(problem, p, x), 1),
        "f: the mean's class quadratic-growth",
    ),
    (
        Need.NOT_SEPARABLE,
        declared(function(("block-smooth-convex", 1), {"separable": True}), blocks=2),
        descent,
        "f: the class block-smooth-convex",
    ),
    (
        Need.ONLY_SOURCE_TERM,
        declared(SMOOTH, function(CONVEX, name="h"), *COMPOSED),
        lambda problem, p, x: problem.f.prox(problem.A(x), 1, through=problem.A),
        "f: a prox through a coupling",
    ),
    (Need.NO_CONSTRAINT, declared(SMOOTH, *COMPOSED, ("weak_mvi", 0)), descent, "the weak MVI"),
    (
        Need.NO_CONSTRAINT,
        declared(SMOOTH, *COMPOSED, BELOW),
        descent,
        "the infimum of bounded_below",
    ),
    (Need.NO_FINITE_SUM, declared(SUM), measured, "problem.measure_at"),
    (Need.NO_FINITE_SUM, declared(SUM), mirror, "X: a mirror step"),
    (
        Need.NO_FINITE_SUM,
        declared(SUM, function("indicator", name="g")),
        lambda problem, p, x: problem.g.prox(descent(problem, p, x), 1),
        "g: the class indicator",
    ),
    (Need.NO_BLOCKS, declared(SMOOTH, blocks=2), search, "f: a line search"),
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
        Need.ONE_COUPLING,
        declared(
            SMOOTH,
            ("space", "Y", {"maximise": True}),
            ("space", "Z"),
            ("coupling", "A", "X", "Y", {"norm": 1, "overlap": 1}),
            blocks=2,
        ),
        lambda problem, p, x: x - problem.A.T(problem.A.weighted(problem.A(x))),
        "A: a weight for each row",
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
    (Need.IN_SOURCE, "linearised-admm", {"measure": "objective", "of": "z"}, "the objective"),
    (Need.NO_GAP, "gradient-descent", {"measure": "gap", "initial": "objective"}, "the objective"),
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
    certificate["trace"] |= {"assumptions": {"weak_mvi": "0"}, "bounded_below": True}
    with pytest.raises(pepcert.InputError, match="the weak MVI is about a solution"):
        pepcert.check(certificate)


class Anything(Oracle):
    """It declares as little as it can."""

    name, words = "anything", "any vector"
    signature = Operation.signature

    def at_solution(self, step, count):
        return [None], NOTHING

    def answer(self, model, line, inputs):
        return model.new_vector(line, inputs)


def invented(monkeypatch, op):
    """Returns the call that a step makes. Traces are kept by their text, so each needs its name."""
    monkeypatch.setitem(OPERATIONS, op.name, op)
    monkeypatch.setitem(WORDS, op.name, WORDS["sum"]._replace(symbol="any", call="such vector"))
    of = "f" if isinstance(op, Sampling) else "X"
    return lambda v, step=None: called(op, of, "X", v, step=step)


class TwoVectors(Anything):
    name = "two_vectors"

    def answer(self, model, line, inputs):
        return minus(model.new_vector(line, inputs), model.new_vector(line, inputs))


class TwoGrants(Anything):
    name = "two_grants"

    def answer(self, model, line, inputs):
        answer = model.new_vector(line, inputs)
        for fact in (dot(answer, inputs[0]), dot(answer, answer)):
            model.grant(line, "fact", Inequality(fact))
        return answer


@pytest.mark.parametrize(
    ("op", "cause"), [(TwoVectors(), "a second new vector"), (TwoGrants(), r"fact \(.*\) twice")]
)
def test_an_oracle_cannot_take_two_things_for_one(op, cause, monkeypatch):
    call = invented(monkeypatch, op)
    scenario = method(terms(f=[CONVEX]))(lambda problem, p, x: x - call(problem.f.grad(x)))
    with pytest.raises(pepcert.InputError, match=cause):
        pepcert.bound(scenario, 1, measure="distance")


def test_no_worst_case_is_claimed_where_an_inequality_was_lost_to_one_of_its_name(monkeypatch):
    honest = CLASSES["lipschitz-convex"]

    def alike(*given):
        facts = list(honest.untilted(*given))
        return iter([(facts[0][0], facts[-1][1]), *facts])

    monkeypatch.setitem(CLASSES, "alike", replace(honest, name="alike", untilted=alike))
    assert pepcert.bound(meeting.descent((honest.name, 1)), 1, measure="distance").lower_bound
    result = pepcert.bound(meeting.descent(("alike", 1)), 1, measure="distance")
    assert "worst" not in result.certificate.to_dict()["evidence"]


class Backwards(Sampling):
    """u - step v = input. On x^2 / 2 with the step 1, every u answers 0, and nothing else."""

    name, words, parameter = "backwards", "a step back", "step"


def test_only_a_gradient_or_a_prox_is_ever_taken_to_be_unique(monkeypatch):
    call = invented(monkeypatch, Backwards(Share(ONE, -ONE)))

    def step(problem, p, x):
        u, v = call(x, ONE), call(x, ONE)
        problem.residual(u - x)
        return x + 100 * (u - v)

    scenario = method(terms(f=["convex"]))(step)
    assert pepcert.bound(scenario, 1, measure="distance").verdict == "undecided"


def test_a_class_with_only_an_upper_bound_on_its_curvature_is_refused(monkeypatch):
    kind = Kind("semiconcave", "semiconcave", ("L",), lambda high: Curvature(None, high))
    monkeypatch.setitem(CLASSES, kind.name, kind)
    with pytest.raises(pepcert.InputError, match="needs a lower one"):
        pepcert.load_scenario(meeting.descent((kind.name, 1)))


def test_a_fixed_negative_curvature_gets_no_formula_for_its_prox(monkeypatch):
    kind = Kind("dome", "a dome", ("c",), lambda c: Curvature(-c, -c))
    monkeypatch.setitem(CLASSES, kind.name, kind)
    scenario = meeting.backward((kind.name, 1), size=1)  # the prox's objective is linear
    assert pepcert.bound(scenario, 1, measure="distance").verdict == "undecided"


def test_a_new_measure_has_the_needs_of_its_quantity(monkeypatch):
    """Douglas-Rachford's z does not tend to the solution, so its objective's gap says nothing."""
    monkeypatch.setitem(MEASURES, "gap", Measure("gap", "a gap", lambda at, x, _: at.gap(x)))
    monkeypatch.setitem(MEASURES, "r", Measure("r", "r", lambda at, *_: at.residual()))
    monkeypatch.setitem(FORMULAS, "r", FORMULAS["residual"])
    step = method(terms(f=["convex"], g=["convex"]))(
        lambda problem, p, x: x + problem.g.prox(2 * (u := problem.f.prox(x, 1)) - x, 1) - u
    )
    with pytest.raises(pepcert.InputError, match="a gap says nothing of a variable that does not"):
        pepcert.bound(step, 1, measure="gap")
    new, old = (pepcert.bound(step, 1, measure=name).bound for name in ("r", "residual"))
    assert new == old > 0


#: What releases could read. Anything else has to say that it needs a later format.
RELEASED = """sum mask pick prox grad apply adjoint lmo search mirror absolute_error relative_error
spread mean entry nonconvex convex strongly-convex weakly-convex smooth smooth-strongly-convex
monotone strongly-monotone cocoercive lipschitz negatively-comonotone nonexpansive relatively-smooth
lipschitz-convex indicator bounded-indicator quadratic-growth polyak-lojasiewicz restricted-secant
convex-quadratically-bounded gradient-bounded smooth-bounded-below"""


def test_nothing_new_is_written_in_a_released_format():
    early = {name for name, each in (OPERATIONS | CLASSES).items() if each.format <= 2}
    assert early == set(RELEASED.split())


def test_an_oracle_that_declares_nothing_is_refused_or_granted_nothing(monkeypatch):
    call = invented(monkeypatch, Anything())

    def step(problem, p, x):
        return x - 3 * problem.f.grad(x) + 0 * call(x)

    for declare, cause in ((declared(SUM), "finite sum"), (declared(SMOOTH, blocks=2), "blocks")):
        with pytest.raises(pepcert.InputError, match=f"any vector .* {cause}"):
            pepcert.load_scenario(method(declare)(step))
    scenario = method(terms(f=[CONVEX]))(step)
    assert pepcert.refute(scenario).verdict == "undecided"  # with a step of 3, it does diverge
    result = pepcert.bound(scenario, 1, measure="distance")
    assert (result.verdict, result.lower_bound) == ("certified", None)
    assert result.statement.assumed == ("each such vector exists",)
