"""Each method between its published constant and what one problem of its class allows.

The examples are run in NumPy, from the methods' formulas.
"""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from PEPit.examples.stochastic_and_randomized_convex_minimization import wc_sgd
from scipy.linalg import block_diag
from support import ROOT, slow

import pepcert

THEOREMS = ROOT / "examples" / "theorems"
#: What making a proof exact may cost, as a share of the decrease.
ROUNDING = 0.99


def second_moments(outcomes):
    """For pairs of a chance and a matrix T, the map from E zz' to that of the next state."""
    return sum(chance * np.kron(matrix, matrix) for chance, matrix in outcomes)


def rate_of(outcomes):
    return max(abs(np.linalg.eigvals(second_moments(outcomes))))


def sum_of_squares(outcomes, residual, start):
    """The sum over all k of E |residual z_k|^2."""
    moments = second_moments(outcomes)
    total = np.linalg.solve(np.eye(len(moments)) - moments, np.kron(start, start))
    return np.trace(residual @ total.reshape(len(start), -1) @ residual.T)


def nearest(points, v):
    """The prox of a finite set's indicator. A tie goes to the first."""
    return min(points, key=lambda point: round(abs(point - v), 12))


def proximal_gradient_example(step, prox, least):
    """On x^2 / 2 from x = 1: the first gap, over the sum of the residuals."""
    x, total = 1.0, 0.0
    for _ in range(2000):
        x, old = prox(x - step * x), x
        total += ((old - x) / step) ** 2
    return (1 / 2 - least) / total


@pytest.mark.parametrize("step", [0.1, 0.5, 1.5])
def test_proximal_gradient_with_a_convex_g(step):
    published, example = step * (1 - step / 2), proximal_gradient_example(step, float, 0)
    scenario = pepcert.load_scenario("nonconvex-proximal-gradient", step=step, g="convex")
    assert example == pytest.approx(published)
    assert ROUNDING * published <= pepcert.certify(scenario).decrease <= example


@pytest.mark.parametrize("step", [0.1, 0.5, 0.9])
def test_proximal_gradient_with_a_nonconvex_g(step):
    """g is the indicator of two points, and the gradient step ends halfway between them."""
    other, published = 1 - 2 * step, step * (1 - step) / 2
    example = proximal_gradient_example(step, lambda v: nearest((other, 1), v), other**2 / 2)
    scenario = pepcert.load_scenario("nonconvex-proximal-gradient", step=step)
    assert example == pytest.approx(published)
    assert ROUNDING * published <= pepcert.certify(scenario).decrease <= example


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("proximal-gradient-nonconvex-f", Fraction(3, 8)),
        ("nonconvex-proximal-gradient", Fraction(1, 8)),
    ],
)
def test_the_theorem_gives_the_published_constant_exactly(name, published):
    result = pepcert.check(THEOREMS / f"{name}.json").result
    assert (result.scenario["step"], result.decrease) == (Fraction(1, 2), published)


def douglas_rachford_example(step):
    """The least W over the residuals' sum, for f = h x^2 / 2 + b x on the set {0, 1}."""
    ratios = []
    for h, b, z in product((-1, 1), np.linspace(-2, 2, 9), np.linspace(-2, 2, 21)):
        values, residuals = {y: h * y * y / 2 + b * y for y in (0, 1)}, []
        for k in range(60):
            x = (z - step * b) / (1 + step * h)
            y = nearest(values, 2 * x - z)
            residuals.append(((x - y) / step) ** 2)
            if k == 0:
                weight = values[y] - min(values.values()) + residuals[0]
            z += y - x
        ratios += [weight / sum(residuals)] if sum(residuals) > 1e-9 else []
    return min(ratios)


def test_douglas_rachford_below_half_of_the_longest_step():
    scenario = pepcert.load_scenario(THEOREMS / "nonconvex-douglas-rachford.toml")
    assert 0.1 < pepcert.certify(scenario).decrease <= douglas_rachford_example(0.4)
    assert pepcert.certify(scenario.replace(step=0.6)).verdict != "certified"


