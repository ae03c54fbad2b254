"""Vectors, quadratic forms and inequalities over a Gram basis."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias, TypeVar

from flint import fmpq

from pepcert.exact.budget import charge, is_counting, spend
from pepcert.exact.errors import require
from pepcert.exact.matrices import Matrix
from pepcert.exact.numbers import ONE, ZERO, quoted
from pepcert.exact.ratio import Scalar

K = TypeVar("K")

#: A combination of basis vectors of one space, by index.
Vec: TypeAlias = dict[int, Scalar]
#: A vector of a product of spaces.
Parts: TypeAlias = tuple[Vec, ...]
#: (a, b) with a <= b is the inner product of two basis vectors; (VALUE, k) is a function value.
Entry: TypeAlias = tuple[int, int]
VALUE = -1


def linear(terms: Iterable[tuple[Scalar, Mapping[K, Scalar]]]) -> dict[K, Scalar]:
    """Return a linear combination of sparse vectors, without zero entries."""
    total: dict[K, Scalar] = {}
    counting = is_counting()
    for factor, vector in terms:
        if factor is ONE and not total:
            total = dict(vector)
        else:
            for key, entry in vector.items():
                total[key] = total[key] + factor * entry if key in total else factor * entry
        if counting:
            charge(map(total.get, vector))
    return {key: entry for key, entry in total.items() if entry}


def mix(*terms: tuple[Scalar, Parts]) -> Parts:
    """Return a linear combination, part by part."""
    return tuple([linear([(c, parts[k]) for c, parts in terms]) for k in range(len(terms[0][1]))])


def minus(u: Parts, v: Parts) -> Parts:
    """Return u - v."""
    return mix((ONE, u), (-ONE, v))


@dataclass(frozen=True)
class Form:
    """A sum of weighted inner products and weighted function values."""

    products: tuple[tuple[Scalar, Vec, Vec], ...] = ()
    values: Mapping[int, Scalar] = field(default_factory=dict)

    @cached_property
    def entries(self) -> dict[Entry, Scalar]:
        """The form multiplied out."""
        total: dict[Entry, Scalar] = {(VALUE, k): c for k, c in self.values.items()}
        counting = is_counting()
        for weight, u, v in self.products:
            for a, first in u.items():
                scaled = weight * first
                for b, second in v.items():
                    key = (a, b) if a <= b else (b, a)
                    total[key] = total[key] + scaled * second if key in total else scaled * second
                if counting:
                    charge(total[min(a, b), max(a, b)] for b in v)
        return {key: entry for key, entry in total.items() if entry}


#: A form with its factor.
Weighted: TypeAlias = tuple[Scalar, Form]


def dot(u: Parts, v: Parts, weights: Sequence[Scalar] | None = None) -> Form:
    """Return the inner product: the weighted sum of those of the parts."""
    triples = zip(weights or [ONE] * len(u), u, v, strict=True)
    return Form(tuple((w, a, b) for w, a, b in triples if w and a and b))


def total(terms: Iterable[Weighted]) -> Form:
    """Return a linear combination of forms."""
    kept = [(factor, form) for factor, form in terms if factor]
    charge(factor for factor, form in kept for _ in form.products)
    products = tuple((factor * w, u, v) for factor, form in kept for w, u, v in form.products)
    return Form(products, linear((factor, form.values) for factor, form in kept))


def added(forms: Iterable[Form]) -> Form:
    """Return the sum of the forms."""
    return total((ONE, form) for form in forms)


def block(entries: Mapping[Entry, Scalar], leaves: tuple[int, ...]) -> Matrix:
    """Return the symmetric matrix of a quadratic form in the given basis vectors."""
    spend(3 * len(leaves) ** 2)
    rows = ([(min(a, b), max(a, b)) for b in leaves] for a in leaves)
    return [[entries.get(k, ZERO) / (1 if k[0] == k[1] else 2) for k in row] for row in rows]


@dataclass(frozen=True)
class Inequality:
    """form >= 0, or form = 0."""

    form: Form
    equality: bool = False


@dataclass(frozen=True)
class MatrixInequality:
    """The sum over `terms` of weight times the vectors' Gram matrix is positive semidefinite."""

    terms: tuple[tuple[Scalar, tuple[Vec, ...]], ...]

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.terms[0][1])

    def entry(self, i: int, j: int) -> Form:
        """Return the matrix's entry in row i and column j."""
        return Form(tuple((w, vs[i], vs[j]) for w, vs in self.terms if vs[i] and vs[j]))

    def along(self, direction: Sequence[Scalar]) -> Form:
        """Return the scalar inequality d' M d >= 0."""
        vectors = [(w, linear(zip(direction, vs, strict=True))) for w, vs in self.terms]
        return Form(tuple((w, vector, vector) for w, vector in vectors if vector))


@dataclass(frozen=True)
class Facts:
    """What holds for some basis vectors and function values on every problem of the class."""

    spaces: Mapping[str, tuple[int, ...]]  # the basis vectors of each space
    value_count: int
    inequalities: Mapping[str, Inequality | MatrixInequality]
    is_complete: bool = True  # none was lost to another of the same name
    #: Makes further inequalities, which follow from those above and can make a proof shorter.
    weaker: Callable[[], Mapping[str, Inequality]] = field(default=dict, compare=False)

    @cached_property
    def with_weaker(self) -> Mapping[str, Inequality | MatrixInequality]:
        """All that a proof may use."""
        return {**self.weaker(), **self.inequalities}

    def named(self, name: str) -> Inequality | MatrixInequality:
        """Return the fact with that name, which must be granted."""
        known = self.inequalities if name in self.inequalities else self.with_weaker
        require(name in known, f"the scenario does not grant {quoted(name)}")
        return known[name]


def value_at(form: Form, point: Mapping[Entry, Scalar]) -> Scalar:
    """Return the form's value, where `point` has the inner products and the function values."""
    value: Scalar = ZERO
    counting = is_counting()
    for entry, c in form.entries.items():
        value += c * point[entry]
        if counting and isinstance(value, fmpq):
            spend(1, value.height_bits())
    return value


def matrix_at(fact: MatrixInequality, point: Mapping[Entry, Scalar]) -> Matrix:
    """Return the matrix, where `point` has the inner products."""
    indices = range(fact.size)
    return [[value_at(fact.entry(i, j), point) for j in indices] for i in indices]
