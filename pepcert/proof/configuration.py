"""Inner products and function values that meet a model's inequalities, and when they are real.

They come from a problem of the class only if the inequalities suffice for interpolation. They do
for one class of functions (Taylor, Hendrickx and Glineur, 2017), for one class of operators that
is marked so, and for a linear map with one bound (Bousselmi, Hendrickx and Glineur, 2024). Terms
are interpolated one by one. That the origin is then a solution is shown in `stationarity`.

A hypothesis on a domain is about a sample, so a configuration meets it. One that an oracle gives
the same answer again is tested here.
"""

from collections.abc import Iterator, Mapping

from pepcert.exact import limits
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.forms import (
    VALUE,
    Entry,
    Facts,
    Inequality,
    Parts,
    linear,
    matrix_at,
    mix,
    value_at,
)
from pepcert.exact.matrices import is_psd
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.exact.wide import values_at
from pepcert.model.premises import granted
from pepcert.model.unrolled import Unrolled
from pepcert.proof.stationarity import require_stationary
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes.definition import Curvature
from pepcert.statement.operations.sampling import Sampling
from pepcert.statement.premises import SameAnswer, is_solvable, of_setting
from pepcert.statement.setting import Setting


def read_configuration(field: Field, facts: Facts) -> dict[Entry, Scalar]:
    """Return the inner products and the values, which must meet all the facts."""
    table = field.table(("gram", "values"))
    grams, values = table["gram"].entries(), table["values"].items(limits.GRAM_VECTORS)
    fits = grams.keys() == facts.spaces.keys() and len(values) == facts.value_count
    require(fits, f"{field.path} does not have the model's spaces and function values")
    point: dict[Entry, Scalar] = {(VALUE, k): entry.number() for k, entry in enumerate(values)}
    for space, leaves in facts.spaces.items():
        gram = grams[space].matrix(most=max(len(leaves), limits.MATRIX_SIZE))
        failure = f"is not a positive semidefinite matrix of size {len(leaves)}"
        require(len(gram) == len(leaves) and is_psd(gram), f"{grams[space].path} {failure}")
        point |= {(a, b): gram[i][j] for i, a in enumerate(leaves) for j, b in enumerate(leaves)}
    forms = [fact.form for fact in facts.inequalities.values() if isinstance(fact, Inequality)]
    found = iter(values_at(forms, point))
    for name, fact in facts.inequalities.items():
        if isinstance(fact, Inequality):
            value = next(found)
            holds = value == 0 if fact.equality else value >= 0
        else:
            holds = is_psd(matrix_at(fact, point))
        require(holds, f"{field.path} violates {name}")
    return point


def obstacles(setting: Setting) -> Iterator[str]:
    """Yield why a configuration of this setting need not be a run on a problem of the class."""
    yield from _of_the_problem(setting)
    yield from _of_the_couplings(setting)
    for line in setting.lines:
        op = line.op
        if op.interpolates == "never":
            yield f"the inequalities of {op.words} do not suffice for interpolation"
        elif op.interpolates == "if unique" and not setting.has_one_answer(line, Domain()):
            yield f"{op.words} of {line.of} need not be unique"


def _of_the_problem(setting: Setting) -> Iterator[str]:
    trace = setting.trace
    if trace.draws or setting.blocked:
        yield "the method has draws or blocks"
    if trace.noisy:
        yield "no fixed point of the method is known"
    if trace.assumes_of_the_whole:
        yield "what is assumed of a whole sum must hold at all points, and not only sampled ones"
    for name in setting.assumed():
        label = ASSUMPTIONS[name].label
        yield f"the {label} must hold at all points, and not only the sampled ones"
    for name in trace.functions:
        (kind, constants), *others = setting.kinds(name).items()
        if others or not kind.interpolates:
            yield f"the inequalities of {name} do not suffice for interpolation"
        elif kind.origin == "any point" and not all(constants):
            yield f"with a constant of 0, the inequalities of {name} leave its values free"
        elif _has_free_values(setting, name):
            yield f"with one curvature, the inequalities of {name} leave its values free"
    yield from (f"the inequalities of {k} do not suffice for interpolation" for k in trace.saddles)


def _has_free_values(setting: Setting, name: str) -> bool:
    """Where its two bounds meet, a range of curvatures speaks of the slopes alone.

    That does no harm if the model has the term's formula, or if the class has more to say.
    """
    ((kind, constants),) = setting.kinds(name).items()
    rule = kind.rule(*constants)
    is_one = isinstance(rule, Curvature) and rule.high is not None and rule.low == rule.high
    return is_one and not (kind.untilted or kind.further) and setting.fixed_curvature(name) is None


def _of_the_couplings(setting: Setting) -> Iterator[str]:
    """If no class has a slope of its own at the solution, all slopes and pulls there can be 0."""
    trace = setting.trace
    if trace.drifts and trace.couplings:
        yield "without a fixed point, nothing makes the couplings' pulls those of a solution"
    if any(map(setting.lower_bounds, trace.couplings)):
        yield "with a lower bound on a coupling, its inequalities do not suffice for interpolation"
    if not any(function.is_untilted for function in trace.functions.values()):
        return
    sources = (trace.terms_of(each.source) for each in trace.constraints.values())
    if any(all(trace.functions[name].is_untilted for name in terms) for terms in sources):
        yield "no term is known to balance the slopes at the solution"
    if not is_solvable(setting, Domain()):
        yield "the equation for the state's limit need have no solution"


def require_real(run: Unrolled, point: Mapping[Entry, Scalar]) -> None:
    """Require that a problem of the class gives these answers, and meets the run's hypotheses."""
    settings, gram = dict.fromkeys(run.settings), run.layout.gram
    for obstacle in (each for setting in settings for each in obstacles(setting)):
        require(False, obstacle)
    has_norm_1 = not gram.has_unit or value_at(gram.one(), point) == 1
    require(has_norm_1, "the unit vector's norm is not 1")
    require(run.facts.is_complete, "two inequalities have one name, so one of them is not tested")
    require_stationary(run.layout, point)
    premises = {each for setting in settings for each in of_setting(setting, Domain())}
    premises.update(granted(run.iterates[0], Domain()).premises)
    rows = {
        a: {b: point[min(a, b), max(a, b)] for b in leaves}
        for leaves in run.facts.spaces.values()
        for a in leaves
    }

    def products(vector: Parts) -> tuple[frozenset[tuple[int, Scalar]], ...]:
        """Two vectors are equal just if they have the same products with the basis."""
        each = (linear((c, rows[leaf]) for leaf, c in part.items()) for part in vector)
        return tuple(frozenset(part.items()) for part in each)

    for term in gram.terms.values():
        fixed = {  # the calls that must repeat their answers, each with its sample
            (op, setting(line.step), index): term.samples[index]
            for index, queries in enumerate(term.queries)
            for line, _, setting in queries
            if isinstance(op := line.op, Sampling) and op.uses_slope and op.interpolates == "always"
            if not line.anew or SameAnswer(op, line.of) in premises
        }
        asked: dict[object, Parts] = {}
        for (op, step, _), sample in fixed.items():
            question = mix(*zip(op.question(step), (sample.point, sample.slope), strict=True))
            answer = sample.point if op.answers_point else sample.slope
            first = asked.setdefault((op, step, products(question)), answer)
            is_same = first is answer or products(first) == products(answer)
            require(is_same, f"{term.label} gives two answers at one point")
