"""The vectors that an algorithm sees while it is recorded. Each remembers how it was computed.

`x[i]` is kept as the whole of `x`, marked with the draw. Block operations act block by block, so
the mark only matters where a block meets the rest: in `x.replace` and in `A[i](...)`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NoReturn

from pepcert.exact import limits
from pepcert.exact.errors import InputError
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.operations.combination import SUM
from pepcert.statement.operations.definition import Operation
from pepcert.statement.operations.mask import MASK
from pepcert.statement.operations.pick import PICK
from pepcert.statement.operations.table import ENTRY, MEAN, SPREAD
from pepcert.tracing.coefficients import Number, exact

#: What a space's name gains as the name of its table.
TABLE = "_table"


@dataclass(frozen=True, eq=False)
class Node:
    """A line before it has a name. A state variable is one with no inputs, and is `of` its name."""

    op: Operation
    of: str
    space: str
    inputs: tuple[Node, ...] = ()
    factors: tuple[Scalar, ...] = ()  # of a sum
    step: Scalar | None = None
    block: int | None = None  # of a fixed mask
    within: str = ""  # the draw whose block or term alone this call is for
    relative: Scalar | None = None  # of an estimate's noise


def node_sum(*terms: tuple[Scalar, Node]) -> Node:
    factors, nodes = zip(*terms, strict=True)
    return Node(SUM, nodes[0].space, nodes[0].space, nodes, factors)


class Vector:
    """A point of one of the problem's spaces.

    Add, subtract and scale it, or pass it to an oracle.
    """

    def __init__(self, node: Node, log: Callable[[Node], None], block: Draw | None = None) -> None:
        self._node, self._log, self._block = node, log, block

    def _derive(self, node: Node, block: Draw | None) -> Vector:
        self._log(node)
        return Vector(node, self._log, block)

    def _sum(self, factor: Scalar, other: object) -> Vector:
        if isinstance(other, int) and other == 0:  # the start of a call to sum()
            return self
        node = node_sum((ONE, self._node), (factor, matching(self, other)._node))
        return self._derive(node, self._block)

    def __add__(self, other: Vector) -> Vector:
        return self._sum(ONE, other)

    __radd__ = __add__

    def __sub__(self, other: Vector) -> Vector:
        return self._sum(-ONE, other)

    def __rsub__(self, other: Vector) -> Vector:
        return (-self)._sum(ONE, other)

    def _scaled(self, factor: Scalar) -> Vector:
        return self._derive(node_sum((factor, self._node)), self._block)

    def __mul__(self, factor: Number) -> Vector:
        if isinstance(factor, Vector):
            self._product()
        return self._scaled(exact(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Vector:
        if isinstance(divisor, Vector):
            self._product()
        return self._scaled(ONE / exact(divisor))

    def __neg__(self) -> Vector:
        return self._scaled(-ONE)

    def _product(self, other: object = None) -> NoReturn:
        raise InputError("a product of two vectors is not linear, so it cannot be certified")

    __matmul__ = __pow__ = __abs__ = __rtruediv__ = _product

    def _branch(self, other: object = None) -> NoReturn:
        raise InputError("an algorithm cannot branch on a vector: it has no value in a proof")

    __bool__ = __float__ = __lt__ = __le__ = __gt__ = __ge__ = _branch
    __eq__ = __ne__ = _branch

    def __getitem__(self, block: Draw | int) -> Vector:
        """The drawn block, or a fixed one, counted from 0."""
        block = _fixed(self._node.space, block) if isinstance(block, int) else block
        if isinstance(block, Draw) and block._base and block._space == self._node.space:
            return self._derive(Node(ENTRY, block._name, block._base, (self._node,)), None)
        is_own = isinstance(block, Draw) and block._space == self._node.space
        if not is_own or self._block is not None:
            raise InputError(
                "a whole vector takes one index: a number, or a block drawn from its own space"
            )
        return Vector(self._node, self._log, block)

    def __iter__(self) -> NoReturn:
        raise InputError("a vector cannot be unpacked; take its blocks as x[0], x[1], ...")

    def replace(self, block: Draw | int, value: Vector) -> Vector:
        """This vector, with `value` as its drawn block."""
        if isinstance(block, Draw) and block._base:
            change = expect(value, block._base, None, "an entry")._lifted(block) - self
            return self + Vector(change._node, self._log, block)._padded()
        return self + (value - self[block])._padded()

    def mean(self) -> Vector:
        """Of a table's entries."""
        space = self._node.space
        if not space.endswith(TABLE):
            raise InputError("only a table has a mean")
        return self._derive(Node(MEAN, space, space.removesuffix(TABLE), (self._node,)), None)

    def _lifted(self, term: Draw | None) -> Vector:
        """A table whose drawn entry is this vector. It depends on the draw as little as it can."""
        table = self._node.space + TABLE

        def is_entry(node: Node) -> bool:
            is_drawn = node.op.is_drawn and term is not None and node.of == term._name
            return is_drawn and node.inputs[0].space == table

        @cache
        def has_entry(node: Node) -> bool:
            return is_entry(node) or (bool(node.factors) and any(map(has_entry, node.inputs)))

        @cache
        def lift(node: Node) -> Node:
            if is_entry(node):
                return node.inputs[0]
            made = Node(SPREAD, table, table, (node,))
            if has_entry(node):
                made = node_sum(*zip(node.factors, map(lift, node.inputs), strict=True))
            self._log(made)
            return made

        return Vector(lift(self._node), self._log)

    def _padded(self) -> Vector:
        assert self._block is not None
        op, name, index = self._block._keeps, self._block._name, self._block._index
        return self._derive(Node(op, name, self._node.space, (self._node,), block=index), None)


