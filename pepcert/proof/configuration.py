"""Inner products and function values that meet a model's inequalities, and when they are real.

They come from a problem of the class only if the inequalities suffice for interpolation. They do
for one class of functions (Taylor, Hendrickx and Glineur, 2017), for one class of operators that
is marked so, and for a linear map with one bound (Bousselmi, Hendrickx and Glineur, 2024). Terms
are interpolated one by one. That the origin is then a solution is shown in `stationarity`.

A hypothesis on a domain is about a sample, so a configuration meets it. One that an oracle gives
the same answer again is tested here.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations, product

from pepcert.exact import limits
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.forms import (
    VALUE,
    Entry,
    Facts,
    Inequality,
    dot,
    matrix_at,
    value_at,
)
from pepcert.exact.matrices import is_psd
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.model.premises import granted
from pepcert.model.unrolled import Unrolled
from pepcert.proof.stationarity import require_stationary
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes import CLASSES
from pepcert.statement.classes.definition import differences
from pepcert.statement.premises import SameAnswer, of_setting
from pepcert.statement.setting import Setting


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
            holds = is_psd(matrix_at(fact, point))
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


def require_real(run: Unrolled, point: Mapping[Entry, Scalar]) -> None:
    """That a problem of the class gives these answers, and meets the run's hypotheses."""
    settings = dict.fromkeys(layout.setting for layout in run.layouts)
    for setting in settings:
        for obstacle in obstacles(setting):
            require(False, obstacle)
    gram = run.layout.gram
    require(
        not gram.has_unit or value_at(gram.one(), point) == 1, "the unit vector's norm is not 1"
    )
    require_stationary(run.layout, point)
    premises = {each for setting in settings for each in of_setting(setting, Domain())}
    premises.update(granted(run.layout, Domain()).premises)
    for site, op in product(gram.sites.values(), ("grad", "lmo")):
        is_fixed = SameAnswer(op, site.function) in premises  # then also where a call is anew
        fixed = [
            site.samples[index]
            for index, calls in site.calls.items()
            if any(each.line.op == op and (is_fixed or not each.line.anew) for each in calls)
        ]
        for a, b in combinations(fixed, 2):
            apart, differ = (value_at(dot(d, d), point) for d in differences(a, b))
            if op == "lmo":
                apart, differ = differ, apart
            require(apart != 0 or differ == 0, f"{site.label} gives two answers at one point")
