"""Inner products and function values that meet a model's inequalities, and when they are real.

They come from a problem of the class only if the inequalities suffice for interpolation. They do
for one class of functions (Taylor, Hendrickx and Glineur, 2017), for one class of operators that
is marked so, and for a linear map with one bound (Bousselmi, Hendrickx and Glineur, 2024). Terms
are interpolated one by one. Their slopes at the origin add up to zero, which makes it a solution.

A class that a tilt does not preserve fixes its slope there. With a coupling A, a term of another
class takes what is left. If there is none, the solution must move to a y* with A^T y* = -s. Where
the basis vectors are independent, <A u, y*> = -<u, s> can be met for each argument u. Where the
bounds on A are positive and strict too, a long enough part of y* in a new direction keeps them so.

The hypotheses of a bound are about its samples, so a configuration meets them.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations, product

from pepcert.exact import limits
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.forms import VALUE, Entry, Facts, Form, Inequality, MatrixInequality, dot, linear
from pepcert.exact.matrices import Matrix, is_positive_definite, is_psd
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.model.layout import Layout
from pepcert.model.unrolled import Unrolled
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes import CLASSES
from pepcert.statement.classes.definition import differences
from pepcert.statement.setting import Setting


def value_at(form: Form, point: Mapping[Entry, Scalar]) -> Scalar:
    return linear((c, {0: point[entry]}) for entry, c in form.entries.items()).get(0, ZERO)


def _matrix_at(fact: MatrixInequality, point: Mapping[Entry, Scalar]) -> Matrix:
    indices = range(fact.size)
    return [[value_at(fact.entry(i, j), point) for j in indices] for i in indices]


def read_configuration(field: Field, facts: Facts) -> dict[Entry, Scalar]:
    table = field.table(("gram", "values"))
    grams, values = table["gram"].entries(), table["values"].items(limits.GRAM_VECTORS)
    fits = grams.keys() == facts.spaces.keys() and len(values) == facts.value_count
    require(fits, f"{field.path} does not have the model's spaces and function values")
    point: dict[Entry, Scalar] = {(VALUE, k): entry.number() for k, entry in enumerate(values)}
    for space, leaves in facts.spaces.items():
        gram = grams[space].matrix()
        require(
            len(gram) == len(leaves) and is_psd(gram),
            f"{grams[space].path} is not a positive semidefinite matrix of size {len(leaves)}",
        )
        point |= {(a, b): gram[i][j] for i, a in enumerate(leaves) for j, b in enumerate(leaves)}
    for name, fact in facts.inequalities.items():
        if isinstance(fact, Inequality):
            value = value_at(fact.form, point)
            holds = value == 0 if fact.equality else value >= 0
        else:
            holds = is_psd(_matrix_at(fact, point))
        require(holds, f"{field.path} violates {name}")
    return point


def obstacles(setting: Setting) -> Iterator[str]:
    """Why a configuration of this setting need not be a run on a problem of the class."""
    trace = setting.trace
    if trace.draws or any(setting.blocks(space) != 1 for space in trace.spaces):
        yield "the method has draws or blocks"
    if trace.noisy:
        yield "the method has no fixed point"
    for name in setting.assumed():
        yield (
            f"the {ASSUMPTIONS[name].label} must hold at all points, and not only the sampled ones"
        )
    for name in trace.functions:
        (kind, constants), *others = setting.kinds(name).items()
        if others or not CLASSES[kind].interpolates:
            yield f"the inequalities of {name} do not suffice for interpolation"
        elif CLASSES[kind].origin == "any point" and not all(constants):
            yield f"with a constant of 0, the inequalities of {name} leave its values free"
    for line in setting.lines:
        if line.op in ("search", "mirror"):
            what = "line search" if line.op == "search" else "mirror step"
            yield f"the inequalities of a {what} do not suffice for interpolation"
        # Otherwise two answers could meet the optimality condition, and ours be no minimiser.
        if line.op == "prox" and not setting.has_one_answer(line, Domain()):
            yield f"the prox of {line.of} need not be unique"


def bound_spaces(layout: Layout) -> list[str]:
    """The coupled spaces in which no term may take whatever slope makes the solution stationary."""
    trace = layout.trace
    return [
        space
        for space in trace.spaces
        if any(trace.coupled(space))
        and (names := trace.terms_of(space))
        and all(map(trace.is_restricted, names))
    ]


def _is_interior(run: Unrolled, point: Mapping[Entry, Scalar]) -> bool:
    """The basis vectors are independent, and the couplings' bounds are strict on them."""
    grams = ([[point[a, b] for b in each] for a in each] for each in run.facts.spaces.values())
    facts = (each for each in run.facts.inequalities.values() if not isinstance(each, Inequality))
    return all(map(is_positive_definite, (*grams, *(_matrix_at(each, point) for each in facts))))


def _require_stationary(run: Unrolled, point: Mapping[Entry, Scalar]) -> None:
    """That the slopes at the solution, which some classes restrict, can be balanced."""
    layout = run.layout
    tilts = {site.function: site.tilt for site in layout.gram.sites.values()}
    for name in layout.trace.functions.keys() - tilts.keys():
        require(not layout.trace.is_restricted(name), f"{name} is never called, so nothing shows it in its class")
    for space in bound_spaces(layout):
        pull = (linear((ONE, tilts[name]) for name in layout.trace.terms_of(space)),)
        if value_at(dot(pull, pull), point):
            coupling, *others = layout.trace.couplings
            bounds = (layout.setting.norms(coupling)[0], *layout.setting.block_norms(coupling))
            require(
                not others and all(each != 0 for each in bounds) and _is_interior(run, point),
                f"no coupling is known to balance the slopes at the solution in {space}",
            )


def require_real(run: Unrolled, point: Mapping[Entry, Scalar]) -> None:
    """That a problem of the class gives these answers, with a fixed choice where none is anew."""
    for setting in dict.fromkeys(layout.setting for layout in run.layouts):
        for obstacle in obstacles(setting):
            require(False, obstacle)
    gram = run.layout.gram
    require(not gram.has_unit or value_at(gram.one(), point) == 1, "the unit vector's norm is not 1")
    _require_stationary(run, point)
    for site, op in product(gram.sites.values(), ("grad", "lmo")):
        fixed = [
            site.samples[index]
            for index, calls in site.calls.items()
            if any(each.line.op == op and not each.line.anew for each in calls)
        ]
        for a, b in combinations(fixed, 2):
            apart, differ = (value_at(dot(d, d), point) for d in differences(a, b))
            if op == "lmo":
                apart, differ = differ, apart
            require(apart != 0 or differ == 0, f"{site.label} gives two answers at one point")
