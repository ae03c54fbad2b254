"""The Gram basis: a new vector or value for each new answer of an oracle.

The solution is at the origin, and each function is tilted so that its value and its subgradient
there are zero (see `statement.fixed_point`). Each basis vector records how it came about, so that
the trials and the Coq export can give it its true meaning.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from pepcert.exact import limits
from pepcert.exact.errors import LimitError
from pepcert.exact.forms import Form, Inequality, MatrixInequality, Parts, Vec, dot, linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.labels import Block, Call, Constant, Label, Pair, Place, Time, tag
from pepcert.statement.classes.definition import Classes, Kind, Sample
from pepcert.statement.declarations import Map
from pepcert.statement.operations.definition import Line
from pepcert.statement.setting import Setting

WAY_OUT = (
    'use equal bounds on the blocks with lyapunov = "diagonal" or "state" and the direct engine'
)


class Query(NamedTuple):
    """One call of an oracle."""

    line: Line
    time: Time
    setting: Setting


@dataclass
class SampledTerm:
    """A function, or one block of a separable function, with its samples."""

    function: str
    block: int | None
    classes: Classes
    samples: list[Sample] = field(default_factory=list)
    #: For each sample, the calls that it answers. The first made it.
    queries: list[list[Query]] = field(default_factory=list)
    slope: Parts | None = None  # at the solution, where the tilt leaves one
    tilt: Vec = field(default_factory=dict)  # the true slope there, for an `untilted` class
    has_solution: bool = True  # with `bounded_below` the origin is no sample, and nothing is tilted
    is_mean: bool = False  # of a finite sum. Its samples are the means of its terms'

    @property
    def label(self) -> str:
        """Its name in those of its inequalities."""
        return f"mean {self.function}" if self.is_mean else self.function + tag(self.block)

    def inequality(self, kind: Kind, where: str) -> str:
        """Return the name of that class's inequality about those samples."""
        return f"{kind.label or kind.name} {self.label} ({where})"


class Sampled(NamedTuple):
    """The origin of a sample's value, or of one part of its answer."""

    term: SampledTerm
    number: int
    part: int = 0


class Chosen(NamedTuple):
    """The origin of an answer that is any vector that meets its line's conditions."""

    query: Query
    inputs: Sequence[Parts]


class Taken(NamedTuple):
    """The origin of the entry that a draw takes of the basis vector `source`, a table."""

    query: Query
    source: int


class Whole(NamedTuple):
    """A call of a whole term at one point: of all its blocks, or of all terms of a finite sum."""

    place: Place
    point: Parts
    slope: Parts | None  # None if only the value was asked for, and there may be no slope
    value: Form
    table: Parts | None = None  # of a finite sum's slopes


class Coordinate(NamedTuple):
    """A point at which a saddle term is sampled, in one of its spaces."""

    place: Place | None  # None is the solution
    vector: Parts
    is_part: bool = False  # it is not the vector at that place, but one of its size-free parts


class Node(NamedTuple):
    """A saddle term at a pair of points: its two partial gradients, and its value."""

    x: Coordinate
    y: Coordinate
    grad_x: Parts
    grad_y: Parts
    value: Form

    @property
    def label(self) -> Pair:
        """The names of its points."""
        return Pair(self.x.place, self.y.place)


@dataclass
class SampledSaddle:
    """A saddle term with its samples. Each is kept under the numbers of its two coordinates."""

    name: str
    xs: list[Coordinate]  # the first of each is the solution
    ys: list[Coordinate]
    nodes: dict[tuple[int, int], Node] = field(default_factory=dict)
    #: Those that were called, and not only put in between, each with its time.
    called: dict[tuple[int, int], Time] = field(default_factory=dict)
    #: Where a sum is listed, the nodes of each term, by its block. See `saddles`.
    terms: dict[int, dict[tuple[int, int], Node]] = field(default_factory=dict)
    #: Where it is not, for two numbers of an x and one of a y: how the terms' changes deviate.
    deviations: dict[tuple[int, int, int], Vec] = field(default_factory=dict)


class Paired(NamedTuple):
    """The origin of a saddle term's value or partial gradient. The label says which it is.

    For a term of a sum, the value and the gradient in y are less those at (x*, y). With `since`,
    the vector lists the changes of the terms' gradients in y from that x, each less their mean.
    """

    x: Coordinate
    y: Coordinate
    since: Coordinate | None = None


Origin: TypeAlias = Sampled | Chosen | Taken | Paired | int | None


@dataclass(frozen=True)
class Leaf:
    """A basis vector. An image's origin is its argument's index, and a label needs none."""

    label: Label
    space: str
    origin: Origin = None

    @property
    def is_state(self) -> bool:
        """Whether it is a part of the state that a run starts from."""
        return self.origin is None and not isinstance(self.label, Constant)


