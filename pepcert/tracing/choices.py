"""Which of a step's calls have a choice among several answers, and what that choice can know.

Each such call is a line of its own. A subgradient, a linear minimisation, a line search or an error
that is asked for after a draw may depend on it. A tie in a prox or a mirror step is taken not to,
so that a method may begin with its draw as its pseudo-code does, and the claim says so.

A line is marked only where that makes a difference, so most traces have no mark.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from pepcert.exact.numbers import ONE
from pepcert.statement.anchor import Words, formal_outcomes
from pepcert.statement.classes import CLASSES
from pepcert.statement.invariants import Answers
from pepcert.statement.trace import CHOOSING, Line, Trace, next_state, run
from pepcert.tracing.vectors import Node

#: The model gives these the same answer for the same question, unless they are marked.
_SAMPLED = ("prox", "grad", "lmo")
_ITERATIONS = 3
#: Lines that agree in these ask the same question.
QUESTION = ("op", "of", "inputs", "step", "block")


class Choices:
    def __init__(self, declared: Mapping[str, Any]) -> None:
        self.declared = declared
        self.earlier: dict[Node, set[str]] = {}  # the draws before each of the step's own calls

    def note(self, node: Node) -> None:
        self.earlier[node] = self.declared["draws"].keys() - {node.within}

    def has_choice(self, node: Node) -> bool:
        classes = self.declared["functions"].get(node.of, {}).get("classes", ())
        decisive = (
            CLASSES[kind].leaves_no_choice(node.op, [text == "0" for text in constants])
            for kind, *constants in classes
        )
        return node in self.earlier and node.op in CHOOSING and not any(decisive)

    def may_repeat(self, line: Mapping[str, Any], old: Mapping[str, Any]) -> bool:
        """Whether two lines can ask one question, or for a separable term, in one of its blocks."""
        is_separable = self.declared["functions"].get(line["of"], {}).get("separable")
        keys = ("op", "of") if is_separable and line["op"] == "grad" else QUESTION
        return all(line.get(key) == old.get(key) for key in keys)

    def marks(self, node: Node, is_repeated: bool, is_random: bool) -> dict[str, bool]:
        """The keys that the node's line needs. With `is_random`, its input depends on a draw."""
        if not self.has_choice(node):
            return {}
        is_informed = bool(self.earlier[node]) and node.op not in ("prox", "mirror")
        if is_informed and not is_random:
            return {"random": True}
        return {"anew": True} if (is_repeated or is_informed) and node.op in _SAMPLED else {}


class _Questions(Answers):
    """Each question gets a word for its answer, and remembers the lines that ask it."""

    def __init__(self, trace: Trace) -> None:
        super().__init__(trace)
        self.asked: dict[str, list[Line]] = {}

    def oracle(self, line: Line, vector: Any) -> Words:
        if line.op not in CHOOSING:
            return super().oracle(line, vector)
        inputs = vector if isinstance(vector, list) else [vector]
        question = str((line.op, line.of, line.step, [sorted(each.items()) for each in inputs]))
        self.asked.setdefault(question, []).append(line)
        return {(f"answer {list(self.asked).index(question)}",): ONE}


def asked_again(trace: Trace) -> Iterator[str]:
    """The subgradients and linear minimisations whose question can come back in a later iteration.

    That is tried from a start at which the variables of each space are equal. Where it misses one,
    the model still notices, and the claim then has the hypothesis that the answer is the same.
    """
    choosing = {
        line.name
        for line in trace.lines.values()
        if line.op in ("grad", "lmo") and not line.anew
        if not trace.functions[line.of].leaves_no_choice(line.op)
    }
    for outcome in formal_outcomes(trace) if choosing else ():
        questions = _Questions(trace)
        state: dict[str, Words] = {k: {(v.space,): ONE} for k, v in trace.state.items()}
        for _ in range(_ITERATIONS):
            state = next_state(trace, run(trace, questions, state, outcome))
        for lines in questions.asked.values():
            unmarked = [line.name for line in lines if line.name in choosing]
            if len(unmarked) > 1:
                yield from unmarked
