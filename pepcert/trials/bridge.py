"""Concrete problems, handed to the independent solvers of `numeric_solvers`."""

from collections.abc import Callable

import numpy as np

from numeric_solvers import NcPdhg, NcSpdhg, SaddleProblem, Steps
from numeric_solvers.baselines import Saga
from numeric_solvers.data import Dataset
from numeric_solvers.regression import least_squares
from pepcert.algorithms import shipped
from pepcert.exact.fields import Field
from pepcert.search.programs.scaling import Floats
from pepcert.trials.concrete import Concrete
from pepcert.trials.pieces import Piece

MethodClass = type[NcPdhg] | type[NcSpdhg]


def _prox(term: Piece) -> Callable[[Floats, float], Floats]:
    return lambda v, step: term.prox(v[:, None], step)[:, 0]


def _gradient(term: Piece | None) -> Callable[[Floats], Floats] | None:
    return None if term is None else lambda v: term.grad(v[:, None])[:, 0]


class Bridge:
    """For the scenarios of NC-PDHG, NC-SPDHG and the failed variant."""

    def __init__(self, problem: Concrete, method: MethodClass) -> None:
        self.shape, self.method = problem.shape, method
        terms, values = problem.terms, problem.shape.setting.numbers
        blocks = [_prox(terms["f"].block(part)) for part in self.shape.blocks["X"]]
        self.saddle = SaddleProblem(
            problem.matrices["A"],
            block_sizes=self.shape.dimensions["X"],
            prox_f=_prox(terms["f"]),
            prox_f_block=lambda v, step, i: blocks[i](v, step),
            prox_g=_prox(terms["g"]),
            grad_f2=_gradient(terms.get("f2")),
            grad_g2=_gradient(terms["g2"]),
        )
        keys = ("gamma_x", "gamma_y", "alpha", "theta")
        self.steps = Steps(*(float(values[key]) for key in keys if key in values))

    def solver(self, state: Floats) -> NcPdhg | NcSpdhg:
        return self.method(
            self.saddle, self.steps, state[self.shape.state["x"]], state[self.shape.state["y"]]
        )

    def step(self, state: Floats) -> tuple[Floats, float]:
        """The next stacked state for each outcome, in columns, and |D|^2."""
        following = []
        for _, outcome in self.shape.outcomes:
            solver = self.solver(state)
            if isinstance(solver, NcSpdhg):
                solver.step(outcome["i"])
            else:
                solver.step()
            following.append(np.concatenate([solver.x, solver.y]))
        return np.array(following).T, self.solver(state).measure()[2]


class SagaBridge:
    """In one dimension each quadratic term is a squared error, which is what that solver takes."""

    @staticmethod
    def fits(problem: Concrete) -> bool:
        shape = problem.shape
        is_saga = bool(shape.trace.table) and shape.trace == shipped(Field("saga"))[1]
        is_scalar = is_saga and problem.is_quadratic and shape.size["X"] == 1
        return is_scalar and np.diag(problem.terms["f"].matrix).min() > 1e-6

    def __init__(self, problem: Concrete) -> None:
        term, self.shape = problem.terms["f"], problem.shape
        self.rows = np.sqrt(np.diag(term.matrix))
        target = self.rows * term.centre[:, 0] - term.tilt[:, 0] / self.rows
        self.regression = least_squares(Dataset(self.rows[:, None], target))

    def step(self, state: Floats) -> Floats:
        """The next stacked state for each term, in columns."""
        following, parts = np.zeros((len(state), len(self.rows))), self.shape.state
        for i in range(len(self.rows)):
            solver = Saga(self.regression, float(self.shape.setting.numbers["step"]))
            solver.weights = state[parts["x"]].copy()
            solver.errors = state[parts["table"]] / self.rows
            solver.average = state[parts["table"]].mean(keepdims=True)
            solver.step(i)
            following[parts["x"], i] = solver.weights
            following[parts["table"], i] = solver.errors * self.rows
        return following
