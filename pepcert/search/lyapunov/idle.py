"""The inequalities that a proof about a given V cannot gain from.

A model samples the terms wherever some V of its class might need them, and a given V needs few of
those samples. If a term's inequalities suffice for interpolation, any answers at the needed
points come from a function, which has answers at the other points too. So the inequalities about
the other points rule nothing out. Leaving them out only sets multipliers to 0, and is always sound.
"""

from collections.abc import Iterable

from pepcert.exact.forms import Form, Inequality
from pepcert.model.gram import Origin, Sampled, SampledTerm
from pepcert.model.model import Model

#: A term's label, and the number of one of its samples.
_Sample = tuple[str, int]


def _extends(model: Model, term: SampledTerm) -> bool:
    """Whether the term can be given an answer at any further point."""
    kind, *others = term.classes
    function = model.layout.trace.functions[term.function]
    is_everywhere = function.single_valued or (function.is_function and not function.is_set)
    return is_everywhere and kind.interpolates and not others


def _origins(model: Model, forms: Iterable[Form]) -> Iterable[Origin]:
    """Yield where the forms' basis vectors and values come from."""
    gram = model.layout.gram
    for form in forms:
        leaves = {leaf for _, u, v in form.products for leaf in (*u, *v)}
        yield from (gram.leaves[leaf].origin for leaf in leaves)
        yield from (gram.values[k][1] for k in form.values)


def _samples(origins: Iterable[Origin]) -> set[_Sample]:
    return {(each.term.label, each.number) for each in origins if isinstance(each, Sampled)}


def idle_inequalities(model: Model, forms: Iterable[Form]) -> set[str]:
    """Return the names of those about a sample that none of the forms depends on.

    There are none unless all that is known of the problem is each term's class.
    """
    trace, gram = model.layout.trace, model.layout.gram
    is_joined = trace.couplings or trace.saddles or trace.table or trace.bounded_below
    if is_joined or gram.assumed or gram.kernel or gram.drawn or model.layout.setting.blocked:
        return set()
    terms = {term.label: term for term in gram.terms.values()}
    waiting = _samples(_origins(model, forms))
    for label, term in terms.items():
        if not _extends(model, term):
            waiting.update((label, number) for number in range(len(term.samples)))
    needed = set[_Sample]()
    while waiting:
        label, number = waiting.pop()
        needed.add((label, number))
        sample = terms[label].samples[number]
        leaves = (leaf for part in (*sample.point, *sample.slope) for leaf in part)
        waiting |= _samples(gram.leaves[leaf].origin for leaf in leaves) - needed
    return {
        name
        for name, fact in model.after.inequalities.items()
        if isinstance(fact, Inequality) and not _samples(_origins(model, [fact.form])) <= needed
    }
