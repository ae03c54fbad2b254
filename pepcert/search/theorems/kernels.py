"""The kernel that every proof's remainder has, as rational functions.

A tight claim has a run on which all its inequalities are equalities, and the remainder vanishes
there. Such a run is one on which some of the model's own vectors are zero: a point, a slope, or a
difference of those. Floats at one point show which. The exact kernel is where they all vanish.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from pepcert.exact.elimination import Echelon
from pepcert.exact.forms import Inequality, Vec, linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.tangents import smooth_ranges
from pepcert.search.programs import solvers
from pepcert.search.programs.conic import Conic, Pattern
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.programs.scaling import Floats
from pepcert.search.theorems.goals import Goal
from pepcert.search.theorems.sampling import Assignment, number_at
from pepcert.statement.classes.definition import Sample

#: An eigenvalue is zero below the first of these, and a cosine below the second.
_FLAT, _ORTHOGONAL = 1e-6, 3e-3
_ROUNDS = 4


def _of_sample(sample: Sample, curvatures: Sequence[Scalar]) -> Iterator[Vec]:
    """Its point, its slope, and what is zero if the function has one of those curvatures."""
    yield from (*sample.point, *sample.slope)
    for curvature, (point, slope) in product(
        curvatures, zip(sample.point, sample.slope, strict=True)
    ):
        yield linear([(ONE, slope), (-curvature, point)])


def own_vectors(goal: Goal) -> list[Vec]:
    """Return the vectors that the goal and its inequalities mention, and more of their kind."""
    forms = [fact.form for fact in goal.facts.with_weaker.values() if isinstance(fact, Inequality)]
    found = [v for form in (goal.fixed, *forms) for _, *pair in form.products for v in pair]
    found += [{k: ONE} for k in range(len(goal.gram.leaves))]
    for term in goal.gram.terms.values():
        bends = [curvature for _, _, curvature in smooth_ranges(term)]
        for side in zip(*(_of_sample(each, bends) for each in term.samples), strict=True):
            found += [*side, *(linear([(ONE, u), (-ONE, v)]) for u, v in combinations(side, 2))]
    for each in goal.gram.maps.values():
        inside = [v for v in found if v and v.keys() <= each.images.keys()]
        found += [{each.images[k]: c for k, c in v.items()} for v in inside]
    return list({str(sorted(v.items())): v for v in found if v}.values())


def _at(vector: Vec, leaves: Sequence[int], point: Assignment) -> Floats:
    return np.array([float(number_at(vector[k], point) or 0) if k in vector else 0 for k in leaves])


def conic_at(pattern: Pattern, point: Assignment) -> Conic:
    """Return the program at the point. A pole there is a `SolverError`."""
    numbers = [number_at(c, point) for c in pattern.coefficients]
    values = np.array([float(each) for each in numbers if each is not None])
    if len(values) < len(numbers):
        raise solvers.SolverError("a coefficient has a pole at this point")
    return pattern.conic(values, np.where(values == 0, 1.0, np.abs(values)))


def _null_spaces(program: Program, point: Assignment) -> Iterator[tuple[object, Floats]]:
    """Yield each block's kernel at an inner point of the feasible set, in columns."""
    pattern = Pattern(program)
    conic = conic_at(pattern, point)
    inside = conic.interior("clarabel").point
    start = 0
    for name, matrix in zip(pattern.names, conic.matrices(conic.matrix @ inside), strict=True):
        scales, start = conic.row_scales[start : start + len(matrix)], start + len(matrix)
        sizes, vectors = np.linalg.eigh(matrix)
        if (kernel := vectors[:, sizes < _FLAT]).size:
            yield name, np.linalg.qr(scales[:, None] * kernel)[0]


def restrict_to_face(program: Program, goal: Goal, point: Assignment) -> Program:
    """Return the reduced program with each kernel imposed that could be named."""
    vectors = own_vectors(goal)
    for _ in range(_ROUNDS):
        trial = program.copy()
        try:
            kernels = (
                list(_null_spaces(program, point)) if len(Pattern(program).variables) > 1 else []
            )
        except solvers.SolverError:
            break
        for name, kernel in kernels:
            leaves = program.blocks[name].indices
            if kernel.shape[1] == len(leaves):
                trial.restrict(name, [{k: ONE} for k in leaves])
            elif isinstance(name, tuple) and name[1] == "remainder":
                known = _vanishing(vectors, leaves, kernel, point).kernel(leaves)
                trial.restrict(name, known if len(known) == kernel.shape[1] else [])
        trial.reduce()
        is_same = len(trial.equations.solved) == len(program.equations.solved)
        if is_same or UNIT in trial.equations.solved:
            break
        program = trial
    return program


def _vanishing(
    vectors: Sequence[Vec], leaves: Sequence[int], kernel: Floats, point: Assignment
) -> Echelon[int]:
    """The relations that hold on the kernel. A leaf that the block has lost counts as zero."""
    found: Echelon[int] = Echelon()
    for vector in vectors:
        there = _at(vector, leaves, point)
        if np.linalg.norm(there @ kernel) < _ORTHOGONAL * np.linalg.norm(there):
            found.add({k: c for k, c in vector.items() if k in leaves})
    return found
