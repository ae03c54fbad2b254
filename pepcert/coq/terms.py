"""Vectors and sums, as Coq terms."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from pepcert.coq.spelling import applied, bracketed
from pepcert.exact.factoring import factored
from pepcert.exact.forms import linear
from pepcert.exact.ratio import Ratio, Scalar


@dataclass(frozen=True)
class Vector:
    """In a proof, `form` is the vector multiplied out, which tells when two are the same.

    Where the blocks are not listed, the text may have the drawn block in it. Then `form` is what
    the vector would be if no block were drawn, and `change` what drawing them all would add.
    """

    text: str
    space: str
    form: Mapping[str, Scalar] = field(default_factory=dict)
    is_sum: bool = False
    change: Mapping[str, Scalar] | None = None

    @property
    def is_drawn(self) -> bool:
        """Whether the text has the drawn block in it."""
        return self.change is not None

    @property
    def summand(self) -> str:
        return f"({self.text})" if self.is_sum else self.text

    def __str__(self) -> str:
        return bracketed(self.text)


#: The blocks of a function's argument.
Point = Sequence[Vector]
#: Weights with proofs of a <= b, or of a = b. The sum of the weighted differences is the form.
Proofs = list[tuple[Scalar, str]]


def key_of(point: Point) -> Hashable:
    """The same for points that are equal once multiplied out."""
    return tuple(frozenset(part.form.items()) for part in point)


def joined(point: Point) -> str:
    first, *rest = point
    return f"(join {first} {joined(rest)})" if rest else str(first)


def split(text: str, count: int) -> list[str]:
    """The blocks of a term of a product space."""
    return (
        [applied("head", text), *split(applied("tail", text), count - 1)] if count > 1 else [text]
    )


def split_equation(proof: str, count: int) -> list[str]:
    """Return the proofs of an equation in a product space, block by block."""
    if count == 1:
        return [proof]
    rest = split_equation(applied("f_equal tail", proof), count - 1)
    return [applied("f_equal head", proof), *rest]


def called(head: str, *points: Point) -> str:
    """Return the function applied to the points."""
    return " ".join([head, *map(joined, points)])


def is_negative(value: Scalar) -> bool:
    """As it is written."""
    return factored(value).op == "minus" if isinstance(value, Ratio) else bool(value < 0)


class Scalars(ABC):
    """A way to write coefficients."""

    @abstractmethod
    def scalar(self, coefficient: Scalar) -> str: ...

    def number(self, coefficient: Scalar) -> Scalar:
        """What the coefficient counts as in a vector's form."""
        return coefficient

    def sum(self, terms: Iterable[tuple[Scalar, str]], times: str = "*", gap: str = " ") -> str:
        signed = [(is_negative(c), c, item) for c, item in terms if c]
        pieces = []
        for k, (minus, c, item) in enumerate(sorted(signed, key=lambda t: (t[0], t[1] != 1))):
            size = -c if minus and k else c
            text = item if size == 1 else f"{bracketed(self.scalar(size))} {times} {item}"
            pieces.append(f"{'-' if minus else '+'} {text}" if k else text)
        return gap.join(pieces) or "0"

    def combine(self, space: str, terms: Iterable[tuple[Scalar, Vector]]) -> Vector:
        kept = [(c, vector) for c, vector in terms if c]
        if not kept:
            return Vector(f"@zero {space}", space)
        if len(kept) == 1 and kept[0][0] == 1:
            return kept[0][1]
        form = linear((self.number(c), vector.form) for c, vector in kept if vector.form)
        changes = [(self.number(c), v.change) for c, v in kept if v.change is not None]
        text = self.sum(((c, v.summand) for c, v in kept), "*:")
        return Vector(text, space, form, True, linear(changes) if changes else None)