def page_example(step, restart):
    """Each term is x^2 / 2 or minus that, and the state is (x, g)."""
    ratios = []
    for share in np.arange(51, 101) / 100:
        mean = 2 * share - 1
        outcomes = [(restart, np.array([[1, -step], [mean, -step * mean]]))]
        for chance, h in ((share, 1), (1 - share, -1)):
            outcomes.append(((1 - restart) * chance, np.array([[1, -step], [0, 1 - step * h]])))
        total = sum_of_squares(outcomes, np.array([[mean, 0]]), np.array([1, mean]))
        ratios.append(mean / 2 / total)
    return min(ratios)


@pytest.mark.parametrize(("step", "restart"), [("1/3", 0.2), ("1/4", 0.1), ("1/2", 0.5)])
def test_page_at_its_longest_published_step(step, restart):
    size = float(Fraction(step))
    assert size == pytest.approx(1 / (1 + np.sqrt((1 - restart) / restart)))
    result = pepcert.certify(pepcert.load_scenario("page", step=step, probability=restart))
    assert size / 2 <= result.decrease <= page_example(size, restart)


def shrinking_sgd_example(mu, count):
    """The terms are mu x^2 / 2 +- x. The factors of |x_0|^2 and of sigma^2 in E |x_k|^2."""
    start, noise = 1.0, 0.0
    for k in range(count):
        step = 2 / (mu * k + 4)
        start, noise = (1 - step * mu) ** 2 * start, (1 - step * mu) ** 2 * noise + step**2
        yield k + 1, start, noise


def at(formula, **values):
    return eval(formula.replace("^", "**"), {"__builtins__": {}}, values)


def test_sgd_with_shrinking_steps_has_the_order_of_its_example():
    result = pepcert.check(THEOREMS / "sgd-shrinking-steps.json").result
    for k, start, noise in shrinking_sgd_example(0.1, 3000):
        values = {"k": k, "mu": 0.1, "lipschitz": 1}
        assert start <= at(result.formula, **values)
        assert noise <= at(result.noise_formulas["noise"], **values) <= 16 / (0.1**2 * k)
    assert noise > 1 / (0.1**2 * k)


@pytest.mark.slow
def test_its_formulas_are_found_unaided():
    scenario = pepcert.load_scenario("sgd", step="2/(mu*k + 4*lipschitz)")
    result = pepcert.bound(scenario, "all", measure="distance")
    for k, start, noise in shrinking_sgd_example(0.1, 3000):
        assert start <= at(result.formula, k=k)
        assert noise <= at(result.noise_formulas["noise"], k=k) <= 8 / (0.1**2 * k)


def ef21_example(step, error):
    """One quadratic, and a compressor that scales. The state is (x, g)."""
    shapes = product((0.1, 1), (1 - error, 1 + error))
    matrices = (np.array([[1, -step], [c * h, 1 - c - c * h * step]]) for h, c in shapes)
    return max(rate_of([(1, matrix)]) for matrix in matrices)


def test_ef21():
    assert ef21_example(0.4, 0.5) - 1e-12 <= pepcert.rate("ef21").rate <= 0.96


def diana_example(step, omega, workers):
    """Each term is h x^2 / 2, and each message is scaled by 1 +- sqrt(omega), independently.

    The moments are those of (x, the shifts' mean), and then the shifts' variance.
    """
    rates, shift = [], 1 / (1 + omega)
    for h in (0.1, 1):
        mean, push = np.array([[1 - step * h, 0], [shift * h, 1 - shift]]), [-step, shift]
        noise = omega * np.array([*np.kron([h, -1], [h, -1]), 1])  # one message's mean square
        shares = np.array([*np.kron(push, push), shift**2 * (workers - 1)]) / workers
        moments = block_diag(np.kron(mean, mean), (1 - shift) ** 2) + np.outer(shares, noise)
        rates.append(max(abs(np.linalg.eigvals(moments))))
    return max(rates)


