"""One model for all sparse patterns: against each pattern written out, and against NC-SPDHG."""

from functools import cache
from itertools import product

import pytest
import row_by_row
from support import put, rejection, slow

import pepcert
from pepcert.algorithms.nc_pure_cd import sparse_saddle_point

KEYS = {"gamma_x": 0.3, "gamma_y": 0.4, "alpha": 0.5, "rho": -0.02, "norm": 1.5, "block_norm": 1}
KEYS |= {"lipschitz_f2": 0.5, "lipschitz_g2": 1}
#: Here the second moment of the push takes most of the decrease.
NOISY = KEYS | {"gamma_x": 0.45, "gamma_y": 0.45, "alpha": 1, "rho": 0, "norm": 2}
NOISY |= {"lipschitz_f2": 0.05, "lipschitz_g2": 0.05}
EDGE = {"gamma_x": 0.6, "gamma_y": 0.6, "alpha": 0.1, "rho": -0.3, "norm": 1}
STATE = {"x": "X", "y": "Y"}


def pure_cd(**changes):
    return pepcert.load_scenario("nc-pure-cd", claim=None, expect=None, **changes)


@cache
def size_free(blocks, overlap, is_noisy=False):
    keys = NOISY if is_noisy else KEYS
    return float(pepcert.certify(pure_cd(blocks=blocks, overlap=overlap, **keys)).decrease or 0)


def variant(y_next, declare=sparse_saddle_point, **keys):
    """NC-PURE-CD without its smooth terms' corrections, and with another update of y."""

    def weights(p):
        return {"x": p.blocks / (2 * p.gamma_x), "y": p.blocks / (2 * p.gamma_y)}

    @pepcert.algorithm(declare, parameters=list(KEYS)[:3], state=STATE, weights=weights)
    def step(problem, p, x, y):
        f, g, A = problem.f, problem.g, problem.A
        y_bar = g.prox(y + p.gamma_y * (A(x) - problem.g2.grad(y)), p.gamma_y)
        x_bar = f.prox(x - p.gamma_x * (problem.f2.grad(x) + A.T(y_bar)), p.gamma_x)
        i = problem.draw_block()
        later = y_next(problem, p, A.rows(i), y, y_bar, A[i](x_bar[i] - x[i]))
        return x.replace(i, x[i] + p.alpha * (x_bar - x)[i]), later

    smooth = {"lipschitz_f2": 0, "lipschitz_g2": 0, "blocks": 3, "overlap": 3}
    return {"algorithm": step, "lyapunov": "diagonal", **KEYS, **smooth, **keys}


def with_weights(problem, p, rows, y, y_bar, image):
    return y.replace(
        rows, (y + p.alpha * (y_bar - y + p.gamma_y * problem.A.weighted(image)))[rows]
    )


def without_weights(problem, p, rows, y, y_bar, image):
    return y.replace(rows, (y + p.alpha * (y_bar - y + p.gamma_y * image))[rows])


SIZES = [(r, m) if r * m <= 4 else slow(r, m) for r, m in product(range(1, 5), repeat=2)]


@pytest.mark.parametrize(("rows", "blocks"), SIZES)
def test_no_pattern_written_out_has_less_than_the_size_free_decrease(rows, blocks):
    for pattern, is_noisy in product(row_by_row.patterns(rows, blocks), (False, True)):
        claimed = size_free(blocks, max(map(len, pattern)), is_noisy)
        written_out = row_by_row.decrease(pattern, blocks, NOISY if is_noisy else KEYS)
        assert 0 < claimed <= written_out + 1e-6, pattern


def test_the_patterns_are_all_there_are():
    """Up to both orders there are 7 and 36 square 0-1 matrices of size 2 and 3 (OEIS A002724)."""
    counts = [sum(len(row_by_row.patterns(r, n)) for r in range(1, n + 1)) + 1 for n in (2, 3)]
    assert counts == [7, 36]


def test_a_pattern_written_out_exposes_too_small_an_overlap_and_missing_weights():
    uneven = ((0, 1, 2), (0,))
    assert size_free(3, 3) <= row_by_row.decrease(uneven, 3, KEYS) < size_free(3, 2)
    assert row_by_row.decrease(uneven, 3, KEYS, weighted=False) < 0


@pytest.mark.parametrize("blocks", [1, 2, 7, 10**6])
@pytest.mark.parametrize("norm", [0.8, 1.5])
def test_with_every_block_in_a_row_the_decrease_is_that_of_nc_spdhg(blocks, norm):
    keys = KEYS | {"blocks": blocks, "norm": norm, "gamma_y": min(0.4, 1 / blocks), "rho": 0}
    dense = pepcert.load_scenario("nc-spdhg-smooth", claim=None, lyapunov="diagonal", **keys)
    expected = pepcert.certify(dense).decrease
    assert pepcert.certify(pure_cd(overlap=blocks, **keys)).decrease == pytest.approx(
        expected, 5e-3
    )


def test_the_decrease_does_not_depend_on_the_number_of_blocks():
    assert size_free(10**9, 3) == size_free(6, 3) == pytest.approx(0.0536423, rel=0.01)


def test_without_its_weights_the_method_diverges_where_it_is_certified_with_them(diverging):
    assert pepcert.certify(variant(with_weights, **EDGE)).verdict == "certified"
    assert pepcert.certify(variant(without_weights, **EDGE)).verdict == "no-certificate"
    assert pepcert.check(diverging).result.verdict == "diverges"
    assert pepcert.crosscheck(diverging).violations == 0


