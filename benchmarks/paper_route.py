"""The paper's way of testing one point: a plain PEPit program and a DSP problem, built anew.

This is the baseline, and uses nothing of pepcert. It leaves out the paper's block partition, which
would only add constraints, so it errs on the fast side.
"""

import warnings

import cvxpy as cp
import dsp
import numpy as np
from PEPit import PEP, Expression, Point
from PEPit.functions import ConvexFunction, SmoothFunction
from PEPit.operators import LinearOperator
from PEPit.tools.expressions_to_matrices import expression_to_matrices

from pepcert.search.lyapunov.dsp_engine import Objective


def one_iteration(m, gamma_x, gamma_y, alpha, rho):
    """The program, the expected changes of |x|^2 and |y|^2, and the residual."""
    problem = PEP()
    psi_f = [problem.declare_function(ConvexFunction) for _ in range(m)]
    psi_g = problem.declare_function(ConvexFunction)
    g2 = problem.declare_function(SmoothFunction, L=1)
    blocks = [problem.declare_function(LinearOperator, L=1) for _ in range(m)]
    x, y = [problem.set_initial_point() for _ in range(m)], problem.set_initial_point()
    images = [block.gradient(part) for block, part in zip(blocks, x, strict=True)]
    y_bar = psi_g.gradient(y + gamma_y * (sum(images[1:], images[0]) - g2.gradient(y)))
    x_bar = [psi_f[i].gradient(x[i] - gamma_x * blocks[i].T.gradient(y_bar)) for i in range(m)]
    moves = [blocks[i].gradient(x_bar[i]) - images[i] for i in range(m)]
    bend = g2.gradient(y) - g2.gradient(y_bar)
    dual = (y - y_bar) / gamma_y - bend - sum(moves[1:], moves[0])
    primal = [(x[i] - x_bar[i]) / gamma_x for i in range(m)]
    residual = sum((part**2 for part in primal), dual**2)
    problem.add_constraint(
        sum((primal[i] * x_bar[i] for i in range(m)), dual * y_bar) >= rho * residual
    )
    x_changes = [((1 - alpha) * x[i] + alpha * x_bar[i]) ** 2 - x[i] ** 2 for i in range(m)]
    y_changes = [
        (y + alpha * (y_bar - y + gamma_y * (m * move + bend))) ** 2 - y**2 for move in moves
    ]
    return problem, [sum(c[1:], c[0]) / m for c in (x_changes, y_changes)], residual


def saddle_value(solver, m, gamma_x, gamma_y, alpha, rho):
    """min over V of the worst E V+ + |D|^2 - V: about 0 if a diagonal V exists. NaN on failure."""
    problem, changes, residual = one_iteration(m, gamma_x, gamma_y, alpha, rho)
    scalars, matrices = list(problem.list_of_constraints), []
    for function in problem.list_of_functions:
        function.set_class_constraints()
        scalars += function.list_of_class_constraints
        matrices += function.list_of_class_psd
    gram, values = cp.Variable((Point.counter,) * 2, PSD=True), cp.Variable(Expression.counter)

    def affine(expression):
        gram_weights, value_weights, _ = expression_to_matrices(expression)
        return cp.sum(cp.multiply(gram_weights, gram)) + value_weights @ values

    constraints = [cp.trace(gram) <= 1]
    for c in scalars:
        side = affine(c.expression)
        constraints.append(side <= 0 if c.equality_or_inequality == "inequality" else side == 0)
    for matrix in matrices:
        constraints.append(
            cp.bmat([[affine(e) for e in row] for row in matrix.matrix_of_expressions]) >> 0
        )
    weights = cp.Variable(2)
    objective = dsp.inner(weights, cp.hstack([affine(change) for change in changes])) + affine(
        residual
    )
    saddle = dsp.SaddlePointProblem(
        Objective(objective),
        [weights >= 0, weights <= 1e4, *constraints],
        minimization_vars=[weights],
        maximization_vars=[gram, values],
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return saddle.solve(solver=solver)
        except (AssertionError, cp.SolverError):
            return np.nan