@pytest.mark.parametrize(("workers", "omega"), [(10, 5), (2, 1), (2, 9), (10**6, 99)])
def test_diana_at_its_longest_published_step(workers, omega):
    step = Fraction(workers, workers + 6 * omega)
    published = max(1 - step / 10, 1 - Fraction(1, 2 * (1 + omega)))
    result = pepcert.rate(pepcert.load_scenario("diana", step=step, omega=omega, terms=workers))
    assert diana_example(float(step), omega, workers) <= result.rate <= published


def turn(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def vr_extragradient_example(step, q):
    """Two terms turn the plane, and their mean is monotone. The state (z, w) starts at w = z."""
    ratios, (z, w) = [], np.split(np.eye(4), 2)
    for first, second in product(np.linspace(0, np.pi, 7), np.linspace(-np.pi, np.pi, 13)):
        terms = turn(first), turn(second)
        mean, outcomes = sum(terms) / 2, []
        if mean[0, 0] < -1e-12 or abs(mean).max() < 1e-9:
            continue
        bar = z + q * (w - z)
        for term in terms:
            new = bar - step * (mean @ w + term @ (bar - step * mean @ w - w))
            outcomes += [(q / 2, np.vstack([new, new])), ((1 - q) / 2, np.vstack([new, w]))]
        ratios.append(2 / sum_of_squares(outcomes, mean @ w, np.array([1, 0, 1, 0])))
    return min(ratios)


@pytest.mark.parametrize("step", [0.1, 0.45, 0.495])
def test_variance_reduced_extragradient_up_to_its_published_step(step):
    result = pepcert.certify(pepcert.load_scenario("vr-extragradient", step=step))
    assert 0 < result.decrease <= vr_extragradient_example(step, 0.25)


def bc_seg_plus_example(gamma, alpha, rho):
    """F turns the plane as far as weak MVI allows, and its two terms add opposite unit vectors.

    Returns the decrease without noise from z = old, and the limit of E |F(z)|^2 with noise.
    """
    f, (z, old, move, first, second) = turn(np.arccos(rho)), np.split(np.eye(10), 5)
    bar = z - gamma * (f @ z + first) + (1 - alpha) * (move + gamma * (f @ old + first))
    whole = np.vstack([z - alpha * gamma * (f @ bar + second), z, bar - z])
    outcomes, residual = [(1, whole[:, :6])], block_diag(f, np.zeros((4, 4)))
    decrease = 2 / sum_of_squares(outcomes, residual, np.array([1, 0, 1, 0, 0, 0]))
    return decrease, sum(sum_of_squares(outcomes, residual, whole[:, k]) for k in (6, 8))


@pytest.mark.parametrize(
    ("alpha", "rho"), [(0.04, -0.1), slow(0.01, -0.1), slow(0.0025, -0.1), slow(0.01, -0.24)]
)
def test_bc_seg_plus_has_a_decrease_and_a_floor_of_the_order_of_alpha(alpha, rho):
    """So alpha = 1 / sqrt(N) gives the order 1 / sqrt(N)."""
    scenario = pepcert.load_scenario("bc-seg-plus", alpha=alpha, rho=rho)
    result, (decrease, floor) = (
        pepcert.certify(scenario, floor="least"),
        bc_seg_plus_example(0.5, alpha, rho),
    )
    assert alpha / 25 <= result.decrease <= decrease
    assert floor <= result.floor <= 10 * alpha


@pytest.mark.parametrize(("step", "mu", "terms"), [(1, 0.1, 5), slow(0.5, 0.3, 2)])
def test_one_step_of_sgd_is_pepits(step, mu, terms):
    expected, _ = wc_sgd(L=1, mu=mu, gamma=step, v=1, R=1, n=terms, solver="CLARABEL", verbose=-1)
    scenario = pepcert.load_scenario("sgd", step=step, mu=mu, terms=terms)
    result = pepcert.bound(scenario, 1, measure="distance")
    assert float(result.bound + result.noise) == pytest.approx(expected, rel=1e-3)
