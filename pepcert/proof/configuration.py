"""Inner products and function values that meet a model's inequalities, and when they are real.

They come from a problem of the class only if the inequalities suffice for interpolation. They do
for one class of functions (Taylor, Hendrickx and Glineur, 2017), for one class of operators that
is marked so, and for a linear map with one bound (Bousselmi, Hendrickx and Glineur, 2024). Terms
are interpolated one by one, each with slope 0 at the origin, which is then a solution.
"""

from collections.abc import Iterator, Mapping
from itertools import combinations

from pepcert.exact import limits
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.forms import VALUE, Entry, Facts, Form, Inequality, dot, linear
from pepcert.exact.matrices import is_psd
from pepcert.exact.numbers import ZERO
from pepcert.exact.ratio import Scalar
from pepcert.model.layout import Layout
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes import CLASSES
from pepcert.statement.classes.definition import differences
from pepcert.statement.setting import Setting


def value_at(form: Form, point: Mapping[Entry, Scalar]) -> Scalar:
    return linear((c, {0: point[entry]}) for entry, c in form.entries.items()).get(0, ZERO)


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
            indices = range(fact.size)
            holds = is_psd([[value_at(fact.entry(i, j), point) for j in indices] for i in indices])
        require(holds, f"{field.path} violates {name}")
    return point


def obstacles(setting: Setting) -> Iterator[str]:
    """Why a configuration of this setting need not be a run on a problem of the class."""
    trace = setting.trace
    if trace.draws or any(setting.blocks(space) != 1 for space in trace.spaces):
        yield "the method has draws or blocks"
    for name in setting.assumed():
        yield (
            f"the {ASSUMPTIONS[name].label} must hold at all points, and not only the sampled ones"
        )
    for name in trace.functions:
        if len(kinds := list(setting.kinds(name))) > 1 or not CLASSES[kinds[0]].interpolates:
            yield f"the inequalities of {name} do not suffice for interpolation"
    for line in trace.lines.values():
        if line.op in ("search", "mirror"):
            what = "line search" if line.op == "search" else "mirror step"
            yield f"the inequalities of a {what} do not suffice for interpolation"
        if line.op == "prox":
            # Otherwise two answers could meet the optimality condition, and ours be the wrong one.
            step, sectors = (
                setting(line.step),
                (r.sector() for r in setting.classes(line.of).values()),
            )
            if not all(s and s.a * step**2 - s.b * step + s.c < 0 for s in sectors):
                yield f"the prox of {line.of} need not be unique"


def require_real(layout: Layout, point: Mapping[Entry, Scalar]) -> None:
    """That a problem of the class, with one fixed selection of subgradients, gives the answers."""
    for obstacle in obstacles(layout.setting):
        require(False, obstacle)
    one = layout.gram.one()
    require(not one.entries or value_at(one, point) == 1, "the unit vector's norm is not 1")
    for site in layout.gram.sites.values():
        for a, b in combinations([s for s in site.samples if s.step is None], 2):
            apart, differ = (value_at(dot(d, d), point) for d in differences(a, b))
            if a.argument is not None and b.argument is not None:  # two linear minimisations
                apart, differ = differ, apart
            require(apart != 0 or differ == 0, f"{site.label} gives two answers at one point")