def matching(vector: Vector, other: object) -> Vector:
    """`other`, if it can be added to `vector`."""
    if not isinstance(other, Vector):
        raise InputError("only a vector can be added to a vector")
    return expect(other, vector._node.space, vector._block, "a sum")


def expect(vector: object, space: str, block: Draw | None, what: str) -> Vector:
    if not isinstance(vector, Vector):
        raise InputError(f"{what} needs a vector, found {type(vector).__name__}")
    if vector._node.space != space:
        raise InputError(f"{what} across spaces: expected {space}, found {vector._node.space}")
    if vector._block is not block:
        raise InputError(
            f"{what} mixes a block with a whole vector or another block; "
            "index both with the same draw, or use x.replace(i, block)"
        )
    return vector


class Draw:
    """A random block or option. Index vectors and oracles with it, or call `pick`."""

    def __init__(
        self,
        name: str,
        space: str | None,
        count: int | None,
        index: int | None = None,
        table: bool = False,
        keeps: Operation = MASK,
    ) -> None:
        self._keeps = keeps  # what sets the rest of a vector to zero
        self._rows: Draw | None = None  # those that this block touches
        self._base = space.removesuffix(TABLE) if space and table else None
        self._name, self._space, self._count, self._index = name, space, count, index

    def pick(self, *options: Vector) -> Vector:
        """The option that was drawn."""
        if len(options) != self._count or not isinstance(options[0], Vector):
            raise InputError("pick needs one vector for each probability given to the draw")
        nodes = tuple(matching(options[0], option)._node for option in options)
        return options[0]._derive(Node(PICK, self._name, nodes[0].space, nodes), options[0]._block)

    def _branch(self, other: object = None) -> NoReturn:
        raise InputError("an algorithm cannot branch on a draw; use draw.pick(a, b, ...)")

    __eq__ = __ne__ = __index__ = __lt__ = __le__ = __gt__ = __ge__ = __bool__ = _branch


def disturbance(
    op: Operation, vector: object, size: Scalar, relative: Scalar | None = None
) -> Vector:
    """Return an error or a noise for that vector, which may be one block."""
    if not isinstance(vector, Vector):
        raise InputError(f"{op.words} needs a vector, found {type(vector).__name__}")
    node = (vector if vector._block is None else vector._padded())._node
    made = Node(op, node.space, node.space, (node,), step=size, relative=relative)
    return vector._derive(made, vector._block)


def called(
    op: Operation, of: str, space: str, *inputs: Vector, step: Scalar | None = None
) -> Vector:
    """Return the answer of an oracle on whole vectors of one space."""
    nodes = tuple(expect(vector, space, None, op.words)._node for vector in inputs)
    return inputs[0]._derive(Node(op, of, space, nodes, step=step), None)


@cache
def _fixed(space: str, index: int) -> Draw:
    if not 0 <= index < limits.ENUMERATED_BLOCKS:
        raise InputError(f"a fixed block is numbered from 0 to {limits.ENUMERATED_BLOCKS - 1}")
    return Draw(space, space, None, index)


def block_of(space: str, block: object) -> Draw:
    block = _fixed(space, block) if isinstance(block, int) else block
    if not isinstance(block, Draw) or block._space != space:
        raise InputError(f"the index must be a block drawn from {space}")
    return block


def whole_nodes(vectors: Sequence[object], what: str) -> list[Node]:
    for vector in vectors:
        if not isinstance(vector, Vector) or vector._block is not None:
            raise InputError(f"{what} must be whole vectors")
    return [vector._node for vector in vectors if isinstance(vector, Vector)]
