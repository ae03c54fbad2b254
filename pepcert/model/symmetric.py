"""The layout whose size does not depend on the number m of blocks.

It needs equal bounds on the blocks, and one block i drawn uniformly. A basis vector of the blocked
space is a whole vector u = (u_1, ..., u_m) that does not depend on i.

- A vector of the blocked space has two parts (u, v): it is u_j in block j = i and v_j elsewhere.
  Its expected squared norm is |u|^2 / m + (1 - 1/m) |v|^2.
- A vector of another space has two parts (s, d): it is s + d_i, where the d_j add up to zero.
  Its expected squared norm is |s|^2 + |d|^2 / m, with |d|^2 the sum of the |d_j|^2.

A coupling yields both kinds: A_i u_i = A(u) / m + dev A(u)_i.
"""

from functools import cached_property

from pepcert.exact.errors import InputError
from pepcert.exact.forms import Form, MatrixInequality, Parts, Vec, dot, linear, total
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import LinearMap
from pepcert.model.labels import Place
from pepcert.model.layout import Layout, Named, bounded
from pepcert.statement.trace import Line, Outcome


class NotSymmetricError(InputError):
    """The symmetric layout cannot express this scenario."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"the symmetric model does not apply: {cause}")


class Symmetric(Layout):
    name = "symmetric"

    @cached_property
    def blocked(self) -> str:
        trace = self.trace
        blocked = [name for name, space in trace.spaces.items() if space.blocks]
        draws = [draw for draw in trace.draws.values() if draw.space]
        if len(blocked) != 1 or len(draws) > 1 or any(draw.probabilities for draw in draws):
            raise NotSymmetricError("it needs one space with blocks, and one uniform draw of them")
        for name, coupling in trace.couplings.items():
            if coupling.source != blocked[0] or isinstance(self.setting.norms(name)[1], tuple):
                raise NotSymmetricError(f"{name} needs one bound for all blocks")
        return blocked[0]

    @property
    def m(self) -> Scalar:
        return self.setting.blocks(self.blocked)

    def weights(self, space: str) -> list[Scalar]:
        return [ONE / self.m, 1 - ONE / self.m] if space == self.blocked else [ONE, ONE / self.m]

    def _lift(self, space: str, vector: Vec) -> Parts:
        return (vector, vector if space == self.blocked else {})

    def _certain(self, space: str, vector: Parts, oracle: str) -> Vec:
        if vector != self._lift(space, vector[0]):
            raise NotSymmetricError(
                f"{oracle} is called at a point that depends on the block drawn"
            )
        return vector[0]

    def fresh(self, name: str) -> Parts:
        space = self.trace.state[name].space
        return self._lift(space, {self.gram.leaf(Place(name), space, "state", name, None): ONE})

    def outcomes(self) -> list[tuple[Scalar, Outcome]]:
        return self.setting.outcomes(
            skip=next((k for k, draw in self.trace.draws.items() if draw.space), None)
        )

    def mask(self, line: Line, vector: Parts, outcome: Outcome) -> Parts:
        return (vector[0], {})

    def call(self, line: Line, vector: Parts) -> tuple[Parts, list[Form]]:
        certain = self._certain(line.space, vector, line.of)
        answer, value = self.sample(line, None, [""], (certain,))
        return self._lift(line.space, answer[0]), [value]

    def _maps(self, name: str) -> tuple[LinearMap, LinearMap, LinearMap]:
        target = self.trace.couplings[name].target
        return (
            self.gram.linear_map("", target, "apply", name, None),
            self.gram.linear_map("", f"dev {target}", "dev", name, None),
            self.gram.linear_map("", self.blocked, "adjoint", name, None),
        )

    def _split(self, name: str, vector: Vec) -> Parts:
        whole, deviation, _ = self._maps(name)
        return self.gram.image(whole, vector), self.gram.image(deviation, vector)

    def apply(self, name: str, vector: Parts) -> Parts:
        rest, _ = self._split(name, vector[1])
        change, deviation = self._split(name, linear([(ONE, vector[0]), (-ONE, vector[1])]))
        return linear([(ONE, rest), (ONE / self.m, change)]), deviation

    def adjoint(self, name: str, vector: Parts) -> Parts:
        certain = self._certain(self.trace.couplings[name].target, vector, f"{name}^T")
        return self._lift(self.blocked, self.gram.image(self._maps(name)[2], certain))

    def blockwise(self, name: str, u: Parts, v: Parts) -> Form:
        return total(
            (weight, dot(self._split(name, a), self._split(name, b), [ONE / self.m, ONE]))
            for weight, a, b in zip(self.weights(self.blocked), u, v, strict=True)
        )

    def coupling_facts(self, name: str) -> Named:
        forward, deviation, backward = self._maps(name)
        whole, block = self.setting.norms(name)
        m, u = self.m, forward.sources()
        yield from self.adjointness(forward, backward)
        if block is not None:  # summed over the blocks
            images = ((-ONE / m, forward.results()), (-ONE, deviation.results()))
            yield f"block norm {name}", MatrixInequality(((block**2, u), *images))
            yield f"block norm {name}^T", bounded(m * block**2, backward)
        if whole is not None:
            yield f"norm {name}", bounded(whole**2, forward)
            yield f"norm {name}^T", bounded(whole**2, backward)
            # The bound at (w_j u_j), averaged over unit vectors w whose entries add up to zero.
            terms = (((m - 1) * whole**2, u), (-m, deviation.results()))
            yield f"norm dev {name}", MatrixInequality(terms)
