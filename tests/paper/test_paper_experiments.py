"""The paper's experiments on its own data, against its tables and another implementation."""

import csv
import pickle
import statistics

import pytest

import numeric_solvers
import pepcert
from numeric_solvers.regression import PROBLEMS

LOSSES = {"sigmoid": 0.0141288, "relu": 0.226485, "least-squares": 0.113242}
#: Iterations in the independent implementation, and the parameters that the paper prints.
ROWS = [
    ("sigmoid", "nc-pdhg", 14_738, {"gamma_x": "0.024", "gamma_y": "0.015", "alpha": "0.73"}),
    (
        "sigmoid",
        "nc-spdhg",
        64_158,
        {"gamma_x": "0.054", "gamma_y": "0.007", "alpha": "0.38", "theta": "74"},
    ),
    ("sigmoid", "ceg-plus", 10_698, {"gamma": "0.02", "alpha": "0.79"}),
    ("sigmoid", "alm", None, {"gamma": "0.0022", "mu": "0.5"}),
    ("relu", "nc-pdhg", 9_764, {"gamma_x": "0.018", "gamma_y": "0.018", "alpha": "0.78"}),
    (
        "relu",
        "nc-spdhg",
        251_037,
        {"gamma_x": "0.043", "gamma_y": "0.0075", "alpha": "0.46", "theta": "175"},
    ),
    ("relu", "ceg-plus", 9_765, {"gamma": "0.018", "delta": "-0.002", "alpha": "0.78"}),
    ("relu", "alm", None, {"gamma": "0.0022", "mu": "0.5"}),
    ("least-squares", "nc-spdhg", 38_986, {"gamma_x": "0.27", "gamma_y": "0.001", "alpha": "0.69"}),
    ("least-squares", "saga", 178_636, {"gamma": "0.013"}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("problem", "method", "iterations", "printed"), ROWS)
def test_published_parameters_give_the_papers_tables(pyrim, problem, method, iterations, printed):
    random = method in ("nc-spdhg", "saga")
    found = [
        pepcert.solve(problem, data=pyrim, method=method, parameters="published", seed=k)
        for k in range(1 + 2 * random)
    ]
    for key, text in printed.items():
        value, digits = found[0].parameters[key], len(text.partition(".")[2])
        assert float(text) in (
            round(value, digits),
            int(value * 10**digits) / 10**digits,
        )  # rounded, or cut
    assert all(each.run.converged and abs(each.run.loss - LOSSES[problem]) < 1e-4 for each in found)
    if iterations is not None:
        median = statistics.median(each.run.iterations for each in found)
        assert median == pytest.approx(iterations, rel=0.25 if random else 0.03)


@pytest.mark.parametrize(("problem", "iterations"), [("sigmoid", 11_717), ("relu", 5_767)])
def test_the_rule_gives_the_reference_counts(pyrim, problem, iterations):
    assert pepcert.solve(problem, data=pyrim, method="nc-pdhg").run.iterations == pytest.approx(
        iterations, rel=0.03
    )


@pytest.mark.slow
def test_tuned_parameters_are_certified_for_the_datas_norms_and_beat_the_rule():
    ratios = []
    for name, make in PROBLEMS.items():
        problem = make(numeric_solvers.read_dataset())
        for method in ("nc-pdhg", "nc-spdhg"):
            rule, tuned = (
                pepcert.solve(name, method=method, parameters=choice)
                for choice in ("rule", "tuned")
            )
            scenario = pepcert.check(tuned.proof.certificate).result.scenario
            assert problem.norm < scenario["norm"] < 1.002 * problem.norm
            assert method == "nc-pdhg" or (
                scenario["block_norm"] > problem.block_norm and scenario["blocks"] == problem.blocks
            )
            assert all(float(scenario[key]) == value for key, value in tuned.parameters.items())
            assert tuned.run.loss == pytest.approx(rule.run.loss, abs=1e-4)
            ratios.append(rule.run.iterations / tuned.run.iterations)
    assert statistics.geometric_mean(ratios) > 1.4


@pytest.mark.slow
def test_experiments_writes_its_tables_and_figures(cli, tmp_path):
    status, output, _ = cli("experiments", "--seeds", 2, "--out", "out", "--jobs", 1)
    assert (status, output.count("converged")) == (0, 10)
    names = {path.name for path in (tmp_path / "out").iterdir()}
    assert {
        "report.html",
        "runs.csv",
        "table2.csv",
        "table3.csv",
        "relu.png",
        "sigmoid.pdf",
        "least-squares.svg",
    } <= names
    with (tmp_path / "out" / "table1.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 4 * 7


def test_a_solution_can_be_sent_to_another_process():
    found = pepcert.solve("least-squares", parameters="published", max_iterations=5)
    again = pickle.loads(pickle.dumps(found))
    assert (again.parameters, again.weights) == (found.parameters, found.weights)
    with pytest.raises(TypeError):
        again.parameters["alpha"] = 1
