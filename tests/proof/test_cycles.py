"""Cycles: published ones are found, and attempts to pass a false one fail."""

import json
import os
from collections import Counter

import numpy as np
import pytest
from support import FORMAT_2, rejection

import pepcert
from pepcert.questions.refute import refutation
from pepcert.questions.result import checked
from pepcert.search.refutations.cycles import cycles


def polyak():
    return json.loads((FORMAT_2 / "cycle.json").read_text())


def test_polyaks_tuning_has_the_cycle_of_lessard_recht_and_packard(cli):
    keys = ["--set=mu=1", "--set=lipschitz=25", "--set=step=1/9", "--set=momentum=4/9"]
    status, out, _ = cli("refute", "heavy-ball", *keys, "--json", "--out", "c.json")
    assert (status, json.loads(out)["verdict"], json.loads(out)["period"]) == (0, "cycles", 3)
    assert cli("crosscheck", "c.json")[0] == 0
    assert "data:image/svg" in cli("explain", "c.json")[1]
    for expect, wanted in (("no-certificate", 0), ("cycles", 0), ("diverges", 1)):
        assert (
            cli("certify", "heavy-ball", *keys, "--set=lyapunov=auto", f"--set=expect={expect}")[0]
            == wanted
        )


@pytest.mark.slow
def test_no_point_of_the_heavy_ball_grid_is_open(tmp_path):
    scenario = pepcert.load_scenario("heavy-ball", mu="1/25")
    found = pepcert.map_parameters(
        scenario, {"step": "0.15:3.75:19", "momentum": "0.05:0.95:10"}, out=tmp_path
    )
    assert found.counts == {"certified": 96, "cycles": 49, "diverges": 45}
    assert all(3 <= point.period <= 10 for point in found.points if point.verdict == "cycles")


def method(kind, step):
    def declare(problem):
        problem.function("f", problem.space("X"), *kind)

    return pepcert.algorithm(declare, parameters=["step"], state={"x": "X"})(step)


def forward(problem, p, x):
    return x - p.step * problem.f.grad(x)


def flipping(kind, step=forward, gram=((1, 2), (2, 4)), values=("1", "1")):
    """x goes to -x: a step of 1 on |x|^2, or on a function with the same two samples."""
    certificate = polyak()
    certificate["scenario"] = {"algorithm": "mine.py:step", "parameters": {"step": 1}}
    certificate["trace"] = pepcert.trace({"algorithm": method(kind, step), "step": 1})
    rows = [[*row, -row[1]] for row in gram]
    certificate["claim"]["period"] = 2
    certificate["evidence"] = {
        "gram": {"X": [*rows, [-c for c in rows[1]]]},
        "values": list(values),
    }
    return certificate


def test_checker_accepts_a_cycle_made_by_hand():
    assert pepcert.check(flipping([("smooth", 2)])).result.period == 2
    assert pepcert.crosscheck(flipping([("smooth", 2)])).violations == 0


@pytest.mark.parametrize(
    ("certificate", "reason"),
    [
        (flipping([("smooth", 1.9)]), "violates smooth f"),
        (flipping([("smooth", 2)], values=("1", "2")), "violates smooth f"),
        (flipping([("smooth", 2)], gram=((1, 3), (3, 4))), "not a positive semidefinite"),
        (flipping([("smooth", 2)], gram=((1, 0), (0, 0)), values=("0", "0")), "returns sooner"),
        (flipping(["monotone", ("lipschitz", 2)], values=()), "do not suffice"),
        (flipping([("negatively-comonotone", 1)], values=()), "do not suffice"),
        (flipping(["nonconvex"]), "do not suffice"),
        (
            flipping(
                [("lipschitz", 2)], lambda problem, p, x: problem.f.prox(x, p.step), values=()
            ),
            "need not be unique",
        ),
    ],
)
def test_checker_rejects_a_cycle_that_need_not_be_real(certificate, reason):
    assert reason in rejection(certificate)


def test_checker_rejects_a_cycle_with_a_zero_residual():
    certificate = flipping(["convex"])
    certificate["claim"]["period"] = 1
    certificate["evidence"] = {"gram": {"X": [[1, 0], [0, 0]]}, "values": [0]}
    assert "the residual is zero" in rejection(certificate)