@dataclass
class LinearMap:
    """A linear map, known on some basis vectors: each has a basis vector as its image."""

    map: Map
    coupling: str
    block: Block
    target: str
    images: dict[int, int] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """Its name in those of its inequalities."""
        return self.coupling + tag(self.block) + ("^T" if self.map is Map.ADJOINT else "")

    def sources(self) -> tuple[Vec, ...]:
        """Return the basis vectors on which it is known."""
        return tuple({leaf: ONE} for leaf in self.images)

    def results(self) -> tuple[Vec, ...]:
        """Return their images."""
        return tuple({leaf: ONE} for leaf in self.images.values())

    def bounded(self, squared_bound: Scalar) -> MatrixInequality:
        """Return that |M u|^2 <= squared_bound |u|^2 for every combination u of the sources."""
        return MatrixInequality(((squared_bound, self.sources()), (-ONE, self.results())))


@dataclass
class Gram:
    """Every answer so far. A finished model's is closed, and can only repeat them."""

    leaves: list[Leaf] = field(default_factory=list)
    spaces: dict[str, list[int]] = field(default_factory=dict)
    values: list[tuple[Call, Sampled | Paired | None]] = field(default_factory=list)
    terms: dict[tuple[str, int | None], SampledTerm] = field(default_factory=dict)
    #: In a size-free model: the expected values at points that depend on the draw, with no slope.
    drawn: list[tuple[SampledTerm, Sample]] = field(default_factory=list)
    #: For each function, where something is assumed of the whole problem. See `whole`.
    wholes: dict[str, list[Whole]] = field(default_factory=dict)
    opening: frozenset[str] = frozenset()  # the lines that were run first, to make the start
    saddles: dict[str, SampledSaddle] = field(default_factory=dict)
    kernel: SampledTerm | None = None  # of the mirror steps
    maps: dict[tuple[Map, str, Block], LinearMap] = field(default_factory=dict)
    #: The inequalities that are about no class of a term and no coupling.
    assumed: dict[str, Inequality] = field(default_factory=dict)
    #: Of those, the conditions on an answer, each with its number among that line's.
    conditions: dict[str, tuple[Query, int]] = field(default_factory=dict)
    #: And the problem's assumptions, each with the times of its point. None is the solution.
    instances: dict[str, tuple[str, Sequence[Time | None]]] = field(default_factory=dict)
    #: Each iteration's point, and the element of the subdifferential there.
    measured: dict[Time, tuple[dict[str, Parts], dict[str, Parts]]] = field(default_factory=dict)
    named: dict[Label, int] = field(default_factory=dict)  # the leaves that are made only once
    closed: bool = False
    most: int = limits.MATRIX_SIZE  # of the basis vectors in one space

    def leaf(self, label: Label, space: str, origin: Origin = None) -> int:
        """Add a basis vector, and return its index."""
        if self.closed:
            raise LookupError(f"{label} is not a vector of this model")
        members = self.spaces.setdefault(space, [])
        if len(members) >= self.most or len(self.leaves) >= limits.GRAM_VECTORS:
            size = f"{self.most} vectors in one space, or {limits.GRAM_VECTORS} in all"
            raise LimitError(f"the model needs more than {size}; {WAY_OUT}")
        members.append(len(self.leaves))
        self.leaves.append(Leaf(label, space, origin))
        return members[-1]

    def once(self, label: Label, space: str, origin: Chosen | Taken | None = None) -> Vec:
        """Return the basis vector with that label, which is added if need be."""
        if label not in self.named:
            self.named[label] = self.leaf(label, space, origin)
        return {self.named[label]: ONE}

    @property
    def has_unit(self) -> bool:
        """Whether anything has asked for the number 1."""
        return Constant() in self.named

    def one(self) -> Form:
        """Return the number 1, as the squared norm of a vector in a space of its own."""
        unit = self.once(Constant(), "1")
        return dot((unit,), (unit,))

    def value(self, label: Label, term: SampledTerm, is_sampled: bool = True) -> Form:
        """Add a function value, by default of the sample that `term` gets next, and return it."""
        origin = Sampled(term, len(term.samples)) if is_sampled else None
        return self.unknown(Call(Map.VALUE, term.function, label, term.block), origin)

    def unknown(self, label: Call, origin: Sampled | Paired | None) -> Form:
        """Add any value, and return it."""
        self.values.append((label, origin))
        return Form(values={len(self.values) - 1: ONE})

    def linear_map(self, which: Map, coupling: str, block: Block, target: str) -> LinearMap:
        """Return that map of a coupling, which leads into the Gram space `target`."""
        key = which, coupling, block
        return self.maps.setdefault(key, LinearMap(*key, target))

    def image(self, of: LinearMap, vector: Vec) -> Vec:
        """Return the image. Expanding first keeps A(2x) = 2 A(x) an identity, not a constraint."""
        for leaf in sorted(vector.keys() - of.images.keys()):
            label = Call(of.map, of.coupling, self.leaves[leaf].label, of.block)
            of.images[leaf] = self.leaf(label, of.target, leaf)
        return linear((c, {of.images[leaf]: ONE}) for leaf, c in vector.items())
