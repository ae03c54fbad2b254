"""The kernel h of the mirror steps.

h is any convex function that is finite at the solution, and differentiable where a step starts or
ends. It is shifted with the solution, and its values count from h(z*). It is not tilted, and no
tangent at z* is used, so z* may lie on the boundary of its domain.

So h lies above its tangent at each of those points. A class that is `relative` compares its
function's gap above a tangent with the kernel's.
"""

from dataclasses import replace

from pepcert.exact.budget import spend
from pepcert.exact.forms import Form, Inequality, Parts
from pepcert.exact.numbers import ONE
from pepcert.model.gram import Sampled, SampledTerm
from pepcert.model.labels import Call, Place
from pepcert.model.samples import Sampler, unused
from pepcert.statement.classes.definition import CONVEXITY, Sample
from pepcert.statement.declarations import KERNEL, Map
from pepcert.statement.operations.gradient import GRADIENT

_SOLUTION = Sample("*", ({},), ({},), Form())  # its slope is never read


def _term_at(sampler: Sampler, name: str, sample: Sample) -> Sample:
    if not isinstance(place := sample.label, Place):
        return sample
    line = GRADIENT.at(place.line, name, sampler.trace.mirrored)
    line = replace(line, inputs=({},)) if place.argument else line
    slope, value = replace(sampler, time=place.time).sample(line, sample.point, [None])
    return replace(sample, slope=slope, value=value)


def kernel_at(sampler: Sampler, point: Parts, place: Place, slope: Parts = ()) -> Sample:
    """Return the kernel's gradient and value. A new point brings its inequalities."""
    gram, functions = sampler.gram, sampler.trace.functions
    kernel = gram.kernel = gram.kernel or SampledTerm(KERNEL, None, {})
    spend(200 * len(kernel.samples) + 40)
    if old := next((each for each in kernel.samples if each.point == point), None):
        return old
    place, origin = unused(place, kernel), Sampled(kernel, len(kernel.samples))
    label = Call(Map.GRADIENT, KERNEL, place)
    slope = slope or ({gram.leaf(label, sampler.trace.mirrored, origin): ONE},)
    new = Sample(place, point, slope, gram.value(place, kernel))
    pairs = [(_SOLUTION, new), *(p for old in kernel.samples for p in ((old, new), (new, old)))]
    kernel.samples.append(new)
    classes = [(name, *each) for name in functions for each in sampler.setting.kinds(name).items()]
    for a, b in pairs:
        where, gap = f"({a.label}, {b.label})", CONVEXITY.above(a, b)
        gram.assumed[f"convex {KERNEL} {where}"] = Inequality(gap)
        for name, kind, constants in classes:
            if kind.relative:
                own = CONVEXITY.above(_term_at(sampler, name, a), _term_at(sampler, name, b))
                form = kind.relative(own, gap, *constants)
                gram.assumed[f"relative {name} {where}"] = Inequality(form)
    return new


def divergence(sampler: Sampler, point: Parts, place: Place) -> Form:
    """Return D_h(z*, point)."""
    return CONVEXITY.above(_SOLUTION, kernel_at(sampler, point, place))
