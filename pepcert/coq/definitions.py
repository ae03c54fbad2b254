"""The parameters and the iteration as written: a state, a definition for each line, and a step."""

from collections.abc import Iterator

from flint import fmpq

from pepcert.coq.iteration import Iteration
from pepcert.coq.operations import export_of
from pepcert.coq.spelling import applied, comment
from pepcert.exact.formulas import Formula
from pepcert.exact.ratio import Scalar
from pepcert.statement.proposition import Proposition

_RELATIONS = {">": "<", ">=": "<=", "!=": "<>"}


def comparison(at: Iteration, left: Formula, relation: str, right: Formula) -> str:
    """With the smaller side first."""
    if ">" in relation:
        left, right = right, left
    return f"{at.formula(left)} {_RELATIONS.get(relation, relation)} {at.formula(right)}"


def definitions(at: Iteration) -> dict[str, Scalar | tuple[fmpq, ...]]:
    """What each key that is no symbol is defined as, after the keys that it mentions."""
    method, scenario = at.method, at.method.scenario
    setting = scenario.symbolic([name for name in method.symbols if name in at.trace.keys])
    lists = {k: v for k, v in scenario.given if k in scenario.varying and isinstance(v, tuple)}
    values = {k: v for k, v in setting.numbers.items() if k not in method.symbols}
    return {**method.counts, **values, **lists, **setting.formulas}


def parameters(at: Iteration, claim: Proposition | None) -> Iterator[str]:
    method, spell = at.method, at.method.spell
    if claim is not None:
        free = (name for name in claim.domain.symbols if name not in method.counts)
        yield from (f"Variable {spell('key', name)} : R." for name in free)
    for name, value in definitions(at).items():
        head = spell("key", name) + f" ({method.k} : nat)" * (name in method.scenario.varying)
        if isinstance(value, tuple):
            text = applied(f"nth {method.k} [{'; '.join(map(str, value))}]", str(value[-1]))
        else:
            text = at.scalar(value)
        yield f"Definition {head} : R := {text}."
    for name, (_, formula) in claim.abbreviations.items() if claim else ():
        yield f"Definition {spell('key', name)} : R := {at.formula(formula)}."


def iteration(at: Iteration) -> Iterator[str]:
    method, trace, z = at.method, at.trace, at.state
    parts = [(k, v.space, b) for k, v in trace.state.items() for b in method.blocks(v.space)]
    fields = (f"{method.name('vector', k, s, b)} : {method.space(s, b)}" for k, s, b in parts)
    yield f"Record State := {{ {'; '.join(fields)} }}."

    def binders(random: bool) -> str:
        numbers = " ".join([method.k] * method.timed + method.draws * random)
        return f"({numbers} : nat) " * bool(numbers) + f"({z} : State)"

    for name, line in trace.lines.items():
        for b in () if at.is_inlined(line) else method.blocks(line.space):
            head, space = method.name("vector", name, line.space, b), method.space(line.space, b)
            if body := at.body(line, b, None):
                yield f"Definition {head} {binders(line.random)} : {space} :=\n  {body.text}."
                continue
            yield comment(export_of(line.op).about)
            yield f"Variable {head} : forall {binders(line.random)}, {space}."
            conditions = " /\\\n  ".join(at.conditions(line, None))
            label = method.spell("free", f"about_{name}")
            yield f"Hypothesis {label} : forall {binders(line.random)},\n  {conditions}."
    ends = (
        f"{method.name('vector', k, s, b)} := {at.vector(trace.next[k], b).text}"
        for k, s, b in parts
    )
    yield f"Definition {method.own('update')} {binders(True)} :=\n  {{| {'; '.join(ends)} |}}."
    if trace.draws:
        yield comment("Each outcome of the draws, with its probability.")
        yield outcomes(at)
    else:
        step = f"fun {method.k} => {method.step(method.k, None)}"
        yield comment("The state after k iterations.")
        yield f"Definition {method.own('run')} := iterate ({step})."


def outcomes(at: Iteration) -> str:
    method = at.method
    listed = (f"({at.scalar(p)}, {method.step(method.k, each)})" for p, each in method.outcomes())
    return (
        f"Definition {method.own('outcomes')} ({method.k} : nat) : list (R * (State -> State)) :=\n"
        f"  [{'; '.join(listed)}]."
    )
