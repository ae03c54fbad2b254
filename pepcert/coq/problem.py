"""The class of problems, as Coq's variables and hypotheses."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from pepcert.coq import blocks, kernel
from pepcert.coq.classes import Member, sector_text
from pepcert.coq.iteration import Iteration
from pepcert.coq.limits import Limits
from pepcert.coq.method import Method
from pepcert.coq.saddles import SaddleTerm
from pepcert.coq.spelling import bracketed, comment
from pepcert.coq.terms import Vector, joined
from pepcert.exact import ratio
from pepcert.exact.ratio import Scalar
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.declarations import Map

#: A vector for each block of each space, or of each function.
Blocks = Mapping[tuple[str, int], Vector]


class Norm(NamedTuple):
    """A bound on some blocks of a coupling."""

    hypothesis: str
    coupling: str
    blocks: tuple[int, ...]
    size: Scalar


def pair_of(method: Method, saddle: str, point: Blocks) -> list[list[Vector]]:
    """Return the blocks of the saddle term's x at the point, and those of its y."""
    return [[point[side.space, b] for b in side.blocks] for side in method.sides(saddle)]


def saddle_field(at: Iteration, space: str, b: int, point: Blocks, slopes: Blocks) -> Vector:
    """The saddle operator's value in one block."""
    method, terms = at.method, []
    for name in at.trace.terms_of(space):
        home = at.trace.functions[name].space
        listed = [b] if home == space else method.blocks(home)
        terms += [(method.share(home), slopes[name, k]) for k in listed]
    for sign, op, name, other in at.trace.coupled(space):
        terms.append((sign, at.pull(op, name, b, [point[other, k] for k in method.blocks(other)])))
    for sign, op, name in at.trace.partials(space):
        terms.append((sign, at.partial(op, name, *pair_of(method, name, point))[b]))
    return at.combine(method.space(space, b), terms)


