"""A problem that is only bounded below, and a declared start, in words."""

from collections.abc import Iterator, Mapping

from pepcert.exact.numbers import ONE
from pepcert.report.names import Names


def objective_of(names: Names) -> str:
    """Return the name of the sum of all terms."""
    first, *others = names.trace.functions
    return names("own", "F") if others else names("term", first)


def infimum(names: Names) -> str:
    """Return the name of the objective's least value."""
    return names.marked(objective_of(names), "*", r"^\star")


def lower_bound(names: Names) -> str:
    """Return what `bounded_below` assumes."""
    math, terms = names.notation.math, [names("term", name) for name in names.trace.functions]
    whole = objective_of(names) + (f" = {' + '.join(terms)}" if terms[1:] else "")
    return f"{math(whole)} has a finite infimum {math(infimum(names))}, and need have no minimiser"


def start_formulas(names: Names, ties: Mapping[str, str]) -> Iterator[str]:
    """Yield the bare formulas of the lines that only the start needs, and then of the start."""
    trace = names.trace
    for name, line in trace.lines.items():
        if name in trace.only_at_start and not names.is_inlined(name):
            yield names.line_formula(line)
    for name, value in {**ties, **trace.start}.items():
        yield f"{names.vector({name: ONE})} = {names.vector({value: ONE})}"
