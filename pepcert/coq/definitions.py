"""The parameters and the iteration as written: a state, a definition for each line, and a step."""

from collections.abc import Iterator

from flint import fmpq

from pepcert.coq import blocks
from pepcert.coq.counting import Counting
from pepcert.coq.iteration import Iteration
from pepcert.coq.operations import export_of
from pepcert.coq.spelling import applied, comment
from pepcert.exact import ratio
from pepcert.exact.formulas import Formula
from pepcert.exact.hypotheses import Hypotheses
from pepcert.exact.ratio import Scalar
from pepcert.statement.clock import ROOT, TERM
from pepcert.statement.declarations import CLOCK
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
    found = {**method.counts, **values, **lists, **setting.formulas}
    if not (method.counting and method.terms):
        return found
    clock, constant = method.counting.clock, [k for k in found if k not in scenario.varying]
    keys = Hypotheses(ratio.symbols(*constant, *method.symbols))
    found |= {k: each.value for k, each in clock.values(keys, clock.symbols[CLOCK]).items()}
    return {name: found[name] for name in constant} | found


def first_term(counting: Counting) -> Formula:
    """Return a recursion's `start`."""
    return counting.clock.start.formula(counting.clock.keys(counting.domain))


def rule_formulas(counting: Counting) -> tuple[Formula, Formula | None]:
    """Return a recursion's `next` with the name `ROOT` for its root, and what is under that."""
    clock, domain = counting
    assert clock.rule is not None
    (outer, radicand), names = clock.rule, clock.keys(domain) | ratio.symbols(CLOCK, TERM)
    inside = None if radicand is None else radicand.formula(names)
    return outer.formula(names | ratio.symbols(ROOT)), inside


def _recursion(at: Iteration, counting: Counting) -> Iterator[str]:
    k, t, j, first, step = map(at.method.own, ("k", "t", "j", "first_term", "next_term"))
    (outer, radicand), words = rule_formulas(counting), {TERM: t}
    if radicand is not None:
        words[ROOT] = f"sqrt ({at.instance(radicand, words)})"
    yield comment(
        f"{t} 1 is the first term. Iteration k, counted from 0, computes the term number k + 2 "
        "from the one before, and its parameters from those two."
    )
    yield f"Definition {first} : R := {at.formula(first_term(counting))}."
    yield f"Definition {step} ({k} {t} : R) : R := {at.instance(outer, words)}."
    terms = f"iterate (fun {j} : nat => {step} {j}) (Nat.pred {k}) {first}"
    yield f"Definition {t} ({k} : nat) : R := {terms}."


def parameters(at: Iteration, claim: Proposition | None) -> Iterator[str]:
    method, spell = at.method, at.method.spell
    if method.unlisted:
        yield from blocks.number(method)
    if method.count_symbol:
        yield f"Definition {spell('key', method.count_symbol)} : R := INR {method.m}."
    if claim is not None:
        counted = (*method.counts, method.count_symbol)
        free = (name for name in claim.domain.symbols if name not in counted)
        yield from (f"Variable {spell('key', name)} : R." for name in free)
    defined = definitions(at)
    first_varying = next((name for name in defined if name in method.scenario.varying), None)
    for name, value in defined.items():
        if name == first_varying and method.counting and method.terms:
            yield from _recursion(at, method.counting)
        head = spell("key", name) + f" ({method.k} : nat)" * (name in method.scenario.varying)
        if isinstance(value, tuple):
            text = applied(f"nth {method.k} [{'; '.join(map(str, value))}]", str(value[-1]))
        else:
            text = at.scalar(value)
        yield f"Definition {head} : R := {text}."
    for name, (_, formula) in claim.abbreviations.items() if claim else ():
        yield f"Definition {spell('key', name)} : R := {at.formula(formula)}."
    if method.unlisted and not method.count_symbol:
        yield blocks.fixed_number(at)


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
    text = f"[{'; '.join(listed)}]"
    if method.draws_any:
        text = applied("uniform", method.m, method.own("update"))
    return (
        f"Definition {method.own('outcomes')} ({method.k} : nat) : list (R * (State -> State)) :=\n"
        f"  {text}."
    )
