"""Proofs for whole boxes."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from support import example, rejection, shipped

import pepcert
from pepcert.exact import ratio
from pepcert.exact.bernstein import Box
from pepcert.exact.formulas import value_of
from pepcert.proof.region import is_tiling

WIDE = {"gamma_x": "0.1:0.8", "gamma_y": "0.1:0.8", "alpha": "0.1:1"}


@pytest.mark.parametrize("lyapunov", ["diagonal", "state"])
def test_the_small_box_is_proved_whole(lyapunov):
    box = {"gamma_x": (0.3, 0.5), "gamma_y": (0.3, 0.5), "alpha": (0.3, 0.7)}
    result = pepcert.prove_region(example(lyapunov=lyapunov), box)
    assert (result.verdict, result.certified_fraction) == ("certified", 1)


@pytest.mark.slow
def test_more_than_55_percent_of_the_wide_box_is_proved():
    result = pepcert.prove_region("nc-spdhg", WIDE)
    assert result.verdict == "undecided"
    assert 0.55 <= result.certified_fraction <= 0.67
    assert pepcert.crosscheck(result.certificate, instances=24).violations == 0


@pytest.mark.parametrize(
    ("name", "box"),
    [
        (
            "nc-pdhg",
            {"gamma_x": "0.3:0.5", "gamma_y": "0.3:0.5", "alpha": "0.2:0.4", "rho": "-0.05:0.05"},
        ),
        ("nc-spdhg-74-blocks", {"alpha": "0.2:0.8"}),
        ("gradient-descent", {"step": "0.1:1.5"}),
    ],
)
def test_other_boxes_are_proved_whole(name, box):
    assert pepcert.prove_region(name, box).verdict == "certified"


def test_a_box_that_holds_a_diverging_point_is_never_proved_whole():
    # With |1 - step L| > 1, every step above 2 diverges.
    result = pepcert.prove_region("gradient-descent", {"step": "1:2.01"}, tiles=30)
    assert result.verdict == "undecided"
    assert 0.95 < result.certified_fraction < Fraction(100, 101)
    assert pepcert.refute(example(alpha=1.5)).verdict == "diverges"
    assert (
        pepcert.prove_region("nc-spdhg", {"alpha": "0.3:1.5"}, tiles=30).certified_fraction < 0.45
    )


@pytest.fixture(scope="module")
def tiled():
    result = pepcert.prove_region("nc-spdhg", {"alpha": "0.3:1", "gamma_x": "0.3:0.5"}, tiles=8)
    assert 0 < result.certified_fraction < 1
    return result.certificate


def test_checker_rejects_a_widened_box():
    certificate = shipped("nc-spdhg-box")
    certificate["claim"]["box"]["alpha"][1] = "9/10"
    assert "leave a hole" in rejection(certificate)
    certificate["evidence"]["tiles"][0]["box"]["alpha"][1] = "9/10"
    assert "semidefinite" in rejection(certificate) or "negative" in rejection(certificate)


def test_checker_rejects_a_hole_and_an_overlap(tiled):
    for change in (lambda tiles: tiles.pop(), lambda tiles: tiles.append(tiles[0])):
        certificate = tiled.to_dict()
        change(certificate["evidence"]["tiles"])
        assert "leave a hole, overlap" in rejection(certificate)


def test_checker_rejects_a_tile_with_other_sides(tiled):
    certificate = tiled.to_dict()
    certificate["evidence"]["tiles"][0]["box"]["rho"] = ["0", "1000"]
    assert "other sides" in rejection(certificate)


def test_checker_rejects_a_raised_fraction_or_verdict(tiled):
    certificate = tiled.to_dict()
    certificate["claim"]["verdict"] = "certified"
    assert "evidence is for undecided" in rejection(certificate)
    certificate["claim"]["certified_fraction"] = "1"
    assert "the tiles prove" in rejection(certificate)


def test_checker_verifies_every_tile(tiled):
    count = sum("proof" in tile for tile in tiled.to_dict()["evidence"]["tiles"])
    for k, (decrease, reason) in [
        (0, ("0", "must be positive")),
        (count - 1, ("1", "semidefinite")),
    ]:
        certificate = tiled.to_dict()
        certificate["evidence"]["tiles"][k]["proof"]["decrease"] = decrease
        assert reason in rejection(certificate)


@pytest.mark.parametrize("ends", [["7/10", "3/10"], ["1/2", "1/2"], ["1/2"]])
def test_a_side_that_is_empty_or_reversed_is_malformed(ends):
    certificate = shipped("nc-spdhg-box")
    certificate["claim"]["box"]["alpha"] = certificate["evidence"]["tiles"][0]["box"]["alpha"] = (
        ends
    )
    with pytest.raises(pepcert.InputError, match="an upper end above it"):
        pepcert.check(certificate)


@pytest.mark.parametrize("low", ["0", "-1/10"])
def test_checker_rejects_a_box_that_leaves_a_keys_domain(low):
    certificate = shipped("nc-spdhg-box")
    certificate["claim"]["box"]["gamma_x"][0] = certificate["evidence"]["tiles"][0]["box"][
        "gamma_x"
    ][0] = low
    assert "gamma_x > 0 is not shown" in rejection(certificate)


def test_checker_rejects_a_pole_inside_a_tile():
    pole = "(1)/(alpha - 1/2)"
    certificate = shipped("nc-spdhg-box")
    certificate["evidence"]["tiles"][0]["proof"]["V"]["|A(x)|^2"] = pole
    assert "may divide by zero" in rejection(certificate)
    certificate = shipped("nc-spdhg-box")
    certificate["evidence"]["tiles"][0]["proof"]["multipliers"]["decrease"][
        "adjoint A (x, y_bar)"
    ] = pole
    assert "may divide by zero" in rejection(certificate)


def test_an_overlap_cannot_pay_for_a_hole():
    def tile(*sides):
        return {key: (fmpq(low), fmpq(high)) for key, (low, high) in zip("ab", sides, strict=True)}

    whole = tile((0, 2), (0, 2))
    assert is_tiling(whole, [tile((0, 1), (0, 2)), tile((1, 2), (0, 1)), tile((1, 2), (1, 2))])
    assert not is_tiling(whole, [tile((0, 1), (0, 2)), tile((1, 2), (0, 1)), tile((1, 2), (0, 1))])
    assert not is_tiling(whole, [tile((0, 2), (1, 3))])
    assert not is_tiling(whole, [whole] * 3)


def test_bernstein_coefficients_give_back_the_polynomial():
    from math import comb

    generator = np.random.default_rng(0)
    box = Box({"a": (fmpq(-1, 2), fmpq(3)), "b": (fmpq(1), fmpq(5, 4))})
    a, b = box.symbols["a"], box.symbols["b"]
    for _ in range(20):
        table = generator.integers(1, 9, (4, 3))
        polynomial = sum(int(table[i, j]) * (-a) ** i * b**j for i in range(4) for j in range(3))
        coefficients = np.array(box.coefficients([polynomial]), dtype=float).reshape(4, 3)
        s, t = generator.random(2)
        basis = [
            [comb(n, k) * u**k * (1 - u) ** (n - k) for k in range(n + 1)]
            for n, u in ((3, s), (2, t))
        ]
        expected = np.polynomial.polynomial.polyval2d(0.5 - 3.5 * s, 1 + t / 4, table)
        assert basis[0] @ coefficients @ basis[1] == pytest.approx(expected)


def test_signs_on_a_box_are_about_every_point_and_not_the_corners():
    box = Box({"a": (fmpq(0), fmpq(1))})
    a, one = box.symbols["a"], fmpq(1)
    dip = (a - fmpq(1, 2)) ** 2 - fmpq(1, 100)
    assert (box.sign(dip), box.sign(a), box.sign(-a), box.sign(a + 1), box.sign(a - 2)) == (
        0,
        0,
        0,
        1,
        -1,
    )
    assert box.is_psd([[a]])
    assert box.is_psd([[-a / (a - 2)]])
    for matrix in (
        [[dip]],
        [[a / (a - 2)]],
        [[1 / a]],
        [[one, 2 * a], [2 * a, one]],
        [[one, a], [0 * one, one]],
        [[-one]],
    ):
        assert not box.is_psd(matrix)
    assert not box.is_psd([[one, 0 * one], [0 * one, a / (a - 2)]])
    truths = [
        (a, ">", False),
        (a, ">=", True),
        (a - 2, "!=", True),
        (a - 2, ">", False),
        (dip, "!=", False),
    ]
    truths += [
        (1 / (a - 2), ">", False),
        (-1 / (a - 2), ">", True),
        (a - 1, ">=", False),
        (1 / a, ">", False),
    ]
    for value, relation, holds in truths:
        assert box.holds(value, relation) == holds


def test_rational_functions_agree_with_fractions_and_survive_printing():
    generator = np.random.default_rng(1)
    operations = [lambda u, v: u + v, lambda u, v: u - v, lambda u, v: u * v, lambda u, v: u / v]
    known = ratio.symbols("a") | ratio.symbols("b", "c")
    at = {"a": fmpq(7, 3), "b": fmpq(-5, 11), "c": fmpq(13, 17)}
    for _ in range(200):
        pairs = [(known[k], at[k]) for k in known] + [(fmpq(-3, 2),) * 2]
        pairs.append((pairs[0][0] ** -2, pairs[0][1] ** -2))
        for _ in range(4):
            first, second = (pairs[k] for k in generator.choice(len(pairs), 2))
            if second[1] != 0:
                operation = operations[generator.integers(4)]
                pairs.append((operation(first[0], second[0]), operation(first[1], second[1])))
        for value, number in pairs:
            assert ratio.evaluate(value, at) == number
            assert value_of(str(value), known) == value
            assert all(number == other for twin, other in pairs if twin == value)
            top, bottom = ratio.split(value)
            assert top / bottom == value


@pytest.mark.parametrize(
    ("box", "cause"),
    [
        ({}, "at least one side"),
        ({"blocks": ["1", "2"]}, "whole number"),
        ({"alpha": ["0", "1"], "ALPHA": ["0", "9"]}, "one lower end"),
    ],
)
def test_a_box_that_is_no_box_is_malformed(box, cause):
    certificate = shipped("nc-spdhg-box")
    certificate["claim"]["box"] = box
    with pytest.raises(pepcert.InputError, match=cause):
        pepcert.check(certificate)


def test_a_matrix_whose_kernel_moves_is_judged_by_its_pivot_rows():
    box = Box({"a": (fmpq(1), fmpq(2))})
    a, zero, one = box.symbols["a"], fmpq(0), fmpq(1)
    assert box.is_psd([[one, a], [a, a**2]])
    assert box.is_psd([[zero, zero, zero], [zero, a, one], [zero, one, 1 / a]])
    assert not box.is_psd([[-one, -a], [-a, -(a**2)]])
    assert not box.is_psd([[one, a], [a, a**2 - fmpq(1, 10**9)]])
    assert not box.is_psd([[one, a, zero], [a, a**2, a], [zero, a, 100 * one]])
    assert not box.is_psd([[one, a], [a, a**2 - (2 * a - 3) ** 2]])  # right only at the centre
    # At a = 0 the only pivot is 0, and this matrix is diag(0, -1).
    assert not Box({"a": (zero, zero)}).is_psd([[-(a**2), -a], [-a, -one]])


def test_a_singular_matrix_that_is_accepted_on_a_box_has_no_negative_eigenvalue_there():
    generator, box = np.random.default_rng(0), Box({"a": (fmpq(-1), fmpq(1))})
    a, accepted = box.symbols["a"], 0
    for _ in range(200):
        vectors = generator.integers(-2, 3, (2, 2, 3)) * [[[4]], [[1]]]  # constants, and slopes
        weights = generator.integers(-1, 5, (2, 2))

        def at(t, vectors=vectors, weights=weights):
            rows, middle = (
                k[0].astype(object) + k[1].astype(object) * t for k in (vectors, weights)
            )
            return ((rows.T * middle) @ rows).tolist()

        if box.is_psd([[fmpq(0) + entry for entry in row] for row in at(a)]):
            accepted += 1
            assert min(np.linalg.eigvalsh(at(t))[0] for t in np.linspace(-1, 1, 41)) > -1e-9
    assert 10 < accepted < 150


def test_a_region_of_a_splitting_ends_at_its_published_condition():
    """Bot and Hendrich: tau sigma |A|^2 < 4. Here tau and |A| are 1."""
    found = pepcert.prove_region("primal-dual-douglas-rachford", {"sigma": (1, 5)}, tiles=12)
    assert 0.74 < found.certified_fraction < 0.75
    assert pepcert.check(found.certificate.to_dict()).valid
    assert "principal submatrix" in pepcert.explain(found.certificate).text  # it needs that test