class Problem:
    def __init__(self, method: Method, measured: Collection[str] = ()) -> None:
        """A bound takes the values of the `measured` functions."""
        self.method, self.trace, self.limits = method, method.trace, Limits(method)
        self.at = self.iteration()
        self.members = {
            piece: Member(self.at, piece, piece.function in measured)
            for piece in method.all_pieces()
        }
        self.saddles = {name: SaddleTerm(self.at, name) for name in self.trace.saddles}
        self.text = list(self._text())
        #: Those in the hypotheses that are the same in every iteration.
        self.formulas = [
            each
            for each in self.at.formulas
            if not ratio.names_in(each.value) & set(method.scenario.varying)
        ]

    def iteration(self, state: str = "", clock: str = "") -> Iteration:
        return Iteration(self.method, self.limits, state or self.method.z, clock or self.method.k)

    def norms(self, name: str) -> dict[int | None, Norm]:
        """For each block that has one, and under None for the whole."""
        method, coupling, found = self.method, self.trace.couplings[name], dict[int | None, Norm]()
        listed = tuple(method.blocks(coupling.source))
        whole, each = method.setting.norms(name)
        for b in listed if each is not None else ():
            size = each[b] if isinstance(each, tuple) else coupling.block_norm
            assert size is not None
            found[b] = Norm(method.operator("block_bound", name, b), name, (b,), size)
        if whole is not None and coupling.norm is not None:
            found[None] = Norm(
                method.spell("bound on", f"bound_{name}"), name, listed, coupling.norm
            )
        return found

    def slopes(self) -> list[tuple[str, str, int]]:
        """Each function with its space and each block."""
        return [(p.function, p.space, b) for p in self.members for b in p.blocks]

    def stationary(self, at: Iteration, space: str, b: int) -> tuple[str, Vector]:
        """The hypothesis that this vector is zero."""
        point = {place: at.word(("point", *place)) for place in self.method.places()}
        slopes = {(name, k): at.word(("slope", name, k)) for name, _, k in self.slopes()}
        label = self.method.name("stationary", f"stationary_{space}", space, b)
        return label, saddle_field(at, space, b, point, slopes)

    def _listed_coupling(self, name: str) -> Iterator[str]:
        method, source = self.method, self.trace.couplings[name].source
        u, v = (method.spell("bound", word) for word in "uv")
        yield comment(f"{name} has an adjoint, which makes both linear.")
        for b in method.blocks(source):
            forward, backward = (method.operator(op, name, b) for op in (Map.IMAGE, Map.ADJOINT))
            x, y = method.ends(Map.IMAGE, name, b)
            yield f"Variables ({forward} : {x} -> {y}) ({backward} : {y} -> {x})."
            yield (
                f"Hypothesis {method.operator('adjoint_of', name, b)} : "
                f"forall {u} {v}, dot ({forward} {u}) {v} = dot {u} ({backward} {v})."
            )

    def _coupling(self, name: str) -> Iterator[str]:
        method, source, norms = self.method, self.trace.couplings[name].source, self.norms(name)
        if method.unlisted:
            each = norms.pop(0, None)
            yield from blocks.coupling(self.at, name, each.size if each else None)
        else:
            yield from self._listed_coupling(name)
        for norm in norms.values():
            parts = {b: method.name("bound", "u", source, b) for b in norm.blocks}
            image = " + ".join(
                f"{method.operator(Map.IMAGE, name, b)} {u}" for b, u in parts.items()
            )
            squares = " + ".join(f"sq {u}" for u in parts.values())
            yield (
                f"Hypothesis {norm.hypothesis} : forall {' '.join(parts.values())}, sq "
                f"({image}) <= "
                f"{bracketed(self.at.scalar(norm.size))} ^ 2 * "
                f"{squares if len(parts) == 1 else f'({squares})'}."
            )

    def _solution(self) -> Iterator[str]:
        method, at = self.method, self.at
        pulls = " and the couplings' pulls" * bool(self.trace.couplings)
        said = f"At a solution, the slopes{pulls} add up to zero."
        if self.saddles:
            said += " A saddle term's slopes are its gradient in x, and minus its gradient in y."
        yield comment(said)
        for piece, member in self.members.items():
            if not member.single_valued:
                slopes = [at.word(("slope", piece.function, b)) for b in piece.blocks]
                yield from (f"Variable {slope} : {slope.space}." for slope in slopes)
                yield (
                    f"Hypothesis {member.name('at_solution')} : {member.name('slope')} "
                    f"{joined(at.solution(piece))} {joined(slopes)}."
                )
        for space, b in method.places():
            if all(map(method.has_solution, self.trace.terms_of(space))):
                label, total = self.stationary(at, space, b)
                yield f"Hypothesis {label} : {total}%V = zero."

    def _assumption(self, name: str) -> Iterator[str]:
        method, at = self.method, self.at

        def bound(letter: str, word: str, space: str, b: int) -> Vector:
            text = method.name(("bound", letter), f"{letter}_{word}", space, b)
            return Vector(text, method.space(space, b))

        point = {(s, b): bound("u", s, s, b) for s, b in method.places()}
        slopes = {(f, b): bound("s", f, s, b) for f, s, b in self.slopes()}
        lines = [
            f"{member.name('slope')} {joined([point[p.space, b] for b in p.blocks])} "
            f"{joined([slopes[p.function, b] for b in p.blocks])} ->"
            for p, member in self.members.items()
        ]
        pairs = []
        for (space, b), u in point.items():
            v, field = bound("v", space, space, b), saddle_field(at, space, b, point, slopes)
            lines.append(f"let {v} := {field}%V in")
            pairs.append((f"({u} - {method.star(space, b)})", str(v)))
        lines.append(sector_text(at, ASSUMPTIONS[name].sector(self.trace.assumptions[name]), pairs))
        variables = " ".join(map(str, [*point.values(), *slopes.values()]))
        yield comment(
            f"The {ASSUMPTIONS[name].label}, for each v in the subdifferential at each u."
        )
        yield f"Hypothesis {method.spell('assumed', name)} : forall {variables},"
        yield "  " + "\n  ".join(lines) + "."

    def _text(self) -> Iterator[str]:
        method = self.method
        if method.unlisted:
            yield from blocks.product(method)
        if spaces := [method.space(s, b) for s, b in method.places() if s != method.unlisted]:
            yield f"Variable{'s' * (len(spaces) > 1)} {' '.join(spaces)} : Space."
        for place in method.places():
            yield f"Variable {method.star(*place)} : {method.space(*place)}."
        if self.trace.mirrored:
            yield from kernel.hypotheses(method, self.trace.mirrored)
        for member in self.members.values():
            yield from member.text()
        for name in self.trace.couplings:
            yield from self._coupling(name)
        for saddle in self.saddles.values():
            yield from saddle.text()
        yield from self._solution()
        for name in method.setting.assumed():
            yield from self._assumption(name)
