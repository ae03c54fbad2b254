"""One of the paper's regression problems, solved on a data set."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import MappingProxyType

import numeric_solvers
from numeric_solvers import DataError, Dataset, ParameterError, Record, Run, presets
from numeric_solvers.regression import PROBLEMS
from pepcert.exact.errors import InputError
from pepcert.exact.fields import Field
from pepcert.questions.pickling import with_plain_mappings
from pepcert.questions.result import Result

PARAMETER_CHOICES = ("rule", "published", "sharp", "tuned")
Data = Dataset | str | os.PathLike[str] | None


@dataclass(frozen=True)
class Solution:
    """`proof` is the certified scenario behind tuned parameters.

    `overlap` is the most blocks that touch one row of A, for the method whose steps depend on it.
    """

    problem: str
    method: str
    data: str
    rho: float
    parameters: Mapping[str, float]
    weights: tuple[float, ...] = field(repr=False)
    run: Run = field(repr=False)
    proof: Result | None = field(repr=False)
    dataset: Dataset | None = field(default=None, repr=False, compare=False)
    overlap: int | None = None

    __reduce__ = with_plain_mappings


@contextmanager
def solver_errors() -> Iterator[None]:
    """`numeric_solvers` has exceptions of its own."""
    try:
        yield
    except (DataError, ParameterError) as error:
        raise InputError(str(error)) from None


def dataset(data: Data, target: str | None, ignore: Collection[str]) -> Dataset:
    with solver_errors():
        return (
            data
            if isinstance(data, Dataset)
            else numeric_solvers.read_dataset(data, target, ignore)
        )


def solve(
    problem: str,
    *,
    data: Data = None,
    target: str | None = None,
    ignore: Collection[str] = (),
    method: str = "nc-spdhg",
    parameters: str = "rule",
    rho: float | None = None,
    seed: int = 0,
    tolerance: float = 1e-7,
    max_iterations: int | None = None,
    progress: Callable[[Record], None] | None = None,
) -> Solution:
    """Run a method on "sigmoid", "relu" or "least-squares", from zero.

    `rho` is the user's estimate of the weak MVI constant, which nothing here can verify.
    """
    name, method = (
        Field(problem, "problem").choice(PROBLEMS),
        Field(method, "method").choice(presets.METHODS),
    )
    choice, loaded, proof = (
        Field(parameters, "parameters").choice(PARAMETER_CHOICES),
        dataset(data, target, ignore),
        None,
    )
    with solver_errors():
        saddle = PROBLEMS[name](loaded)
        rho = presets.default_rho(saddle) if rho is None else float(Field(rho, "rho").number())
        if choice == "tuned":
            from pepcert.paper.tuned import tuned_parameters

            proof = tuned_parameters(saddle, method, rho)
            keys = (
                {"gamma": "step"}
                if method == "saga"
                else {k: k for k in ("gamma_x", "gamma_y", "alpha")}
            )
            chosen = {name: float(proof.scenario[key]) for name, key in keys.items()}
        elif choice == "sharp":
            chosen = presets.sharp(saddle, method, rho)
        else:
            chosen = presets.choose(saddle, method, rho, choice == "published")
        run = numeric_solvers.solve(
            presets.build(saddle, method, chosen),
            seed=seed,
            tolerance=tolerance,
            max_iterations=max_iterations,
            callback=None if progress is None else lambda record, x, y: progress(record),
        )
    weights = tuple(saddle.weights(run.x, run.y).tolist())
    overlap = saddle.sparsity.overlap if method == "nc-pure-cd" else None
    return Solution(
        name,
        method,
        loaded.name,
        rho,
        MappingProxyType(chosen),
        weights,
        run,
        proof,
        loaded,
        overlap,
    )
