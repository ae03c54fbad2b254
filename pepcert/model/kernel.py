"""Mirror steps, in the geometry of a kernel h.

h is any convex function that is finite at the solution, and differentiable where a step starts or
ends. A step from x along d ends at u with grad h(u) = grad h(x) - d - step s, where s is a
subgradient at u of the step's function, if it has one. That is the optimality condition of
step g + <d, .> + D_h(., x), and the step is taken to exist.

h is shifted with the solution, and its values count from h(z*). It is not tilted, and no tangent at
z* is used, so z* may lie on the boundary of its domain. The tilts of d and of s cancel, because the
step reproduces a solution (see `anchor`).

So h lies above its tangent at each of those points. For a term f that is L-smooth relative to h,
L h - f does too, and a tilt of f does not change that.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pepcert.exact.budget import spend
from pepcert.exact.forms import Form, Inequality, Parts, mix, total
from pepcert.exact.numbers import ONE, ZERO
from pepcert.model.gram import Site
from pepcert.model.labels import Call, Place
from pepcert.statement.classes.definition import Curvature, Sample
from pepcert.statement.classes.restricted import RELATIVE
from pepcert.statement.trace import KERNEL, Line

#: A `Layout`, which calls this module.
Layout = Any
_CONVEX = Curvature(ZERO, None)
_SOLUTION = Sample("*", ({},), ({},), Form())  # its slope is never read


def _above(a: Sample, b: Sample) -> Form:
    return _CONVEX.above(a, b, ZERO)


def _term_at(layout: Layout, name: str, sample: Sample) -> Sample:
    if not isinstance(place := sample.label, Place):
        return sample
    space, named = layout.trace.functions[name].space, {place.line: ONE}
    line = Line(place.line, "grad", name, ({} if place.argument else named,), ZERO, space, False)
    slope, (value,) = replace(layout, suffix=place.mark).call(line, sample.point)
    return replace(sample, slope=slope, value=value)


def kernel_at(layout: Layout, point: Parts, place: Place, slope: Parts | None = None) -> Sample:
    """The kernel's gradient and value. A new point brings its inequalities with the others."""
    gram, trace = layout.gram, layout.trace
    space = trace.mirrored or ""
    site = gram.kernel = gram.kernel or Site(KERNEL, KERNEL, None, {})
    spend(200 * len(site.samples) + 40)
    if old := next((each for each in site.samples if each.point == point), None):
        return old
    while any(str(each.label) == str(place) for each in site.samples):
        place = place._replace(mark=place.mark + "'")
    slope = slope or ({gram.leaf(Call("grad", KERNEL, place), space, "kernel", point): ONE},)
    new = Sample(place, point, slope, gram.value(Call("value", KERNEL, place), site))
    pairs = [(_SOLUTION, new), *(p for old in site.samples for p in ((old, new), (new, old)))]
    site.samples.append(new)
    for a, b in pairs:
        where = f"({a.label}, {b.label})"
        gram.assumed[f"convex {KERNEL} {where}"] = Inequality(_above(a, b))
        for name in trace.functions:
            for high in layout.setting.kinds(name).get(RELATIVE, ()):
                own = _above(_term_at(layout, name, a), _term_at(layout, name, b))
                form = total([(high, _above(a, b)), (-ONE, own)])
                gram.assumed[f"relative {name} {where}"] = Inequality(form)
    return new


def divergence(layout: Layout, point: Parts, place: Place) -> Form:
    """D_h(z*, point)."""
    return _above(_SOLUTION, kernel_at(layout, point, place))


def mirror_step(layout: Layout, line: Line, given: Sequence[Parts]) -> Parts:
    gram, label = layout.gram, Place(line.name, mark=layout.suffix)
    plain = layout.trace.argument(line)
    start = kernel_at(layout, given[0], Place(plain or line.name, plain is None, layout.suffix))
    is_new = str(label) not in gram.named
    answer: Parts = (gram.once(label, line.space, "free", line, given),)
    if is_new:
        pull = mix((ONE, start.slope), (-ONE, given[1]))
        proximal = line.of in layout.trace.functions
        end = kernel_at(layout, answer, label, None if proximal else pull)
        gap, step = mix((ONE, pull), (-ONE, end.slope)), layout.setting(line.step)
        if proximal:
            site = layout.site(line, None, [""])
            value = gram.value(Call("value", line.of, label), site)
            # With an argument, its slope is never taken for the one that `grad` selects.
            site.samples.append(Sample(label, answer, mix((ONE / step, gap)), value, ()))
    return answer
