"""The dsp engine: the paper's saddle problem on the PEPit program, solved with DSP-CVXPY.

    min over (V, c) with 0 <= V <= W   of   -c + max over (G, F) of [E V+ - V + c |D|^2](G, F)

(G, F) ranges over the Gram matrices and function values that meet PEPit's constraints, with a
bounded trace. The inner maximum is zero if V decreases by c |D|^2, and a steep penalty otherwise.
The V that comes out is then made exact within a small box around it.
"""

import warnings
from typing import Any

import cvxpy as cp
import dsp
import numpy as np
from scipy import sparse

from pepcert.exact.forms import VALUE, Entry, Form, total
from pepcert.exact.numbers import ONE
from pepcert.model.model import Model
from pepcert.search.lyapunov import direct
from pepcert.search.lyapunov.pepit_model import PepitProgram
from pepcert.search.lyapunov.proofs import ProofProgram
from pepcert.search.programs import solvers
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.program import UNIT
from pepcert.search.programs.rounding import decimal
from pepcert.statement.conclusions import DECREASE
from pepcert.statement.scenario import Scenario

#: The bound on the trace, which is the steepness of the penalty. SCS stalls on a steep one.
#: It also bounds the function values at trace 1, where no inequality does.
TRACE = {"clarabel": 1000.0, "mosek": 1000.0, "scs": 10.0}
#: How far rounding may move a coefficient of V, as a share of the largest one.
RADIUS = 0.01


class Objective(dsp.MinimizeMaximize):  # type: ignore[misc]
    def format_labeled(self) -> str:
        """CVXPY 1.8 made this abstract, and DSP does not define it."""
        return str(self)


class _WorstCase:
    """(G, F) as CVXPY variables, with one matrix for each space, under PEPit's constraints."""

    def __init__(self, model: Model, largest_value: float) -> None:
        self.program = PepitProgram(model)
        grams = [cp.Variable((len(ks), len(ks)), PSD=True) for ks in model.after.spaces.values()]
        self.place: dict[Entry, int] = {}
        for leaves in model.after.spaces.values():
            pairs = [(a, b) for a in leaves for b in leaves]
            self.place |= {pair: k for k, pair in enumerate(pairs, len(self.place))}
        pieces = [cp.vec(gram, order="C") for gram in grams]
        self.constraints = [sum(cp.trace(gram) for gram in grams) <= 1]
        if count := model.after.value_count:
            self.place |= {(VALUE, k): len(self.place) + k for k in range(count)}
            pieces.append(cp.Variable(count))
            self.constraints += [pieces[-1] <= largest_value, pieces[-1] >= -largest_value]
        self.vector = cp.hstack(pieces)
        self.index = {id(point): k for k, point in enumerate(self.program._leaves)}
        self.index |= {id(value): k for k, value in enumerate(self.program._values)}
        scalars, matrices = self.program._constraints()
        for sense in ("inequality", "equality"):
            rows = self.rows([c.expression for c in scalars if c.equality_or_inequality == sense])
            rows = rows[np.flatnonzero(np.diff(rows.indptr))]
            if rows.shape[0]:
                side = rows @ self.vector
                self.constraints.append(side <= 0 if sense == "inequality" else side == 0)
        for matrix in matrices:
            flat = self.rows(list(matrix.matrix_of_expressions.ravel())) @ self.vector
            self.constraints.append(cp.reshape(flat, matrix.shape, order="C") >> 0)

    def rows(self, expressions: list[Any]) -> Any:
        matrix = sparse.dok_array((len(expressions), len(self.place)))
        for row, expression in enumerate(expressions):
            for key, weight in expression.decomposition_dict.items():
                if isinstance(key, tuple):
                    a, b = (self.index[id(point)] for point in key)
                    for pair in ((a, b), (b, a)):
                        if pair in self.place:  # vectors of different spaces are orthogonal
                            matrix[row, self.place[pair]] += weight / 2
                elif weight:
                    matrix[row, self.place[VALUE, self.index[id(key)]]] += weight
        return matrix.tocsr()

    def of(self, forms: list[Form]) -> Any:
        return self.rows([self.program._expression(form) for form in forms]) @ self.vector


def _admissible(model: Model) -> tuple[list[str], Any, list[Any]]:
    """The terms of V, their coefficients in CVXPY, and the constraints for 0 <= V <= W."""
    goals = DECREASE.goals(ONE).items()
    proof = ProofProgram(model).ask({name: goal for name, goal in goals if "R" not in goal})
    pattern = Pattern(proof.program)
    conic = pattern.conic()
    free = cp.Variable(len(pattern.variables) - 1)
    slack = conic.matrix[:, 0] + sparse.csr_array(conic.matrix[:, 1:]) @ free
    coefficients = np.zeros((len(proof.terms), len(pattern.variables)))
    for row, variable in enumerate(proof.terms.values()):
        for k, c in proof.program.equations.reduce({variable: ONE}).items():
            if k in pattern.column:
                coefficients[row, pattern.column[k]] = float(c)
    coefficients *= conic.scales / conic.scales[0]
    cones = solvers.cvxpy_cones(slack, 0, pattern.positives, conic.matrix_sizes)
    return list(proof.terms), coefficients[:, 0] + coefficients[:, 1:] @ free, cones


def saddle_problem(model: Model, trace: float) -> tuple[Any, dict[str, Any]]:
    """The DSP problem, whose value is minus the best decrease, and V's coefficients in it."""
    worst = _WorstCase(model, trace)
    names, coefficients, admissible = _admissible(model)
    unknowns = cp.Variable(len(names) + 1)  # V, then c
    changes = [total([(ONE, model.later[name]), (-ONE, model.now[name])]) for name in names]
    penalty = dsp.inner(unknowns, trace * worst.of([*changes, *model.terms("R").values()]))
    constraints = [
        unknowns[:-1] == coefficients,
        unknowns[-1] >= 0,
        *admissible,
        *worst.constraints,
    ]
    problem = dsp.SaddlePointProblem(Objective(penalty - unknowns[-1]), constraints)
    return problem, {name: unknowns[k] for k, name in enumerate(names)}


def program_near_saddle_point(scenario: Scenario, model: Model, solver: str) -> ProofProgram | None:
    """The exact program, with V confined to a box around the one that DSP finds, if any."""
    problem, coefficients = saddle_problem(model, TRACE[solver])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # "may be inaccurate": the checker decides that
            # Only the minimising side is needed. `problem.solve` would also solve the other
            # side, which is degenerate at every certified point, and assert that the two agree.
            problem.x_prob.solve(solver=solver.upper(), **solvers.CVXPY_OPTIONS[solver])
    except cp.SolverError as error:
        raise solvers.SolverError(f"{solver} failed on the saddle problem: {error}") from None
    if any(entry.value is None for entry in coefficients.values()):
        raise solvers.SolverError(f"{solver} ended with {problem.x_prob.status}")
    found = {name: float(entry.value) for name, entry in coefficients.items()}
    if -problem.x_prob.value < direct.NOISE / 100 or not any(found.values()):
        return None
    radius = RADIUS * max(map(abs, found.values()))
    proof = direct.decrease_program(scenario, model)
    for name, variable in proof.terms.items():
        for sign in (1, -1):
            edge = decimal(found[name] + sign * radius, radius / 10)
            proof.program.nonnegative(
                ("near", name, sign), {UNIT: sign * edge, variable: -sign * ONE}
            )
    proof.program.reduce()
    return proof
