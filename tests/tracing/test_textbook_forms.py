"""Fixed blocks, resolvents, bilinear problems, several couplings, and stored vectors."""

from fractions import Fraction

import pytest

import pepcert
from pepcert.algorithms import pure_cd


def scenario(declare, state, step, /, **keys):
    return {"algorithm": pepcert.algorithm(declare, parameters=["step"], state=state)(step), **keys}


def proved(result):
    assert pepcert.check(result.certificate.to_dict()).result.verdict == "certified"
    assert pepcert.crosscheck(result.certificate, instances=12).violations == 0
    assert pepcert.explain(result.certificate, simplify=False).text
    return result


def two_blocks(problem):
    problem.function("f", problem.space("X", blocks=2), ("smooth-strongly-convex", 0.1, 1))


def test_cyclic_descent_has_a_rate_and_one_block_alone_has_none():
    def sweep(blocks):
        def step(problem, p, x):
            for k in blocks:
                x = x.replace(k, x[k] - p.step * problem.f.grad(x)[k])
            return x

        return scenario(two_blocks, {"x": "X"}, step, step=1)

    on_a_quadratic = Fraction(81, 100)  # f = |x|^2 / 20
    assert on_a_quadratic <= proved(pepcert.rate(sweep([0, 1]))).rate < 0.82
    assert pepcert.rate(sweep([0, 0])).period == 1  # the other block never moves
    with pytest.raises(pepcert.InputError, match="number of blocks of X after the first 2"):
        pepcert.rate(sweep([2]))


def test_three_operators_by_resolvents_get_a_residual_that_vanishes_only_at_solutions():
    def declare(problem):
        problem.function("A", problem.space("Z"), "monotone")
        problem.function("B", "Z", "monotone")
        problem.function("C", "Z", ("cocoercive", 1))

    def step(problem, p, z):
        x = problem.B.prox(z, p.step)
        return z - x + problem.A.prox(2 * x - z - p.step * problem.C(x), p.step)

    result = proved(pepcert.certify(scenario(declare, {"z": "Z"}, step, step=1)))
    assert result.statement.residual_vanishes_only_at_solutions


def bilinear(problem):
    problem.coupling("A", problem.space("X"), problem.space("Y", maximise=True), norm=1)
    problem.coupling("B", "X", problem.space("U", maximise=True), norm=1)


def extragradient(problem, p, x, y, u, omit=0):
    A, B = problem.A, problem.B
    x_half, y_half, u_half = x - p.step * (A.T(y) + B.T(u)), y + p.step * A(x), u + p.step * B(x)
    return (
        x - p.step * (A.T(y_half) + (1 - omit) * B.T(u_half)),
        y + p.step * A(x_half),
        u + p.step * B(x_half),
    )


def test_a_bilinear_problem_with_two_couplings():
    state = {"x": "X", "y": "Y", "u": "U"}
    proved(pepcert.certify(scenario(bilinear, state, extragradient, step=0.7)))
    assert pepcert.refute(scenario(bilinear, state, extragradient, step=0.75)).verdict == "diverges"
    with pytest.raises(
        pepcert.InputError, match="no fixed point with residual"
    ):  # A^T y* alone need not vanish
        pepcert.certify(
            scenario(bilinear, state, lambda *given: extragradient(*given, omit=1), step=0.5)
        )


def stored(factor):
    def step(problem, p, x, y, Ax):
        f, g, A = problem.f, problem.g, problem.A
        problem.invariant(Ax, A(x))
        y_bar = g.prox(y + p.step * Ax, p.step)
        i = problem.draw_block()
        x_bar = f[i].prox(x[i] - p.step * A[i].T(y_bar), p.step)
        change = A[i](x_bar - x[i])
        return x.replace(i, x_bar), y_bar + p.step * p.blocks * change, Ax + factor * change

    return scenario(
        pure_cd.primal_blocks,
        {"x": "X", "y": "Y", "Ax": "Y"},
        step,
        step=0.5,
        blocks=3,
        block_norm=1,
    )


def test_a_stored_vector_is_verified_by_induction():
    result = proved(pepcert.certify(stored(1)))
    assert "Ax is stored" in str(result)
    with pytest.raises(pepcert.InputError, match="does not keep its invariant"):
        pepcert.certify(stored(2))
    certificate = result.certificate.to_dict()
    certificate["trace"]["invariants"]["Ax"] = "Ax"
    with pytest.raises(pepcert.InputError, match="does not keep its invariant"):
        pepcert.check(certificate)
