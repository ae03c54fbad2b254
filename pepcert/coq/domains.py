"""The states at which V is finite.

V may have a nonsmooth function's value at a state variable that is the answer of its prox. After an
iteration the function is finite there. Of an arbitrary state that is a premise, and it does not
give a subgradient.
"""

from collections.abc import Iterable

from pepcert.coq.iteration import Iteration
from pepcert.coq.method import Piece
from pepcert.coq.problem import Problem
from pepcert.coq.quantities import arguments
from pepcert.coq.run import Run
from pepcert.coq.spelling import conjunct, conjunction
from pepcert.coq.terms import Vector, joined
from pepcert.model.labels import Call, Place, Term
from pepcert.statement.declarations import Map


class Domains:
    """False if each of V's `terms` is finite at every state."""

    def __init__(self, problem: Problem, terms: Iterable[Term]) -> None:
        self.members = problem.members
        nonsmooth = {piece.function for piece, each in self.members.items() if not each.selects}
        calls = (term for term in terms if isinstance(term, Call) and term.map is Map.VALUE)
        self.places = list(
            dict.fromkeys(
                (call.of, Place(variable))
                for call in calls
                for variable in problem.trace.state
                if call.of in nonsmooth and call.at == Place(variable)
            )
        )

    def __bool__(self) -> bool:
        return bool(self.places)

    def _points(self, at: Iteration) -> list[tuple[Piece, list[Vector]]]:
        return [(piece, u) for place in self.places for _, piece, u in arguments(at, *place)]

    def statement(self, at: Iteration) -> str:
        """Return that the functions are finite at the state."""
        return " /\\ ".join(f"{self.members[p].dom} {joined(u)}" for p, u in self._points(at))

    def grant(self, at: Run, proof: str) -> None:
        """Let the proof use the `statement`, of which this is the proof."""
        points = self._points(at)
        for n, (piece, u) in enumerate(points):
            at.scope.oracles[piece].keep_finite(u, conjunct(proof, n, len(points)))

    def prove(self, at: Run) -> str:
        """Return the proof of the `statement`, for the state after an iteration."""
        proofs = [at.scope.oracles[piece].is_inside(u) for piece, u in self._points(at)]
        return conjunction(proofs or ["I"])
