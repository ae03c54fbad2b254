"""The image under a coupling A, or under its adjoint.

Both are linear, so the model keeps the image of each basis vector. What it knows of those is that
<A u, v> = <u, A^T v>, and the bounds on the norm.
"""

from pepcert.statement.declarations import Declarations, Map
from pepcert.statement.operations.definition import Operation, Signature


class _Image(Operation):
    words, is_call = "a coupling", True

    def __init__(self, name: str, which: Map) -> None:
        self.name, self.map = name, which

    def signature(self, declared: Declarations) -> Signature:
        pulls = ((space, pull) for space in declared.spaces for pull in declared.coupled(space))
        return {pull.coupling: (pull.other, end) for end, pull in pulls if pull.map is self.map}


IMAGE = _Image("apply", Map.IMAGE)
ADJOINT = _Image("adjoint", Map.ADJOINT)
