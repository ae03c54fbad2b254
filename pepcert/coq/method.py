"""The shape of an algorithm: its spaces, functions and outcomes, and their names."""

from collections.abc import Collection, Iterator, Mapping
from math import prod
from typing import NamedTuple

from flint import fmpq

from pepcert.coq.counting import Counting
from pepcert.coq.operations import export_of
from pepcert.coq.spelling import Spelling, applied
from pepcert.exact import limits, ratio
from pepcert.exact.errors import InputError
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Classes
from pepcert.statement.declarations import CLOCK, KERNEL, Declarations, Map, Outcome
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import Scenario
from pepcert.statement.setting import Setting


class Piece(NamedTuple):
    """A function, one block's term of a separable function, or one side of a saddle term."""

    function: str
    space: str
    blocks: tuple[int, ...]


def refuse_sparse(trace: Declarations) -> None:
    """Refuse a coupling with an `overlap`, which a proof can use even if no line uses the rows."""
    for name, coupling in trace.couplings.items():
        if coupling.overlap is not None:
            raise InputError(
                f"the export to Coq does not cover {name}, which has an overlap: "
                "its library has no rows of a sparse coupling"
            )


class Method:
    """A space with several blocks is that many spaces, and a vector there that many vectors.

    The `unlisted` space is the exception. It is one space whatever its number of blocks is.
    """

    def __init__(
        self,
        scenario: Scenario,
        symbols: Collection[str] = (),
        counts: Mapping[str, fmpq] | None = None,
        horizon: Horizon | None = None,
        counting: Counting | None = None,
        unlisted: str = "",
    ) -> None:
        """A theorem has `symbols`, and `counts` fix the numbers of blocks among them.

        A bound has a `horizon`, and one for every k a `counting` too.
        """
        refuse_sparse(scenario.trace)
        self.horizon, self.counting, self.unlisted = horizon, counting, unlisted
        #: The names of t_k, t_(k+1), ..., if a schedule is recursive.
        self.terms = counting.clock.terms if counting else []
        self.scenario, self.trace, self.spell = scenario, scenario.trace, Spelling(bool(unlisted))
        self.symbols, self.counts, trace = symbols, counts or {}, scenario.trace
        recursive = ratio.symbols(*counting.clock.recursions) if counting else {}
        self.setting = Setting(trace, dict(scenario.given), {**self.counts, **recursive}, fmpq(0))
        if (most := max(len(self.blocks(s)) for s in trace.spaces)) > limits.EXPORTED_BLOCKS:
            raise InputError(
                "the export to Coq must list every block or term of this claim, and takes up to "
                f"{limits.EXPORTED_BLOCKS}; this has {most}"
            )
        #: The lines take the number of the iteration.
        exports = [export_of(line.op) for line in trace.lines.values()]
        self.timed = bool(scenario.varying) or any(each.is_timed for each in exports)
        # The author's names come first, so that they are the ones without primes.
        for name in (k for k, key in trace.keys.items() if key.domain != "class"):
            self.spell("key", name)
        for name in symbols:
            self.spell("key", name)
        for space, b in self.places():
            self.space(space, b)
        vectors = [(name, variable.space) for name, variable in trace.state.items()]
        for name, space in (*vectors, *((name, n.space) for name, n in trace.lines.items())):
            for b in self.blocks(space):
                self.name("vector", name, space, b)
        self.z, self.k = self.own("z"), self.own("k")
        self.draws = [self.spell("draw", name) for name in trace.draws]
        #: An unlisted block is drawn, so the draw stays a variable.
        self.draws_any = bool(unlisted and trace.draws)

    def own(self, word: str) -> str:
        return self.spell("own", word)

    @property
    def m(self) -> str:
        """The natural number that counts the unlisted blocks."""
        return self.own("m")

    @property
    def some(self) -> str:
        """The hypothesis that it is at least 1."""
        return self.own("some_block")

    @property
    def count_symbol(self) -> str:
        """The theorem's symbol that m is, if it has one."""
        key = self.trace.spaces[self.unlisted].blocks if self.unlisted else None
        return key if isinstance(key, str) and key in self.symbols else ""

    def each(self, whole: str) -> str:
        """Return the name of the blocks of an unlisted space, or of a map on it."""
        return self.spell("each", f"{whole}_")

    def for_each_draw(self, text: str) -> str:
        """Return the term as a function of the unlisted block that is drawn."""
        return f"fun {self.draws[0]} : nat => {text}"

    def mean_over_draws(self, text: str) -> str:
        """Return the mean of a number over that block."""
        return applied("mean_over", self.m, self.for_each_draw(text))

    def deviations(self, coupling: str) -> tuple[str, str]:
        """Return the map from a vector to its blocks' images less their mean, and its target."""
        forward = self.each(self.operator(Map.IMAGE, coupling, 0))
        target = self.ends(Map.IMAGE, coupling, 0)[1]
        return f"Lemmas.dev {self.m} {forward}", self.lists(target)

    def lists(self, space: str) -> str:
        """Return the space of the lists that have a vector of that Coq space for each block."""
        return f"(Lemmas.Lists {self.m} {space})"

    def is_clock(self, name: str) -> bool:
        return name == CLOCK and name not in self.trace.keys and name not in self.symbols

    def blocks(self, space: str) -> range:
        return range(1 if space == self.unlisted else self.setting.block_count(space))

    def places(self) -> list[tuple[str, int]]:
        """Each Coq space. A table has none of its own."""
        spaces = (name for name, space in self.trace.spaces.items() if not space.copies)
        return [(space, b) for space in spaces for b in self.blocks(space)]

    def home(self, space: str, block: int) -> tuple[str, int]:
        base = self.trace.spaces[space].copies
        return (base, 0) if base else (space, block)

    def share(self, space: str) -> Scalar:
        """The weight of each block in a norm, or in the sum of a function's terms."""
        return ONE / len(self.blocks(space)) if space == self.trace.table else ONE

    def name(self, role: object, name: str, space: str, block: int) -> str:
        return self.spell(role, name, block + 1 if len(self.blocks(space)) > 1 else None)

    def space(self, space: str, block: int) -> str:
        space, block = self.home(space, block)
        return self.name("space", space, space, block)

    def star(self, space: str, block: int) -> str:
        space, block = self.home(space, block)
        return self.name(("star", space), f"{space.lower()}_star", space, block)

    def pieces(self, function: str) -> list[Piece]:
        term = self.trace.functions[function]
        blocks = tuple(self.blocks(term.space))
        groups = [(b,) for b in blocks] if term.separable else [blocks]
        return [Piece(function, term.space, group) for group in groups]

    @property
    def has_products(self) -> bool:
        sides = (side for name in self.trace.saddles for side in self.sides(name))
        return any(piece.blocks[1:] for piece in (*self.all_pieces(), *sides))

    def sides(self, saddle: str) -> list[Piece]:
        """Return all the blocks of a saddle term's x, and all those of its y."""
        spaces = self.trace.saddles[saddle].spaces
        return [Piece(saddle, space, tuple(self.blocks(space))) for space in spaces]

    def lists_terms(self, saddle: str) -> bool:
        """Return whether the saddle term is a sum whose terms are listed."""
        return self.trace.saddles[saddle].x.separable and not self.unlisted

    def saddle(self, what: Map | str, name: str, term: int | None = None) -> str:
        """Return the name of a saddle term, of a gradient or of a hypothesis; or a term's."""
        word = name if what is Map.VALUE else f"{what}_{name}"
        return self.spell((what, name), word, None if term is None else term + 1)

    def piece(self, function: str, block: int) -> Piece:
        return next(each for each in self.pieces(function) if block in each.blocks)

    def all_pieces(self) -> list[Piece]:
        return [piece for name in self.trace.functions for piece in self.pieces(name)]

    def of(self, what: str, piece: Piece) -> str:
        """The function's "value", "grad", "prox", "slope", or another thing of it."""
        word = piece.function if what == "value" else f"{what}_{piece.function}"
        alone = len(self.pieces(piece.function)) == 1
        return self.spell((what, piece.function), word, None if alone else piece.blocks[0] + 1)

    def kernel(self, what: str) -> str:
        """The "value", the "grad" or another thing of the mirror steps' kernel."""
        return self.spell((KERNEL, what), "h" if what == "value" else f"{what}_h")

    def spaces_of(self, piece: Piece) -> list[str]:
        """Return the Coq space of each of its blocks."""
        return [self.space(piece.space, b) for b in piece.blocks]

    def domain(self, piece: Piece) -> str:
        """The Coq space of its argument."""
        *first, space = self.spaces_of(piece)
        for each in reversed(first):
            space = applied("Product", each, space)
        return space

    def kinds(self, function: str) -> Classes:
        """Its classes, with their constants as the algorithm wrote them."""
        return self.trace.functions[function].classes or self.setting.kinds(function)

    def has_solution(self, function: str) -> bool:
        return self.trace.functions[function].has_solution

    def operator(self, what: Map | str, coupling: str, block: int) -> str:
        """One block of a coupling or of its adjoint, or a hypothesis about it."""
        maps: dict[str, str] = {Map.IMAGE: coupling, Map.ADJOINT: f"{coupling}t"}
        word = maps.get(what, f"{what}_{coupling}")
        return self.name((what, coupling), word, self.trace.couplings[coupling].source, block)

    def ends(self, which: Map, coupling: str, block: int) -> tuple[str, str]:
        """The Coq spaces that one block of a coupling, or of its adjoint, maps from and to."""
        ends = self.trace.couplings[coupling]
        source, target = self.space(ends.source, block), self.space(ends.target, 0)
        return (source, target) if which is Map.IMAGE else (target, source)

    def chances(self, outcome: Outcome) -> Iterator[Scalar]:
        """The probability of each draw's result, as the algorithm wrote it."""
        for name, draw in self.trace.draws.items():
            listed = draw.probabilities
            yield listed[outcome[name]] if listed else ONE / len(self.blocks(draw.space or ""))

    def outcomes(self) -> list[tuple[Scalar, Outcome]]:
        """Return those that are listed. An unlisted draw has one, which leaves it a variable."""
        if self.unlisted:
            return [(ONE, {})]
        return [(prod(self.chances(each), start=ONE), each) for _, each in self.setting.outcomes()]

    def drawn(self, outcome: Outcome | None) -> list[str]:
        """Counted from 1. With no outcome, the draws stay names."""
        return [str(outcome[k] + 1) for k in self.trace.draws] if outcome else self.draws

    def timely(self, name: str, clock: str) -> str:
        """A definition, for that iteration."""
        return applied(name, *[clock] * self.timed)

    def step(self, clock: str, outcome: Outcome | None) -> str:
        return applied(self.timely(self.own("update"), clock), *self.drawn(outcome))
