"""A claim's premises in words. Each names the points or the calls that it is about."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from pepcert.model.labels import Place
from pepcert.report.wording import Wording
from pepcert.statement.classes.restricted import SETS
from pepcert.statement.premises import Beyond, Blind, Exists, InDomain, Minimiser, SameAnswer
from pepcert.statement.trace import ERRORS

#: What each operation's answer is called.
_ANSWERS = {
    "prox": "prox",
    "grad": "subgradient",
    "lmo": "linear minimiser",
    "search": "line search",
}


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _spans(numbers: Iterable[int]) -> Iterator[tuple[int, int]]:
    """The first and the last of each stretch of consecutive numbers."""
    for _, stretch in groupby(enumerate(sorted(numbers)), key=lambda pair: pair[1] - pair[0]):
        found = [number for _, number in stretch]
        yield found[0], found[-1]


def _places(words: Wording, same: Sequence[InDomain]) -> Iterator[tuple[str, bool, str]]:
    """For premises that differ only in the iteration: the points, if they are several, and when."""
    names, math, k = words.names, words.math, words.vocabulary["k"]
    point = names.label(Place(same[0].line, same[0].argument))
    is_state = same[0].line in words.trace.state and not same[0].argument
    single = {each.iteration for each in same if each.iteration is not None}
    if onward := [each.iteration or 0 for each in same if each.onward]:
        first = min(onward)
        while first - 1 in single:
            first -= 1
        single = {number for number in single if number < first}
        since = math(f"{k} {words.vocabulary['ge']} {first}")
        if is_state:
            yield math(names.iterate(point, k)), False, f" for every {since}"
        else:
            yield math(point), False, " in every iteration" + (f" from {first} on" if first else "")
    if single:
        spans = [
            " to ".join(
                math(names.iterate(point, j)) if is_state else str(j) for j in dict.fromkeys(ends)
            )
            for ends in _spans(single)
        ]
        if is_state:
            yield ", ".join(spans), len(single) > 1, ""
        else:
            label = "iterations" if len(single) > 1 else "iteration"
            yield math(point), False, f" in {label} {', '.join(spans)}"
    if any(each.iteration is None for each in same):
        mean = words.notation.either("mean", r"\mathrm{mean}")
        if is_state:
            yield math(names.iterate(point, mean)), False, ""
        else:
            yield math(point), False, " at the mean"


def _whatever_is_drawn(words: Wording) -> str:
    """The model runs every outcome, also one that may have the probability 0."""
    chances = (p for draw in words.trace.draws.values() for p in draw.probabilities or ())
    are_positive = all(words.claim.domain.holds(words.setting(p), ">") for p in chances)
    return ", whatever is drawn" if are_positive else ", whatever is drawn, even with probability 0"


def _domains(words: Wording) -> Iterator[str]:
    groups: dict[tuple[str, str, bool, bool], list[InDomain]] = {}
    for each in words.claim.premises:
        if isinstance(each, InDomain):
            is_set = bool(words.setting.kinds(each.term).keys() & SETS)
            groups.setdefault(
                (each.term, each.line, each.argument, each.slope or is_set), []
            ).append(each)
    for (name, line, _, slope), same in groups.items():
        term, function = words.math(words.names("term", name)), words.trace.functions[name]
        is_random = line in words.trace.lines and words.trace.lines[line].random
        is_random |= bool(words.trace.draws) and any(each.iteration for each in same)
        drawn = _whatever_is_drawn(words) if is_random else ""
        for points, several, when in _places(words, same):
            if words.setting.kinds(name).keys() & SETS:
                yield f"{points} {'lie' if several else 'lies'} in the set of {term}{when}{drawn}"
            else:
                what = "has a subgradient" if function.is_function else "has a value"
                yield f"{term} {what if slope else 'is finite'} at {points}{when}{drawn}"


def _by_operation(words: Wording, kind: type[Exists | Blind]) -> dict[str, str]:
    """The terms of the premises of one kind, or for errors the lines."""
    found: dict[str, list[str]] = {}
    for each in words.claim.premises:
        if isinstance(each, kind):
            op = ERRORS[0] if each.op in ERRORS else each.op
            role = "term" if each.of in words.trace.functions else "space"
            role = "vector" if op in ERRORS else role
            found.setdefault(op, []).append(words.math(words.names(role, each.of)))
    return {op: _listed(sorted(names)) for op, names in found.items()}


def premise_sentences(words: Wording) -> Iterator[str]:
    for each in words.claim.premises:
        if isinstance(each, Minimiser):
            point = words.solution[words.trace.functions[each.term].space]
            term = words.names("term", each.term)
            yield f"{words.math(point)} is a global minimiser of {words.math(term)}"
    yield from _domains(words)
    for op, terms in _by_operation(words, Exists).items():
        call = "mirror step" if op == "mirror" else f"{_ANSWERS[op]} of {terms}"
        yield f"each {call} exists"
    for op, terms in _by_operation(words, Blind).items():
        if op in ERRORS:
            choice = f"the choice of the error {terms}"
        elif op == "mirror":
            choice = "a tie in a mirror step"
        elif op == "prox":
            choice = f"a tie in a prox of {terms}"
        else:
            choice = f"the choice of a {_ANSWERS[op]} of {terms}"
        yield f"{choice} does not depend on the draws of its iteration"
    for each in words.claim.premises:
        if isinstance(each, SameAnswer):
            function = words.trace.functions[each.of]
            part = "term" if function.space == words.trace.table else "block"
            is_split = function.separable and words.setting.blocks(function.space) != 1
            where = f", in each {part} by itself" if is_split else ""
            oracle = f"the {_ANSWERS[each.op]} of {words.math(words.names('term', each.of))}"
            yield f"{oracle} gives the same answer to the same argument{where}"
    for each in words.claim.premises:
        if isinstance(each, Beyond):
            yield f"the same is so where the method goes on, up to iteration {each.iteration}"
