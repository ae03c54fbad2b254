"""The loop that all methods share: stepping, measuring and stopping."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from numeric_solvers.errors import ParameterError
from numeric_solvers.problem import Measure, Vector

#: A run has diverged once its error is this many times the first one.
BLOW_UP = 1e20
#: Beyond this many records, the history keeps every second one.
HISTORY = 20_000


class Measured(Protocol):
    """What the loop needs of a problem."""

    @property
    def kkt(self) -> Measure | None:
        """The error to stop on, or None for the method's own."""

    @property
    def loss(self) -> Measure | None:
        """The loss to report, if there is one."""


class Method(ABC):
    """A method and its current iterate. One pass is one prox of every block."""

    problem: Measured
    iterations_per_pass = 1

    @abstractmethod
    def advance(self, count: int, generator: np.random.Generator) -> None:
        """Take `count` iterations."""

    @abstractmethod
    def measure(self) -> tuple[Vector, Vector, float]:
        """The point to report, and the squared norm of a subgradient there."""


@dataclass(frozen=True)
class Record:
    iterations: int
    passes: float
    kkt: float


@dataclass(frozen=True, eq=False)
class Run:
    """`status` is "converged", "diverged" or "out of iterations"."""

    status: str
    x: Vector
    y: Vector
    loss: float | None
    history: tuple[Record, ...]

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def iterations(self) -> int:
        return self.history[-1].iterations

    @property
    def passes(self) -> float:
        return self.history[-1].passes

    @property
    def kkt(self) -> float:
        return self.history[-1].kkt


def solve(
    method: Method,
    *,
    seed: int = 0,
    tolerance: float = 1e-7,
    max_iterations: int | None = None,
    callback: Callable[[Record, Vector, Vector], object] | None = None,
) -> Run:
    """Run until the KKT error is at most `tolerance`; by default for at most 100,000 passes.

    The error is measured once per pass, and `callback` then gets the record and the point.
    """
    problem, per_pass = method.problem, method.iterations_per_pass
    cap = 100_000 * per_pass if max_iterations is None else max_iterations
    if not tolerance >= 0 or cap < 0 or seed < 0:
        raise ParameterError("the tolerance, the iteration cap and the seed must be at least 0")
    generator = np.random.default_rng(seed)
    history: list[Record] = []
    done, stride, status = 0, per_pass, ""
    with np.errstate(over="ignore", invalid="ignore"):
        while True:
            x, y, error = method.measure()
            record = Record(
                done, done / per_pass, float(problem.kkt(x, y) if problem.kkt else error)
            )
            if callback is not None:
                callback(record, x, y)
            if record.kkt <= tolerance:
                status = "converged"
            elif not math.isfinite(record.kkt) or (
                history and record.kkt > BLOW_UP * history[0].kkt
            ):
                status = "diverged"
            elif done >= cap:
                status = "out of iterations"
            if status or done % stride == 0:
                history.append(record)
            if status:
                return Run(
                    status,
                    x,
                    y,
                    float(problem.loss(x, y)) if problem.loss else None,
                    tuple(history),
                )
            if len(history) > HISTORY:
                history, stride = history[::2], 2 * stride
            count = min(per_pass, cap - done)
            method.advance(count, generator)
            done += count


def starting_point(given: Vector | None, size: int, name: str) -> Vector:
    point = np.zeros(size) if given is None else np.array(given, dtype=float)
    if point.shape != (size,):
        raise ParameterError(f"{name} must have shape ({size},), found {point.shape}")
    return point
