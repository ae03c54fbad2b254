"""The NumPy solvers of the open questions take the step of the trace that is certified."""

from dataclasses import replace

import numpy as np

import numeric_solvers as ns
import pepcert
from pepcert.search.refutations.batch import Shape
from pepcert.statement.declarations import Map
from pepcert.trials.concrete import placed
from pepcert.trials.instances import instances

STEPS = ns.Steps(0.3, 0.4, 0.5)  # those of both scenarios


def on_vectors(function):
    """The trials have vectors in columns."""
    return lambda *given: function(*(v[:, None] if np.ndim(v) else v for v in given))[:, 0]


def test_nc_pure_cd_on_an_uneven_pattern():
    generator = np.random.default_rng(0)
    setting = pepcert.load_scenario("nc-pure-cd", blocks=3).setting
    touched = np.array([[1, 1, 1], [1, 0, 0], [0, 1, 1], [0, 0, 1]])
    pattern = [frozenset(np.flatnonzero(row).tolist()) for row in touched]
    shape = Shape(setting, {"X": [1] * 3, "Y": [4]}, patterns={"A": pattern})
    sizes = {"f": 3, "f2": 3, "g": 4, "g2": 4}
    matrices = {name: np.diag(generator.uniform(-0.5, 0.5, n)) for name, n in sizes.items()}
    problem = placed(shape, matrices | {"A": touched * generator.normal(size=(4, 3))}, generator)

    def part(name, indices):
        term = problem.terms[name]
        matrix = term.matrix[np.ix_(indices, indices)]
        return replace(term, matrix=matrix, centre=term.centre[indices], tilt=term.tilt[indices])

    saddle = ns.SaddleProblem(
        problem.matrices["A"],
        prox_f_block=lambda v, step, i: on_vectors(part("f", [i]).prox)(v, step),
        grad_f2_block=lambda v, i: on_vectors(part("f2", [i]).grad)(v),
        prox_g_rows=lambda v, step, rows: on_vectors(part("g", rows).prox)(v, step),
        grad_g2_rows=lambda v, rows: on_vectors(part("g2", rows).grad)(v),
    )
    state = generator.normal(size=7)
    for i, traced in enumerate(problem.step(state[:, None])[0]):
        solver = ns.NcPureCd(saddle, STEPS, state[:3], state[3:])
        solver.step(i)
        assert np.allclose([*solver.x, *solver.y], traced[:, 0])


def test_nc_pdhg_on_a_coupling_that_is_not_bilinear():
    generator = np.random.default_rng(0)
    setting = pepcert.load_scenario("nc-pdhg-nonlinear").setting
    problem = next(each for each in instances(setting, 30, generator) if each.ripples)
    n, size = problem.shape.size["X"], problem.shape.size["Y"]
    coupled = ns.CoupledProblem(
        on_vectors(lambda x, y: problem.saddle(Map.GRAD_X, "h", x, y)),
        on_vectors(lambda x, y: problem.saddle(Map.GRAD_Y, "h", x, y)),
        n,
        size,
        prox_f=on_vectors(problem.terms["f"].prox),
        prox_g=on_vectors(problem.terms["g"].prox),
    )
    state = generator.normal(size=n + size)
    solver = ns.CoupledNcPdhg(coupled, STEPS, state[:n], state[n:])
    solver.step()
    assert np.allclose([*solver.x, *solver.y], problem.step(state[:, None])[0][0][:, 0])
