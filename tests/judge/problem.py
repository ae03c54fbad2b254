"""A declaration, and a population of concrete problems that meet it."""

from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from judge.classes import DEFINITIONS, curvature_range, in_sectors, pieces_of
from judge.terms import FAR, Linear, Pieces, Piecewise, times


@dataclass(frozen=True)
class Term:
    space: str
    classes: dict
    separable: bool

    def any(self, quality):
        return any(getattr(DEFINITIONS[kind], quality) for kind in self.classes)


class Declaration:
    """Stands for `problem` in the function that declares the class."""

    def __init__(self, declare):
        self.blocks, self.maximised, self.terms, self.couplings = {}, set(), {}, {}
        self.tables, self.assumptions = {}, {}
        declare(self)

    def space(self, name, *, blocks=1, maximise=False):
        self.blocks[name] = blocks
        self.maximised |= {name} if maximise else set()
        return name

    def function(self, name, space, *classes, separable=False):
        self.terms[name] = Term(space, {kind: tuple(rest) for kind, *rest in classes}, separable)

    def finite_sum(self, name, space, *classes, terms):
        self.tables[self.space(f"{space}_table", blocks=terms)] = space
        self.function(name, f"{space}_table", *classes, separable=True)

    def coupling(self, name, source, target, *, norm=None, block_norm=None):
        self.couplings[name] = source, target, norm, block_norm

    def weak_mvi(self, rho):
        self.assumptions["weak_mvi"] = lambda uu, uv, vv: uv - rho * vv
        self.only_monotone = rho <= 0

    def error_bound(self, eta):
        self.assumptions["error_bound"] = lambda uu, uv, vv: vv - eta**2 * uu
        self.only_monotone = eta == 0

    def terms_of(self, space):
        return [
            k for k, term in self.terms.items() if self.tables.get(term.space, term.space) == space
        ]


@dataclass
class Problem:
    """`centre` is a stationary point, at which the terms have the `slopes`."""

    declared: Declaration
    sizes: dict  # of each block of each space
    centre: dict = field(default_factory=dict)
    slopes: dict = field(default_factory=dict)
    terms: dict = field(default_factory=dict)
    couplings: dict = field(default_factory=dict)
    breaks: dict = field(default_factory=dict)  # of the pieces in each space, less its centre
    kernel: Piecewise | None = None
    belongs: np.ndarray | bool = True  # for each member of the population

    def size(self, space):
        return sum(self.sizes[space])

    def parts(self, space):
        return [slice(a, b) for a, b in pairwise([0, *accumulate(self.sizes[space])])]

    def mean(self, table):
        (space,) = self.declared.tables
        return sum(table[..., part] for part in self.parts(space)) / len(self.sizes[space])

    def spread(self, vector):
        (space,) = self.declared.tables
        return np.tile(vector, len(self.sizes[space]))

    def pull(self, space):
        """The couplings' share of the saddle operator at the centre."""
        total = 0 * self.centre[space]
        for name, (source, target, *_) in self.declared.couplings.items():
            if space == source:
                total = total + times(self.couplings[name].mT, self.centre[target])
            if space == target:
                total = total - times(self.couplings[name], self.centre[source])
        return total

    def norm_shares(self, name, matrix):
        """The largest ratio of a norm to its bound."""
        source, _, whole, each = self.declared.couplings[name]
        bounded = [(slice(None), whole), *((part, each) for part in self.parts(source))]
        norms = [
            np.linalg.norm(matrix[..., part], 2, axis=(-2, -1)) / max(bound, 1e-300)
            for part, bound in bounded
            if bound is not None
        ]
        return np.max(norms, axis=0)

    def meets_assumptions_linearly(self):
        spaces = [space for space in self.sizes if space not in self.declared.tables]
        ends = [0, *accumulate(map(self.size, spaces))]
        part = {space: slice(a, b) for space, (a, b) in zip(spaces, pairwise(ends), strict=True)}
        whole = np.zeros((len(self.centre[spaces[0]]), ends[-1], ends[-1]))
        for name, term in self.declared.terms.items():
            whole[:, part[term.space], part[term.space]] += self.terms[name].matrix
        for name, (source, target, *_) in self.declared.couplings.items():
            whole[:, part[source], part[target]] += self.couplings[name].mT
            whole[:, part[target], part[source]] -= self.couplings[name]
        products = np.eye(ends[-1]), (whole + whole.mT) / 2, whole.mT @ whole
        forms = [inequality(*products) for inequality in self.declared.assumptions.values()]
        return np.all([np.linalg.eigvalsh(form)[:, 0] >= -1e-12 for form in forms], axis=0)


