"""The quadratic problems of one shape, as a function of a point of the cube [-1, 1]^n.

Eigenvalues and singular values are coordinates, so the classes' bounds and each block's bound are
faces of the cube, and extreme problems are its corners. What is assumed of a whole sum is left to
`Batch.slack`, but that a variance with no relative part gives all terms the same matrix.
"""

import math
from collections.abc import Callable

import numpy as np

from pepcert.search.programs.scaling import Floats
from pepcert.search.refutations.batch import Batch, Shape
from pepcert.statement.classes.definition import Curvature

#: Curvatures stop this short of infinity, and of the point where a prox ceases to exist.
_STEEPEST = 1000.0
_MOST_CONCAVE = 0.99

#: Hands out the next coordinates. The name of a function marks them as its eigenvalues.
Take = Callable[..., Floats]


def _rotation(take: Take, size: int) -> Floats:
    """The Cayley transform of a skew matrix."""
    entries = take(size * (size - 1) // 2)
    if size == 1:
        return np.ones((len(entries), 1, 1))
    if size == 2:
        angle = 2 * np.arctan(2 * entries)
        cos, sin = np.cos(angle), np.sin(angle)
        return np.concatenate([cos, sin, -sin, cos], axis=1).reshape(-1, 2, 2)
    skew = np.zeros((len(entries), size, size))
    rows, columns = np.triu_indices(size, 1)
    skew[:, rows, columns], skew[:, columns, rows] = 2 * entries, -2 * entries
    return np.asarray(np.linalg.solve(np.eye(size) - skew, np.eye(size) + skew), dtype=float)


class Family:
    def __init__(self, shape: Shape) -> None:
        self.given, shape = shape, shape.quadratic
        self.shape, setting, trace = shape, shape.setting, shape.trace
        steps = [(line.of, shape.number(line.step)) for line in trace.lines.values() if line.step]
        self.scales: dict[str, float] = {}  # the natural size of each matrix
        self.ranges: dict[str, tuple[float, float]] = {}  # of a function's eigenvalues
        variance = setting.variance(trace.finite_sum) if trace.table else None
        self.has_equal_terms = bool(variance and not variance.relative)
        for name, function in trace.functions.items():
            step = max((value for of, value in steps if of == name), default=None)
            is_mean = self.has_equal_terms or len(shape.blocks[function.space]) == 1
            kinds = setting.whole_kinds(name) if is_mean else setting.kinds(name).items()
            rules = [kind.rule(*constants) for kind, constants in kinds]
            bounds = [rule for rule in rules if isinstance(rule, Curvature)]
            highs = [float(rule.high) for rule in bounds if rule.high is not None]
            sizes = [*highs, *(float(r.a) ** 0.5 for r in setting.sectors(name) if r.a > 0)]
            self.scales[name] = scale = min(sizes, default=0) or (1 / step if step else 1.0)
            lows = [float(rule.low) for rule in bounds if rule.low is not None]
            low = max([*lows, -_MOST_CONCAVE / step if step else -_STEEPEST * scale])
            self.ranges[name] = low, min(highs, default=max(_STEEPEST * scale, low))
            if function.is_set and trace.bounded_below:  # it cannot make up for a concave term
                self.ranges[name] = 0.0, 0.0
        self.bounds: dict[str, list[float]] = {}  # on the blocks of each coupling
        for name in trace.couplings:
            (whole, each), root = setting.norms(name), shape.root(trace.couplings[name].source)
            blocks = setting.block_norms(name) if root == 1 or isinstance(each, tuple) else [each]
            pairs = (((block, 1), (whole, root)) for block in blocks)
            self.bounds[name] = [min(float(b) / r for b, r in p if b is not None) for p in pairs]
            self.scales[name] = max(self.bounds[name]) or 1.0
        self.unit = float(np.exp(np.mean(np.log(list(self.scales.values())))))
        self.size = 0
        self.eigenvalues: dict[
            str, list[int]
        ] = {}  # the coordinates that are a function's eigenvalues
        self._of_sum = slice(0, 0)  # the coordinates of a finite sum, term by term
        self._build(self._count, 1.0)

    def _count(self, count: int, eigenvalues_of: str | None = None) -> Floats:
        if eigenvalues_of is not None:
            self.eigenvalues.setdefault(eigenvalues_of, []).extend(
                range(self.size, self.size + count)
            )
        self.size += count
        return np.zeros((1, count))

    def batch(self, points: Floats, shrink: float = 0.0) -> Batch:
        """The problems at these points, with their spectra drawn in from the bounds by `shrink`."""
        used = 0

        def take(count: int, eigenvalues_of: str | None = None) -> Floats:
            nonlocal used
            used += count
            return points[:, used - count : used]

        return Batch(self.shape, self._build(take, 1 - shrink))

    def _build(self, take: Take, reach: float) -> dict[str, Floats]:
        shape, count = self.shape, len(take(0))
        matrices = {}
        for name, function in shape.trace.functions.items():
            size = shape.size[function.space]
            matrices[name] = matrix = np.zeros((count, size, size))
            parts = shape.blocks[function.space] if function.separable else [slice(0, size)]
            is_sum, first = function.space == shape.trace.table, self.size
            for part in parts:
                if is_sum and self.has_equal_terms and part.start:
                    matrix[:, part, part] = matrix[:, parts[0], parts[0]]
                else:
                    matrix[:, part, part] = self._block(name, take, part.stop - part.start, reach)
            if is_sum and self.size > first:  # which is so only while they are counted
                self._of_sum = slice(first, self.size)
        for name, coupling in shape.trace.couplings.items():
            rows, blocks = shape.size[coupling.target], []
            for bound, columns in zip(
                self.bounds[name], shape.dimensions[coupling.source], strict=True
            ):
                rank = min(rows, columns)
                if rows == columns == 1:
                    blocks.append(reach * bound * take(1)[:, :, None])
                    continue
                left, right = (_rotation(take, size)[:, :, :rank] for size in (rows, columns))
                blocks.append(left * (reach * bound * take(rank))[:, None, :] @ right.mT)
            if name in shape.patterns:  # which makes no block's norm larger
                blocks = [shape.touched(name, i) * block for i, block in enumerate(blocks)]
            matrices[name] = np.concatenate(blocks, axis=2)
        return matrices

    def _block(self, name: str, take: Take, size: int, reach: float) -> Floats:
        scale, (low, high) = self.scales[name], self.ranges[name]
        function = self.shape.trace.functions[name]
        if not function.is_function:
            entries = reach * take(size * size).reshape(-1, size, size)
            return scale * (entries if function.single_valued else np.tan(1.5 * entries))
        if low == high:
            return low * np.eye(size)[None]
        middle, radius = self._angles(name)
        values = scale * np.tan(middle + radius * reach * take(size, name))
        if size == 1:
            return np.asarray(values[:, :, None])
        rotation = _rotation(take, size)
        return np.asarray(rotation * values[:, None, :] @ rotation.mT, dtype=float)

    def _angles(self, name: str) -> tuple[float, float]:
        """The middle and the radius of the range of arctan(eigenvalue / scale)."""
        first, last = (math.atan(end / self.scales[name]) for end in self.ranges[name])
        return (first + last) / 2, (last - first) / 2

    def coordinate(self, name: str, angles: Floats) -> Floats:
        """The nearest coordinates at which arctan(eigenvalue / scale) has these values."""
        middle, radius = self._angles(name)
        return np.asarray(np.clip((angles - middle) / radius, -1, 1))

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        """Random points, with many extreme coordinates and many curvatures zero."""
        points = generator.uniform(-1, 1, (count, self.size))
        extreme = generator.random((count, self.size)) < generator.uniform(0, 1, (count, 1))
        points = np.where(extreme, np.sign(points), points)
        flat = generator.random((count, self.size)) < generator.uniform(-0.3, 0.8, (count, 1))
        for name, columns in self.eigenvalues.items():
            zero = self.coordinate(name, np.zeros(1))
            points[:, columns] = np.where(flat[:, columns], zero, points[:, columns])
        return self.alike(points, generator)

    def alike(self, points: Floats, generator: np.random.Generator) -> Floats:
        """Return the points, with most sums' terms moved towards the first, or onto it.

        Few sums of independent terms meet an assumption on their mean.
        """
        trace = self.shape.trace
        if not (trace.table and trace.assumes_of_the_whole) or self.has_equal_terms:
            return points
        count, moved = len(points), points.copy()
        terms = points[:, self._of_sum].reshape(count, len(self.shape.blocks[trace.table]), -1)
        kept = np.clip(generator.uniform(-0.4, 1.4, (count, 1, 1)), 0, 1) ** 2
        moved[:, self._of_sum] = (terms[:, :1] + kept * (terms - terms[:, :1])).reshape(count, -1)
        return moved

    def kind(self, point: Floats) -> tuple[int, ...]:
        """How many eigenvalues of each function are near the top. Local optima differ in this."""
        return tuple(int((point[columns] > 0.8).sum()) for columns in self.eigenvalues.values())
