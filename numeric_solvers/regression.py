"""The paper's three regression problems as saddle problems, with their KKT errors and losses.

B is the matrix of features and b the target. Always read the loss beside the KKT error: the ReLU
problem has stationary points that fit nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit

from numeric_solvers.data import Dataset
from numeric_solvers.problem import SaddleProblem, Vector

#: Up to this many entries, a dense operator is the faster one.
_DENSE_ENTRIES = 100_000
_TILT = 1 + math.sqrt(2)


@dataclass(frozen=True, eq=False)
class Regression(SaddleProblem):
    """`weights(x, y)` extracts the fitted weights from a point."""

    name: str = field(kw_only=True)
    data: Dataset = field(kw_only=True)
    weights: Callable[[Vector, Vector], Vector] = field(kw_only=True)


def _assembled(rows: list[list[Any]]) -> Any:
    matrix = sparse.block_array(
        [[None if m is None else sparse.csc_array(m) for m in row] for row in rows]
    )
    return matrix.toarray() if math.prod(matrix.shape) <= _DENSE_ENTRIES else matrix.tocsc()


def _squared(vector: Vector) -> float:
    return float(vector @ vector)


def _sigmoid_slope(u: Vector) -> Vector:
    """Return the derivative of (sigmoid(u) - 1/2)^2."""
    centred: Vector = expit(u) - 0.5
    return centred * (0.5 - 2 * centred * centred)


def sigmoid_regression(data: Dataset) -> Regression:
    """The sum of (sigmoid(B w - b) - 1/2)^2. y is (w, B w - b), and x holds the multipliers."""
    features, b = data.features, data.target
    samples, n = features.shape
    constraint = _assembled([[features, -sparse.eye_array(samples)]])
    transposed = constraint.T

    def grad_g2(y: Vector) -> Vector:
        slope = np.zeros(len(y))
        slope[n:] = _sigmoid_slope(y[n:])
        return slope

    return Regression(
        -transposed,
        prox_f=lambda v, step: v - step * b,
        prox_f_block=lambda v, step, i: v - step * b[i],
        grad_g2=grad_g2,
        grad_g2_rows=lambda y, rows: np.where(rows >= n, _sigmoid_slope(y), 0.0),
        lipschitz_g2=0.125,
        kkt=lambda x, y: _squared(transposed @ x + grad_g2(y)) + _squared(constraint @ y - b),
        loss=lambda x, y: _squared(expit(features @ y[:n] - b) - 0.5),
        name="sigmoid",
        data=data,
        weights=lambda x, y: y[:n],
    )


def project_on_relu_graph(u: Vector, v: Vector) -> tuple[Vector, Vector]:
    """The nearest points with v = max(u, 0)."""
    on_diagonal = np.where(u >= 0, u + v > 0, _TILT * u + v > 0)
    first = np.where(on_diagonal, (u + v) / 2, np.minimum(u, 0))
    return first, np.maximum(first, 0)


def _project_pair(u: float, v: float) -> Vector:
    """`project_on_relu_graph` for one point, without the cost of arrays."""
    if (u if u >= 0 else _TILT * u) + v > 0:
        return np.array([(u + v) / 2] * 2)
    return np.array([min(u, 0.0), 0.0])


def relu_perceptron(data: Dataset) -> Regression:
    """|relu(B w) - b|^2. x is w, then a pair (u, l) on the ReLU graph for each sample, then lambda.

    The constraints are u = B w and lambda = l, and the objective is |lambda - b|^2.
    """
    features, b = data.features, data.target
    samples, n = features.shape
    unit = sparse.eye_array(samples)
    takes_u, takes_l = (sparse.kron(unit, np.array([pick])) for pick in ([1.0, 0.0], [0.0, 1.0]))
    operator = _assembled([[features, -takes_u, None], [None, takes_l, -unit]])
    transposed, end = operator.T, n + 2 * samples
    us, ls = slice(n, end, 2), slice(n + 1, end, 2)

    def prox_f(v: Vector, step: float) -> Vector:
        x = v.copy()
        x[us], x[ls] = project_on_relu_graph(v[us], v[ls])
        x[end:] = (v[end:] + 2 * step * b) / (1 + 2 * step)
        return x

    def prox_f_block(v: Vector, step: float, i: int) -> Vector:
        if i < n + samples:
            return v if i < n else _project_pair(*v.tolist())
        moved: Vector = (v + 2 * step * b[i - n - samples]) / (1 + 2 * step)
        return moved

    def kkt(x: Vector, y: Vector) -> float:
        pulled, u = transposed @ y, x[us]
        # The part along the graph. At the kink the normal cone is the whole plane.
        along = np.where(u < 0, pulled[us], (u > 0) * (pulled[us] + pulled[ls]) / math.sqrt(2))
        parts = (pulled[:n], along, 2 * (x[end:] - b) + pulled[end:], operator @ x)
        return sum(map(_squared, parts))

    return Regression(
        operator,
        block_sizes=[1] * n + [2] * samples + [1] * samples,
        prox_f=prox_f,
        prox_f_block=prox_f_block,
        kkt=kkt,
        loss=lambda x, y: _squared(np.maximum(features @ x[:n], 0) - b),
        name="relu",
        data=data,
        weights=lambda x, y: x[:n],
    )


def least_squares(data: Dataset) -> Regression:
    """|B w - b|^2 / 2. x is (w, u), and the constraint is u = B w."""
    features, b = data.features, data.target
    samples, n = features.shape
    return Regression(
        _assembled([[features, -sparse.eye_array(samples)]]),
        prox_f=lambda v, step: np.concatenate([v[:n], (v[n:] + step * b) / (1 + step)]),
        prox_f_block=lambda v, step, i: v if i < n else (v + step * b[i - n]) / (1 + step),
        kkt=lambda x, y: _squared(features.T @ (features @ x[:n] - b)),
        loss=lambda x, y: _squared(features @ x[:n] - b) / 2,
        name="least-squares",
        data=data,
        weights=lambda x, y: x[:n],
    )


PROBLEMS = {"sigmoid": sigmoid_regression, "relu": relu_perceptron, "least-squares": least_squares}
