"""V, the residual, the distances and the objective, as functions of the state."""

from collections.abc import Iterator, Mapping

from pepcert.coq.method import Piece
from pepcert.coq.moment import Moment
from pepcert.coq.terms import Vector
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.labels import Call, Label, Place, Product, Term, answer_of, place_of
from pepcert.model.model import Meaning
from pepcert.statement.trace import KERNEL, ORACLES, Outcome, combined

_BREAK = "\n  "


def _ahead(at: Moment, mark: str) -> Moment:
    """The moment that a label's mark, such as "+1+2", leads to."""
    outcomes = at.method.outcomes()
    for number in mark.split("+")[1:]:
        at = at.following(outcomes[int(number) - 1][1])
    return at


def _place(at: Moment, place: Place) -> tuple[Moment, str, list[Vector], list[Vector]]:
    """Its moment and its space, and its blocks as they are and less their limits."""
    at, trace = _ahead(at, place.mark), at.trace
    terms = trace.lines[place.line].inputs[0] if place.argument else {place.line: ONE}
    space = trace.space_of(next(iter(terms)))
    parts = [at.combined(space, terms, b) for b in at.method.blocks(space)]
    limits = combined(at.limits, space, terms, at.limits.lines)
    return at, space, parts, [at.centred(*pair) for pair in zip(parts, limits, strict=True)]


def _vector(at: Moment, label: Label) -> tuple[Scalar, list[Vector]]:
    """The weight of a block, and the blocks less their limits, or the one that the label names."""
    assert isinstance(label, Place | Call)
    method, trace, tag = at.method, at.trace, label.block
    if isinstance(label, Place):
        _, space, _, parts = _place(at, label)
        share = method.share(space)
    elif label.op == "mean":
        share, table = _vector(at, label.at)
        return ONE, [at.combine(table[0].space, ((share, entry) for entry in table))]
    elif at.trace.mirrored and label.of == KERNEL:
        assert isinstance(label.at, Place)
        return ONE, [at.kernel_slope(_place(at, label.at)[2][0])]
    elif label.op == "apply":
        assert isinstance(label.at, Place)
        share, tag, point = ONE, label.part, _place(at, label.at)[3]
        parts = [at.image("apply", label.of, b, part) for b, part in enumerate(point)]
        parts = parts if tag else [at.pull("apply", label.of, 0, point)]
    else:
        assert isinstance(label.at, Place)
        mark, plain = label.at.mark, label._replace(block="")
        lines = (n for n in trace.lines.values() if n.op in ORACLES)
        line = next(n for n in lines if answer_of(trace, n, place_of(trace, n, mark)) == plain)
        return _vector(at, Place(line.name, mark=mark, block=tag))
    return (share, parts) if tag in ("", "[i]") else (ONE, [parts[int(tag[1:-1]) - 1]])


def _arguments(at: Moment, name: str, place: Place) -> Iterator[tuple[Scalar, Piece, list[Vector]]]:
    """The function's pieces, each with its weight and its blocks of the point."""
    at, space, parts, _ = _place(at, place)
    for piece in at.method.pieces(name):
        # A finite sum can be taken at one point, or at a table.
        point = [parts[b] for b in piece.blocks] if piece.space == space else parts
        yield at.method.share(piece.space), piece, point


def _term(at: Moment, term: Term) -> Iterator[tuple[Scalar, str]]:
    if isinstance(term, Product):
        (share, left), (_, right) = _vector(at, term.left), _vector(at, term.right)
        for u, v in zip(left, right, strict=True):
            yield share, f"sq {u}" if u.text == v.text else f"dot {u} {v}"
        return
    assert isinstance(term.at, Place)
    if at.trace.mirrored and term.of == KERNEL:
        _, space, (u,), _ = _place(at, term.at)
        yield ONE, f"({at.kernel_value(u)} - {at.kernel_value(at.word(('point', space, 0)))})"
        return
    tilts, there = at.limits.slope(term.of), _ahead(at, term.at.mark)
    for k, (share, piece, point) in enumerate(_arguments(at, term.of, term.at)):
        if term.part in ("", f"[{k + 1}]"):
            text = f"{at.value(piece, point)} - {at.least(piece)}"
            for b, u, star in zip(piece.blocks, point, at.solution(piece), strict=True):
                move = at.combine(u.space, [(ONE, u), (-ONE, star)])
                alone = at.trace.is_alone(term.of) and piece.space != at.trace.table
                text += "" if alone else f" - dot {there.limit(tilts[b], u.space)} {move}"
            yield ONE if term.part else share, f"({text})"


def lyapunov_function(at: Moment, meaning: Meaning, coefficients: Mapping[str, Scalar]) -> str:
    terms = [(c * d, term) for k, c in coefficients.items() for d, term in meaning[k] if c]
    return at.sum(((c * w, text) for c, term in terms for w, text in _term(at, term)), gap=_BREAK)


def distance(at: Moment, weights: Mapping[str, Scalar]) -> str:
    """The weighted squared distances of those state variables from their limits."""
    squares = ((w, _term(at, Product(Place(k), Place(k)))) for k, w in weights.items())
    return at.sum(((w * c, text) for w, each in squares for c, text in each), gap=_BREAK)


def weighted_distance(at: Moment) -> str:
    return distance(at, {name: variable.weight for name, variable in at.trace.state.items()})


def residual(at: Moment) -> str:
    method, trace = at.method, at.trace
    cases: list[tuple[Scalar, Outcome | None]] = [(ONE, None)]
    if any(trace.is_random(vector) for _, vector in trace.residual):
        cases = [*method.outcomes()]
    terms = (
        (p * method.share(space), f"sq {at.combined(space, each, b, outcome)}")
        for p, outcome in cases
        for space, each in trace.residual
        for b in method.blocks(space)
    )
    return at.sum(terms, gap=_BREAK)


def measured_points(at: Moment, variable: str) -> Iterator[tuple[Scalar, Piece, list[Vector]]]:
    for name in at.trace.terms_of(at.trace.state[variable].space):
        yield from _arguments(at, name, Place(variable))


def measure(at: Moment, what: str, variable: str) -> str:
    """One of a bound's measures or initial conditions."""
    if what == "objective":
        points = measured_points(at, variable)
        gaps = ((w, f"({at.value(piece, u)} - {at.least(piece)})") for w, piece, u in points)
        return at.sum(gaps, gap=_BREAK)
    if what == "divergence":
        u, star = at.vector(variable, 0), at.word(("point", at.trace.state[variable].space, 0))
        values = f"{at.kernel_value(star)} - {at.kernel_value(u)}"
        return f"{values} - dot {at.kernel_slope(u)} ({star} - {u})"
    if what == "residual":
        return residual(at)
    return weighted_distance(at) if what == "state" else distance(at, {variable: ONE})


def deviations(at: Moment) -> list[Vector]:
    """Of a noisy finite sum's slopes at the solution, from their mean."""
    name = next(k for k, f in at.trace.functions.items() if f.space == at.trace.table)
    means = at.limits.slope(name)
    return [at.centred(at.word(("slope", name, b)), mean) for b, mean in enumerate(means)]


def variance(at: Moment) -> str:
    parts = deviations(at)
    return at.sum(((ONE / len(parts), f"sq {part}") for part in parts), gap=_BREAK)