def _rotation(angles, size):
    """In the plane of the first and the last coordinate."""
    turn = np.tile(np.eye(size), (len(angles), 1, 1))
    if size > 1:
        turn[:, 0, 0] = turn[:, -1, -1] = np.cos(angles)
        turn[:, 0, -1], turn[:, -1, 0] = -np.sin(angles), np.sin(angles)
    return turn


def _balance(problem, genes, space):
    """Slopes that make the centre stationary. A class that tilts preserve takes the rest."""
    declared, left = problem.declared, -problem.pull(space)
    names = sorted(declared.terms_of(space), key=lambda k: not declared.terms[k].any("restricted"))
    for name in names:
        slope = left if name == names[-1] else genes((name, "slope"), problem.size(space))
        left = left - slope
        if (home := declared.terms[name].space) != space:
            apart = genes((name, "deviations"), problem.size(home))
            slope = apart + problem.spread(slope - problem.mean(apart))
        problem.slopes[name] = slope


def _add_term(problem, genes, name, breaks, is_quadratic):
    term = problem.declared.terms[name]
    size, centre, slope = problem.size(term.space), problem.centre[term.space], problem.slopes[name]
    may_turn = not term.separable and problem.kernel is None
    if is_quadratic and term.any("operator") and may_turn and size > 1:
        most = min(max(map(abs, curvature_range(term.classes))), 3)
        scale = most * genes.share((name, "modulus"), 1, 1)
        matrix = scale * _rotation(np.pi * genes((name, "angle")), size)
        problem.terms[name] = Linear(matrix, centre, slope)
        problem.belongs &= in_sectors(term.classes, matrix)
        return
    turn = _rotation(genes((name, "angle")).clip(0) * may_turn, size)
    kernel = problem.kernel and problem.kernel.pieces
    pieces, belongs = pieces_of(
        genes, name, term.classes, times(turn, slope), breaks, is_quadratic, kernel
    )
    problem.terms[name] = Piecewise(pieces, centre, turn)
    problem.belongs &= belongs


def _meets_assumptions(problem, is_quadratic):
    """As matrix inequalities; or because each term alone is monotone about the centre."""
    declared = problem.declared
    if is_quadratic and not any(
        k.endswith("indicator") for t in declared.terms.values() for k in t.classes
    ):
        return problem.meets_assumptions_linearly()
    found = declared.only_monotone
    for name, term in problem.terms.items():
        if isinstance(term, Linear):
            found &= in_sectors({"monotone": ()}, term.matrix)
        else:
            f, slope = term.pieces, times(term.turn, problem.slopes[name])[..., None]
            found &= f.stays_nonnegative(0, f.c1 - slope, 2 * f.c2)
    return found


def population(declared, genes, dimension, is_quadratic, has_kernel):
    """Problems with that many coordinates in each block."""
    problem = Problem(declared, {space: [dimension] * n for space, n in declared.blocks.items()})
    problem.belongs, breaks = np.full(genes.size, True), problem.breaks
    for space in declared.blocks:
        size = problem.size(space)
        if space in declared.tables:
            problem.centre[space] = problem.spread(problem.centre[declared.tables[space]])
        else:
            problem.centre[space] = genes((space, "centre"), size)
        breaks[space] = (0.05 + genes.share((space, "breaks"), size, 3)) * [-1, 0, 1]
    for name, (source, target, *_) in declared.couplings.items():
        matrix = genes((name, "entries"), problem.size(target), problem.size(source))
        scale = genes.share((name, "norm")) / np.maximum(problem.norm_shares(name, matrix), 1e-9)
        problem.couplings[name] = matrix * np.where(scale > 1e-100, scale, 0)[:, None, None]
    if has_kernel:
        ((space, centre),) = problem.centre.items()
        curvatures = 0.1 + 3 * genes.share("kernel", problem.size(space), 4)
        far = np.full(centre.shape, FAR)
        pieces = Pieces.joined(centre, curvatures, 0 * curvatures, breaks[space], -far, far)
        problem.kernel = Piecewise(pieces, centre, _rotation(np.zeros(genes.size), len(centre.T)))
    for space in (name for name in declared.blocks if name not in declared.tables):
        _balance(problem, genes, space)
    for name, term in declared.terms.items():
        _add_term(problem, genes, name, breaks[term.space], is_quadratic)
    if declared.assumptions:
        problem.belongs &= _meets_assumptions(problem, is_quadratic)
    return problem
