"""NC-PDHG on a coupling that is not bilinear, and the closed form that gives its steps."""

import numpy as np
import pytest

import numeric_solvers as ns

STEPS = ns.Steps(0.2, 0.3, 0.7)
WAVE = 0.1


def grad_x(x, y):
    return y + WAVE * np.cos(x) * np.sin(y) - WAVE * np.sin(x)


def grad_y(x, y):
    return x + WAVE * np.sin(x) * np.cos(y) + WAVE * np.sin(y)


#: h is the sum of x y + WAVE (sin x sin y + cos x - cos y), which is stationary at 0 alone.
TRIGONOMETRIC = ns.CoupledProblem(grad_x, grad_y, 2, 2)
CROSS, LIPSCHITZ = 1 + WAVE, 2 * WAVE
#: For the saddle gradient D, <D, z> >= -2 WAVE |z|^2 and |D| >= (1 - 2 WAVE) |z|.
RHO = -2 * WAVE / (1 - 2 * WAVE) ** 2


def trigonometric_steps():
    return ns.sharp_rule(CROSS, RHO, LIPSCHITZ, lipschitz_f2=LIPSCHITZ)


def test_on_a_bilinear_coupling_the_iterates_are_nc_pdhgs():
    generator = np.random.default_rng(0)
    a, x, y = generator.normal(size=(4, 3)), generator.normal(size=3), generator.normal(size=4)
    proxes = {
        "prox_f": lambda v, step: np.clip(v, -0.5, 2, out=v),
        "prox_g": lambda v, step: np.divide(v, 1 + step, out=v),
    }
    bilinear = ns.SaddleProblem(a, grad_f2=np.sin, grad_g2=np.cos, **proxes)
    coupled = ns.CoupledProblem(
        lambda x, y: a.T @ y + np.sin(x), lambda x, y: a @ x - np.cos(y), 3, 4, **proxes
    )
    ours, theirs = (
        ns.solve(method, tolerance=0, max_iterations=30)
        for method in (ns.CoupledNcPdhg(coupled, STEPS, x, y), ns.NcPdhg(bilinear, STEPS, x, y))
    )
    assert [*ours.x, *ours.y] == pytest.approx([*theirs.x, *theirs.y], abs=1e-12)
    assert [r.kkt for r in ours.history] == pytest.approx([r.kkt for r in theirs.history])


def test_a_step_follows_the_formula_and_w_falls_by_the_closed_form():
    steps = trigonometric_steps()
    gamma_x, gamma_y, alpha = steps.gamma_x, steps.gamma_y, steps.alpha / 2
    decrease = ns.closed_form_decrease(
        gamma_x,
        gamma_y,
        alpha,
        rho=RHO,
        norm_squared=CROSS**2,
        lipschitz_x=LIPSCHITZ,
        lipschitz_y=LIPSCHITZ,
    )
    assert decrease > 0
    for x, y in np.random.default_rng(0).normal(scale=2, size=(300, 2, 2)):
        y_bar = y + gamma_y * grad_y(x, y)
        x_bar = x - gamma_x * grad_x(x, y_bar)
        d_x, d_y = grad_x(x_bar, y_bar), -grad_y(x_bar, y_bar)
        method = ns.CoupledNcPdhg(TRIGONOMETRIC, ns.Steps(gamma_x, gamma_y, alpha), x, y)
        method.step()
        assert method.x == pytest.approx(x - alpha * gamma_x * d_x)
        assert method.y == pytest.approx(y - alpha * gamma_y * d_y)
        fall = (x @ x - method.x @ method.x) / (2 * gamma_x) + (y @ y - method.y @ method.y) / (
            2 * gamma_y
        )
        assert fall >= decrease * (d_x @ d_x + d_y @ d_y)


def test_a_run_ends_at_the_stationary_point_and_reports_its_kkt_error():
    method = ns.CoupledNcPdhg(TRIGONOMETRIC, trigonometric_steps(), [3, -1], [2, 5])
    run = ns.solve(method, tolerance=1e-14)
    assert run.converged
    assert [*run.x, *run.y] == pytest.approx([0] * 4, abs=1e-6)
    slopes = np.concatenate([grad_x(run.x, run.y), grad_y(run.x, run.y)])
    assert run.kkt == pytest.approx(slopes @ slopes, rel=1e-6, abs=0)


def test_the_closed_form_has_its_reference_value():
    point = {"gamma_x": 0.3, "gamma_y": 0.4, "alpha": 0.5, "rho": -0.02}
    general = ns.closed_form_decrease(
        **point, norm_squared=2.25, second_moment=3, lipschitz_x=0.5, lipschitz_y=1
    )
    by_norms = ns.sharp_decrease(
        **point, norm=1.5, block_norm=1, blocks=3, lipschitz_f2=0.5, lipschitz_g2=1
    )
    assert [general, by_norms] == pytest.approx([0.0536423] * 2, abs=5e-8)


def test_without_a_coupling_the_closed_form_is_the_relaxed_proximal_point_methods():
    gamma, alpha, rho = np.array([0.5, 1, 2]), 0.8, -0.1
    decrease = ns.closed_form_decrease(gamma, gamma, alpha, rho=rho, norm_squared=0)
    assert decrease == pytest.approx(alpha * (rho + gamma * (1 - alpha / 2)))


def run(grad_x=grad_x, grad_y=grad_y, **proxes):
    return ns.solve(ns.CoupledNcPdhg(ns.CoupledProblem(grad_x, grad_y, 2, 2, **proxes), STEPS))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ns.CoupledProblem(grad_x, grad_y, 0, 2), "x_size must be a positive whole"),
        (lambda: ns.CoupledProblem(grad_x, grad_y, 2, 2.5), "y_size must be a positive whole"),
        (lambda: ns.CoupledProblem(np.eye(2), grad_y, 2, 2), "grad_x must be a function"),
        (lambda: ns.CoupledNcPdhg(TRIGONOMETRIC, STEPS, x=[1]), r"x must have shape \(2,\)"),
        (lambda: ns.CoupledNcPdhg(ns.SaddleProblem(np.eye(2)), STEPS), "use NcPdhg"),
        (lambda: ns.NcPdhg(TRIGONOMETRIC, STEPS), "use CoupledNcPdhg"),
        (lambda: ns.NcSpdhg(TRIGONOMETRIC, STEPS), "NcSpdhg takes a SaddleProblem"),
        (lambda: ns.NcPureCd(TRIGONOMETRIC, STEPS), "NcPureCd takes a SaddleProblem"),
        (lambda: ns.nc_pure_cd_rule(TRIGONOMETRIC, 0), "rule takes a SaddleProblem"),
        (lambda: run(grad_x=np.dot), r"grad_x must return shape \(2,\), found \(\)"),
        (lambda: run(grad_y=np.outer), r"grad_y must return shape \(2,\), found \(2, 2\)"),
        (lambda: run(prox_f=lambda v, step: None), "prox_f must return shape"),
        (lambda: ns.closed_form_decrease(0, 1, 1, rho=0, norm_squared=1), "must be positive"),
        (lambda: ns.closed_form_decrease(1, 1, 1, rho=0, norm_squared=-1), "at least 0"),
        (lambda: ns.closed_form_decrease(1, 1, 1, rho=0, norm_squared=np.inf), "must be finite"),
        (lambda: ns.closed_form_decrease(1, 1, 1, rho=np.nan, norm_squared=1), "rho must be"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(ns.ParameterError, match=cause):
        make()