def test_with_one_block_in_each_row_the_weights_change_nothing():
    results = (pepcert.certify(variant(k, overlap=1)) for k in (with_weights, without_weights))
    assert next(results).decrease == pytest.approx(next(results).decrease, rel=0.01)


def test_the_checker_and_the_cross_check_catch_a_proof_for_other_weights():
    certificate = pepcert.certify(variant(with_weights)).certificate.to_dict()
    assert pepcert.crosscheck(certificate, instances=12).violations == 0
    (line,) = (each for each in certificate["trace"]["lines"] if each["op"] == "weighted")
    line |= {"op": "sum", "of": "Y"}
    assert not pepcert.check(certificate)
    assert "V's decrease" in pepcert.crosscheck(certificate, instances=12).violated


def test_the_checker_and_the_cross_check_catch_a_proof_for_too_small_an_overlap():
    certificate = pepcert.certify(pure_cd(blocks=4, overlap=1, **NOISY)).certificate.to_dict()
    assert pepcert.crosscheck(certificate, instances=12).violations == 0
    put(certificate, "scenario.problem.overlap", 4)
    assert "not positive semidefinite" in rejection(certificate)
    assert "V's decrease" in pepcert.crosscheck(certificate, instances=12).violated


@pytest.fixture(scope="module")
def diverging():
    return pepcert.refute(variant(without_weights, **EDGE)).certificate


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: [[1]] * len(rows), "outside its pattern"),
        (lambda rows: [[]] * len(rows), "touched by no block"),
        (lambda rows: rows[1:], "rows"),
    ],
)
def test_a_counterexample_is_held_to_its_pattern(diverging, change, cause):
    certificate = diverging.to_dict()
    put(certificate, "evidence.patterns.A", change)
    assert cause in rejection(certificate)


def test_a_counterexample_is_held_to_the_overlap(diverging):
    certificate = diverging.to_dict()
    put(certificate, "scenario.problem.overlap", 1)
    assert "more than its overlap" in rejection(certificate)


def test_an_overlap_bounds_the_norm_for_a_method_that_updates_every_row():
    """|A|^2 <= overlap B^2, so 4 in a row do what a norm of 2 does."""

    def chambolle_pock(**bounds):
        def declare(problem):
            problem.function("f", problem.space("X", blocks=9), "convex")
            problem.function("g", problem.space("Y", maximise=True), "convex")
            problem.coupling("A", "X", "Y", block_norm=1, **bounds)

        @pepcert.algorithm(declare, parameters=["step"], state=STATE)
        def step(problem, p, x, y):
            x_bar = problem.f.prox(x - p.step * problem.A.T(y), p.step)
            return x_bar, problem.g.prox(y + p.step * problem.A(2 * x_bar - x), p.step)

        return pepcert.certify({"algorithm": step, "step": 0.45})

    assert chambolle_pock().verdict == "no-certificate"
    assert chambolle_pock(overlap=4).decrease == pytest.approx(
        chambolle_pock(norm=2).decrease, 0.01
    )


def test_a_rate_is_about_the_plain_distance_and_holds_on_uneven_patterns():
    result = pepcert.rate(pure_cd(error_bound=0.5))
    assert "|z - z*|^2 <= V" in result.statement.conclusion[0]
    tried = pepcert.crosscheck(result.certificate, instances=12)
    assert tried.violations == 0
    assert tried.largest_rate <= result.rate < 1


def test_a_bound_from_w_counts_each_row_as_w_does():
    result = pepcert.bound(pure_cd(), 3, initial="state", at="best")
    assert result.bound <= 1 / (3 * size_free(6, 3))  # which the decrease alone gives
    assert "|(y - y*)/sqrt(w)|^2" in str(result)
    assert pepcert.crosscheck(result.certificate, instances=12).violations == 0


def _random_residual(problem, p, rows, y, y_bar, image):
    later = with_weights(problem, p, rows, y, y_bar, image)
    problem.residual(later - y)
    return later


def _weighs_everything(problem, p, rows, y, y_bar, image):
    return y.replace(rows, (y + problem.A.weighted(y_bar - y + image))[rows])


def _calls_after_the_rows(problem, p, rows, y, y_bar, image):
    later = with_weights(problem, p, rows, y, y_bar, image)
    return later + problem.g2.grad(later) - problem.g2.grad(y)


def _with_a_saddle(problem):
    sparse_saddle_point(problem)
    problem.saddle("h", "X", "Y", lipschitz_x=1, lipschitz_y=1, cross=1)


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (variant(_random_residual), "a residual or a distance in Y depends on the rows"),
        (variant(_weighs_everything), "A.weighted is known only of the drawn block's image"),
        (variant(_calls_after_the_rows), "g2 is called at a point that depends on the block"),
        (variant(with_weights, _with_a_saddle), "one coupling joins, and no saddle term"),
        (variant(with_weights, pepcert.problems.saddle_point), "declared with overlap="),
        (variant(with_weights, lyapunov="lookahead"), "has only the size-free model"),
        (variant(with_weights, overlap=2.5), "overlap: expected a whole number"),
    ],
)
def test_what_the_sparse_model_does_not_cover_is_refused_by_name(scenario, cause):
    with pytest.raises(pepcert.InputError, match=cause):
        pepcert.certify(scenario)


def test_the_export_refuses_a_sparse_coupling_by_name():
    with pytest.raises(pepcert.InputError, match=r"does not cover .* sparse coupling"):
        pepcert.export(pepcert.certify(pure_cd()).certificate)
