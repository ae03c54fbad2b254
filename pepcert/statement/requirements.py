"""The one place where features meet: each is held to the needs that it declares."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from pepcert.exact.errors import InputError
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes.definition import Curvature, Kind
from pepcert.statement.declarations import KERNEL
from pepcert.statement.fixed_point import tends_to_solution
from pepcert.statement.gap import first_gap
from pepcert.statement.measures.definition import Measure
from pepcert.statement.needs import Need
from pepcert.statement.trace import Trace

#: The size-free models know no slope at the solution, so cannot undo a tilt.
_UNTILTED = (Need.NO_FINITE_SUM, Need.NO_BLOCKS)


def _space(trace: Trace, of: str) -> str:
    return trace.functions[of].space if of in trace.functions else of


def _is_one_separable_term(trace: Trace, table: str) -> bool:
    return [trace.functions[name].separable for name in trace.functions_on(table)] == [True]


def has_objective(trace: Trace) -> bool:
    """Whether the problem is to minimise one sum of functions."""
    sides = [space.maximise for space in trace.spaces.values() if not space.copies]
    terms = trace.functions.values()
    return sides == [False] and bool(terms) and all(f.is_function for f in terms)


#: From the trace, and the term, space or variable that a feature is used on.
def _is_regular(trace: Trace, of: str) -> bool:
    """Whether the mean of the terms' slopes is a slope of their mean, in every sense of slope."""
    function = trace.functions[of]
    rules = (kind.between(*constants) for kind, constants in function.classes.items())
    lows = (rule.low for rule in rules if isinstance(rule, Curvature))
    return not function.is_function or any(low is not None for low in lows)


_IS_MET: dict[Need, Callable[[Trace, str], bool]] = {
    Need.FUNCTION: lambda trace, of: of in trace.spaces or trace.functions[of].is_function,
    Need.SET: lambda trace, of: trace.functions[of].is_set,
    Need.SMOOTH: lambda trace, of: trace.functions[of].single_valued,
    Need.ONLY_TERM: Trace.is_alone,
    Need.ONLY_CLASS: lambda trace, of: len(trace.functions[of].classes) == 1,
    Need.NO_BLOCKS: lambda trace, of: not trace.spaces[_space(trace, of)].blocks,
    Need.ONLY_SUM: lambda trace, _: len(trace.functions) == 1,
    Need.REGULAR: _is_regular,
    Need.OF_A_TERM: lambda *_: False,
    Need.NO_FINITE_SUM: lambda trace, _: not trace.table,
    Need.ONE_SPACE: lambda trace, _: len(trace.spaces) == 1,
    Need.ONE_COUPLING: lambda trace, _: (len(trace.spaces), len(trace.bounded)) == (2, 1),
    Need.SOLUTION: lambda trace, _: all(map(trace.has_solution, trace.functions)),
    Need.NOT_BOUNDED_BELOW: lambda trace, _: not trace.bounded_below,
    Need.KERNEL: lambda trace, _: bool(trace.mirrored),
    Need.KERNELS_NAME: lambda trace, _: KERNEL not in (*trace.functions, *trace.couplings),
    Need.SEPARABLE_SUM: _is_one_separable_term,
    Need.OBJECTIVE: lambda trace, _: has_objective(trace),
    Need.TENDS_TO_SOLUTION: tends_to_solution,
    Need.STARTS_MIRROR_STEP: Trace.starts_mirror_step,
}


def require_needs(trace: Trace, words: str, needs: Iterable[Need], of: str = "") -> None:
    """Refuse the feature that has those words, if one of its needs is not met."""
    for need in needs:
        if not _IS_MET[need](trace, of):
            raise InputError(f"{of}: {words} {need.value}".removeprefix(": "))


class _Needs(NamedTuple):
    """The `Gauge` that checks what each quantity needs, and marks the measure that asks for it."""

    trace: Trace
    measure: Measure

    def distance(self, weights: object, by_rows: bool = False) -> Measure:
        require_needs(self.trace, self.measure.words, [Need.NOT_BOUNDED_BELOW])
        return self.measure

    def first_gap(self) -> Measure:
        has_residual = first_gap(self.trace).has_residual
        return replace(self.measure, has_values=True, has_residual=has_residual)

    def gap(self, variable: str) -> Measure:
        needs = Need.OBJECTIVE, Need.TENDS_TO_SOLUTION
        require_needs(self.trace, self.measure.words, needs, variable)
        return replace(self.measure, has_values=True)

    def divergence(self, variable: str) -> Measure:
        require_needs(self.trace, self.measure.words, [Need.STARTS_MIRROR_STEP], variable)
        return self.measure

    def residual(self) -> Measure:
        return replace(self.measure, has_residual=True)


def supported(trace: Trace, measure: Measure, variable: str) -> Measure:
    """Return the measure, marked with what it uses. Refuse it if the trace cannot give that."""
    return measure.of(_Needs(trace, measure), variable, trace)


def _needs_of(kind: Kind) -> tuple[Need, ...]:
    """Those of a term's class."""
    if not kind.untilted:
        return kind.needs
    return *_UNTILTED, *kind.needs, *([] if kind.is_pairwise else [Need.NOT_BOUNDED_BELOW])


def _needs_of_a_mean(kind: Kind) -> list[Need]:
    """The model keeps no slope of a mean at the solution, so an untilted class needs it to be 0."""
    if kind.is_set or kind.relative or kind.origin == "any point":
        return [Need.OF_A_TERM]
    if not kind.untilted:
        return list(kind.needs)
    return [Need.ONLY_SUM, *([] if kind.is_pairwise else [Need.NOT_BOUNDED_BELOW])]


def _require_of_the_mean(trace: Trace, name: str) -> None:
    function = trace.functions[name]
    for kind in function.mean:
        require_needs(trace, f"the mean's class {kind.name}", _needs_of_a_mean(kind), name)
    if function.mean or function.variance or trace.assumptions:
        require_needs(trace, "an assumption on the mean's slopes", [Need.REGULAR], name)
    if function.variance and function.variance.relative and not trace.bounded_below:
        require_needs(trace, "a relative variance", [Need.ONLY_SUM], name)


def require_supported(trace: Trace, has_point: bool) -> None:
    """Refuse a trace with two features that no argument covers together."""
    if trace.table:
        require_needs(trace, "a finite sum", [Need.SEPARABLE_SUM], trace.table)
        _require_of_the_mean(trace, trace.finite_sum)
    for name in trace.assumptions:
        require_needs(trace, f"the {ASSUMPTIONS[name].label}", ASSUMPTIONS[name].needs)
    if trace.bounded_below:
        require_needs(trace, "the infimum of bounded_below", [Need.OBJECTIVE])
    if has_point:
        require_needs(trace, "problem.measure_at", [Need.NO_FINITE_SUM])
    for name, function in trace.functions.items():
        for kind in function.classes:
            require_needs(trace, f"the class {kind.name}", _needs_of(kind), name)
    for line in trace.lines.values():
        require_needs(trace, line.op.words, line.op.needs, "" if line.op.is_drawn else line.of)
