"""Which of a step's calls have a choice among several answers, and what that choice can know.

Each such call is a line of its own. A subgradient, a linear minimisation, a line search or an error
that is asked for after a draw may depend on it. A tie in a prox or a mirror step is taken not to,
so that a method may begin with its draw as its pseudo-code does, and the claim says so.

A line is marked only where that makes a difference, so most traces have no mark.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from pepcert.statement.declarations import Declarations, Map
from pepcert.statement.formal import Formal, FormalSum, formal_outcomes, symbol
from pepcert.statement.operations.definition import Line, Oracle
from pepcert.statement.operations.sampling import Sampling, has_choice
from pepcert.statement.trace import Trace, next_state, run
from pepcert.tracing.vectors import Node

_ITERATIONS = 3
#: Lines that agree in these ask the same question.
QUESTION = ("op", "of", "inputs", "step", "relative", "block")


@dataclass(frozen=True)
class Choices:
    declared: Declarations
    earlier: Mapping[Node, set[str]]  # the draws before each of the step's own calls

    def has_choice(self, node: Node) -> bool:
        return node in self.earlier and has_choice(self.declared, node.op, node.of)

    def marks(self, node: Node, alike: Sequence[bool], is_random: bool) -> dict[str, bool]:
        """The keys that the node's line needs. With `is_random`, its input depends on a draw.

        `alike` says of each earlier call of this oracle whether it asks the same question.
        """
        if not self.has_choice(node) or not isinstance(op := node.op, Oracle):
            return {}
        is_informed = bool(self.earlier[node]) and not op.has_ties
        if is_informed and not is_random:
            return {"random": True}
        if not isinstance(op, Sampling):  # the model gives it a new answer anyway
            return {}
        # Two different questions to a separable term can agree in one of its blocks.
        by_blocks = op.map is Map.GRADIENT and self.declared.functions[node.of].separable
        return {"anew": True} if is_informed or any(alike) or (by_blocks and alike) else {}


class _Questions(Formal):
    """Each question gets a word for its answer, and remembers the lines that ask it."""

    def __init__(self, trace: Trace) -> None:
        super().__init__(trace)
        self.asked: dict[str, list[Line]] = {}

    def answer(self, line: Line, inputs: Sequence[FormalSum]) -> FormalSum:
        question = str(
            (line.op.name, line.of, line.step, [sorted(each.items()) for each in inputs])
        )
        self.asked.setdefault(question, []).append(line)
        return symbol(f"answer {list(self.asked).index(question)}")


def asked_again(trace: Trace) -> Iterator[str]:
    """The subgradients and linear minimisations whose question can come back in a later iteration.

    That is tried from a start at which the variables of each space are equal. Where it misses one,
    the model still notices, and the claim then has the hypothesis that the answer is the same.
    """
    choosing = {
        line.name
        for line in trace.lines.values()
        if isinstance(line.op, Sampling) and not line.op.has_ties and not line.anew
        if has_choice(trace, line.op, line.of)
    }
    for outcome in formal_outcomes(trace) if choosing else ():
        questions = _Questions(trace)
        state = {k: symbol(v.space) for k, v in trace.state.items()}
        for _ in range(_ITERATIONS):
            state = next_state(trace, run(trace, questions, state, outcome))
        for lines in questions.asked.values():
            unmarked = [line.name for line in lines if line.name in choosing]
            if len(unmarked) > 1:
                yield from unmarked