def test_checker_rejects_a_state_that_does_not_return():
    certificate = polyak()
    certificate["scenario"]["parameters"]["momentum"] = "4444/10000"
    assert "does not return" in rejection(certificate)


def test_checker_rejects_a_cycle_under_weak_mvi():
    certificate = flipping([("smooth", 2)])
    certificate["trace"]["assumptions"] = {"weak_mvi": "0"}
    assert "must hold at all points" in rejection(certificate)


def test_the_cross_check_sees_an_orbit_that_does_not_close():
    certificate = polyak()
    certificate["scenario"]["parameters"]["momentum"] = "0.44"
    assert pepcert.crosscheck(certificate).violated == ("the orbit",)


def coupled(problem):
    problem.function("f", problem.space("X"), "convex")
    problem.function("g", problem.space("Y", maximise=True), ("strongly-monotone", 0.1))
    problem.coupling("A", "X", "Y", norm=1)


@pepcert.algorithm(coupled, parameters=["step"], state={"x": "X", "y": "Y"})
def descent_ascent(problem, p, x, y):
    y_next = problem.g.prox(y + p.step * problem.A(x), p.step)
    return x - p.step * (problem.f.grad(x) + problem.A.T(y)), y_next


@pytest.mark.parametrize(
    "algorithm", [method(["convex"], forward), method([("lipschitz", 3)], forward), descent_ascent]
)
def test_a_users_method_cycles_on_the_interpolating_problem(algorithm):
    scenario = pepcert.load_scenario({"algorithm": algorithm, "step": 0.7})
    result = checked(scenario, next(cycles(scenario.setting)))
    assert result.verdict == "cycles"
    assert pepcert.crosscheck(result.certificate).violations == 0


@pytest.mark.slow
def test_the_open_points_of_a_stored_map_are_tried_again(tmp_path):
    scenario, vary = (
        pepcert.load_scenario("heavy-ball", mu=1, lipschitz=25, momentum="4/9"),
        {"step": "1/9:1/9:1"},
    )
    point = pepcert.map_parameters(scenario, vary, out=tmp_path).points[0]
    # As the first release left it: with a witness, and no note of which search was made.
    pepcert.certify(scenario.replace(step="1/9")).certificate.save(point.certificate)
    (journal,) = (tmp_path / "progress").iterdir()
    journal.write_text(
        journal.read_text().replace('"cycles"', '"no-certificate"').replace('"search"', '"other"')
    )
    assert pepcert.map_parameters(scenario, vary, out=tmp_path).points[0].period == 3


@pytest.mark.slow
def test_no_point_is_both_certified_and_refuted():
    """PEPCERT_POINTS sets how many are tried."""
    generator, seen = np.random.default_rng(0), Counter()
    ranges = {
        "heavy-ball": {"step": (0.1, 3.5), "momentum": (0, 0.95), "mu": (0, 0.2)},
        "gradient-descent": {"step": (1.5, 2.5)},
        "douglas-rachford": {"step": (0.1, 4), "relaxation": (1, 3)},
        "chambolle-pock": {"tau": (0.3, 2), "theta": (0, 1.5)},
        "spdhg": {"tau": (0.2, 1.5), "sigma": (0.2, 1)},
        "nc-pdhg": {"gamma_x": (0.1, 1), "alpha": (0.1, 1.3)},
        "coordinate-descent": {"step": (1, 3)},
    }
    for k in range(int(os.environ.get("PEPCERT_POINTS", 70))):
        name, keys = list(ranges.items())[k % len(ranges)]
        scenario = pepcert.load_scenario(
            name, **{key: round(generator.uniform(*ends), 3) for key, ends in keys.items()}
        )
        seen[pepcert.certify(scenario).verdict, refutation(scenario).verdict] += 1
    print(seen)
    assert not seen["certified", "diverges"] + seen["certified", "cycles"]
    assert {"certified", "diverges", "cycles"} <= {verdict for pair in seen for verdict in pair}
