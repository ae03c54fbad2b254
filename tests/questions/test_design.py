"""`tune` on schedules, rates and edges, against published optima."""

import json
import pickle
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import designs
import pytest
from known_schedules import best_known
from support import ROOT, slow

import pepcert
from pepcert import load_scenario as load
from pepcert.questions import cores
from pepcert.questions.tuning.design import landscape_of

CONVEX = load("gradient-descent", mu=0)
#: The best known f(x_N) - f* of gradient descent for N = 1 to 10 (Grimmer, Shu and Wang).
TABLE = [0.125, 0.065946, 0.042893, 0.031170, 0.024071]
TABLE += [0.019543, 0.016331, 0.013934, 0.012091, 0.010622]


def test_the_joined_schedules_have_the_published_bounds():
    assert [best_known(n).rate / 2 for n in range(1, 11)] == pytest.approx(TABLE, abs=1e-6)


@pytest.mark.parametrize("count", [1, 2, 4, *map(slow, (3, 5, 6, 7, 8, 9, 10))])
def test_from_constant_steps_tune_reaches_the_best_known_bound(count):
    found = pepcert.tune(CONVEX, iterations=count, each=["step"])
    assert found.bound == pytest.approx(TABLE[count - 1], rel=1e-3)
    assert len(found.parameters["step"]) == count
    assert all(10**5 % step.denominator == 0 for step in found.parameters["step"])
    assert pepcert.check(found.result.certificate).result.bound == found.bound


@pytest.mark.parametrize("lipschitz", [Fraction(1, 1000), 1000])
def test_the_units_do_not_matter(lipschitz):
    scenario = CONVEX.replace(lipschitz=lipschitz, step=1 / Fraction(lipschitz))
    found = pepcert.tune(scenario, iterations=3, each=["step"])
    assert found.bound / lipschitz == pytest.approx(TABLE[2], rel=1e-3)


def test_a_list_is_tuned_without_being_named_and_can_be_fixed():
    listed = CONVEX.replace(step=[1, 1])
    assert pepcert.tune(listed, iterations=3).bound == pytest.approx(TABLE[2], rel=1e-3)
    held = pepcert.tune(listed, iterations=3, fixed=["step"])
    assert (held.bound, held.notes) == (pytest.approx(1 / 14, rel=1e-3), ())


@pytest.mark.slow
def test_from_no_momentum_tune_finds_the_optimised_gradient_method():
    ours, published = designs.optimised_gradient(5)
    assert ours == pytest.approx(published, rel=5e-3)


def test_a_recursion_that_stays_is_named():
    found = pepcert.tune(load("ogm", step=0.5), iterations=2)
    assert float(found.parameters["step"]) == pytest.approx(1, abs=0.01)
    assert "Kept as written: correction and momentum" in str(found)


@pytest.mark.parametrize(
    "follower", ["sqrt(step^2/4)", "sqrt(step^2/4 + 1e-9)", {"value": "step/2"}]
)
def test_a_key_that_follows_a_free_one_through_a_root_or_a_recursion_moves_with_it(follower):
    plain, other = (
        pepcert.tune(load("heavy-ball", mu=0, step=0.5, momentum=each), iterations=2, starts=1)
        for each in ("step/2", follower)
    )
    assert other.bound == pytest.approx(plain.bound, rel=1e-3)


def test_the_last_residual_gets_a_step_of_its_own():
    found = pepcert.tune("proximal-gradient", iterations=2, each="step", measure="residual")
    assert len(found.parameters["step"]) == 3


def test_a_random_method_is_tuned_through_its_chain():
    scenario = load("coordinate-descent", step=0.3, lyapunov=None)
    before = pepcert.bound(scenario, 3).bound
    assert pepcert.tune(scenario, iterations=3, starts=2).bound < 0.9 * before


def test_gradient_descents_best_rate_is_polyaks():
    found = pepcert.tune("gradient-descent", goal="rate")
    assert float(found.parameters["step"]) == pytest.approx(2 / 1.1, rel=1e-3)
    assert (float(found.result.rate), found.bound) == (pytest.approx((9 / 11) ** 2, rel=1e-3), None)


@pytest.mark.slow
def test_from_gradient_descent_tune_finds_the_rate_of_triple_momentum():
    ours, published = designs.triple_momentum(100)
    assert (float(ours), published) == (pytest.approx(0.19, rel=5e-3), pytest.approx(0.19))


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_from_equal_steps_tune_finds_the_range_of_n_extrapolations(count):
    ours, formula = designs.extrapolations(count)
    assert 0.995 < ours / formula < 1


@pytest.mark.slow
def test_a_key_with_no_edge_is_not_passed_off_as_one():
    monotone = load("nc-pdhg", f="convex", g="convex", lipschitz_f2=0, lipschitz_g2=0)
    assert "took rho to the end of its reach" in str(pepcert.tune(monotone, minimize="rho"))


def test_a_key_that_has_a_proof_at_one_value_only_is_held():
    found = pepcert.tune(load("nc-spdhg", theta=2, alpha=0.3), starts=1)
    assert (found.verdict, found.parameters["theta"]) == ("certified", 2)
    assert any(note.startswith("Held: theta") for note in found.notes)


def test_without_a_solution_the_sum_of_residuals_is_for_a_first_gap_of_1():
    scenario = load("nonconvex-proximal-gradient", lipschitz=100, step=0.005)
    found = pepcert.tune(scenario, starts=1)
    assert found.bound == 1 / found.result.decrease
    assert "Where W is 1 at the start" in str(found)
    with pytest.raises(pepcert.InputError, match="no solution to measure them from"):
        pepcert.tune(scenario, distances={"x": 2})


@pytest.mark.parametrize("lipschitz", [1e-8, 100, 1e8])
def test_a_start_in_the_wrong_units_ends_at_the_best_step_or_says_why_not(lipschitz):
    scenario = CONVEX.replace(lipschitz=lipschitz, step=1)
    for options, best in (({}, 1), ({"iterations": 1}, 1.5)):
        found = pepcert.tune(scenario, starts=1, **options)
        is_best = float(found.parameters["step"]) * lipschitz == pytest.approx(best, rel=0.05)
        is_too_far = lipschitz < 1e-6 and not options  # it gains at each step, up to a million
        assert (is_best, "end of its reach" in str(found)) == (not is_too_far, is_too_far)


@pytest.mark.parametrize(
    ("name", "changes", "count", "gain"),
    [
        ("ef21", {"delta": 0.001, "step": 1.553}, 2, 1),
        ("heavy-ball", {"momentum": 0}, 3, 0.5),
        slow("page", {"probability": 1, "step": 1.155}, 2, 1),
        slow("frank-wolfe", {"step": 1}, 3, 0.6),
    ],
)
def test_from_special_values_the_answer_is_no_worse_than_they_are(name, changes, count, gain):
    scenario = load(name, **changes)
    given = pepcert.bound(scenario, count)
    found = pepcert.tune(scenario, iterations=count, starts=2)
    assert found.bound <= gain * (given.bound + (given.offset or 0))


@pytest.mark.slow
@pytest.mark.parametrize("key", ["step", "relaxation"])
def test_a_schedule_is_no_worse_than_the_best_constant(key):
    question = {"iterations": 2, "of": "y", "starts": 2}
    constant, each = (pepcert.tune("douglas-rachford", each=k, **question) for k in ([], [key]))
    assert each.bound <= constant.bound
    assert len(each.parameters[key]) == 2


@pytest.mark.parametrize("command", [("tune", "--save"), ("tune", "--out"), ("certify", "--out")])
def test_no_output_replaces_the_methods_file(cli, tmp_path, command):
    method = shutil.copytree(ROOT / "examples" / "second-step", tmp_path / "mine") / "methods.py"
    before = method.read_text()
    status, _, error = cli(command[0], method.with_name("pdhg-dual.toml"), command[1], method)
    assert (status, "would be lost" in error, method.read_text()) == (2, True, before)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(
    "command",
    [
        "tune gradient-descent --set=mu=0 --iterations=25 --each=step",
        "map nc-spdhg --vary=gamma_x=0.1:1.5:60 --vary=alpha=0.1:1.5:60",
    ],
)
def test_workers_end_when_the_command_is_killed(command, tmp_path):
    words = [sys.executable, "-m", "pepcert", *command.split(), "--jobs=2"]
    process = subprocess.Popen(words, cwd=tmp_path)

    def is_running(pid):
        with suppress(OSError):
            return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"

    def wait_until(condition):
        deadline = time.monotonic() + 60
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.2)
        assert condition()

    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    try:
        wait_until(lambda: len(children.read_text().split()) >= 4)  # two of them track resources
        started = children.read_text().split()
    finally:
        process.terminate()
        process.wait()
    wait_until(lambda: not any(map(is_running, started)))


@pytest.mark.slow
def test_the_answer_does_not_depend_on_the_number_of_processes(monkeypatch):
    monkeypatch.setattr(cores, "_START", 0)
    one, two = (pepcert.tune(CONVEX, iterations=3, each="step", jobs=jobs) for jobs in (1, 2))
    assert one.parameters == two.parameters


@pytest.mark.parametrize(
    ("name", "question"),
    [
        ("douglas-rachford", {"of": "y"}),
        ("chambolle-pock", {"measure": "gap", "fixed": ["theta"]}),
    ],
)
def test_the_workers_may_take_over_from_a_search_that_has_begun(monkeypatch, name, question):
    """These questions add to the method's trace, and a worker must get that too."""

    def here_and_then_there(_, function, calls):
        landscape_of.cache_clear()
        first = function(*calls[0])
        landscape_of.cache_clear()
        again = function(*pickle.loads(pickle.dumps(calls[0])))
        costs.append((first.cost, again.cost))
        return [again]

    costs = []
    monkeypatch.setattr(cores.Cores, "map", here_and_then_there)
    found = pepcert.tune(name, iterations=1, starts=1, **question)
    assert found.verdict == "certified"
    assert pickle.loads(pickle.dumps(found)) == found
    assert costs
    assert all(here == there for here, there in costs)


def test_the_command_writes_a_certificate_a_scenario_and_a_plot(cli, tmp_path):
    files = {"out": "c.json", "save": "tuned.toml", "plot": "steps.png"}
    options = [f"--{option}={tmp_path / name}" for option, name in files.items()]
    command = ("tune", "gradient-descent", "--set=mu=0", "--iterations=2", "--each=step")
    status, text, _ = cli(*command, *options)
    assert status == 0
    assert text.startswith("Tuned: step = [1.41")
    assert "The search is local" in text
    assert (tmp_path / "steps.png").read_bytes().startswith(b"\x89PNG")
    data = json.loads(cli(*command, "--json")[1])
    assert data["parameters"]["step"] == pytest.approx(best_known(2).steps, rel=1e-3)
    stored = pepcert.check(tmp_path / "c.json").result
    assert pepcert.bound(tmp_path / "tuned.toml").bound == stored.bound


def test_a_saved_scenario_finds_its_method_from_another_folder(tmp_path):
    shutil.copytree(ROOT / "examples" / "second-step", tmp_path / "mine")
    found = pepcert.tune(tmp_path / "mine" / "pdhg-dual.toml", starts=1)
    found.save(tmp_path / "results" / "tuned.toml")
    assert pepcert.certify(tmp_path / "results" / "tuned.toml").decrease == found.result.decrease


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gradient-descent", "--each=step"], "each: this is for a bound"),
        (["gradient-descent", "--goal=rate", "--iterations=2"], "not a rate"),
        (["gradient-descent", "--goal=bound"], "tune needs a number"),
        (["gradient-descent", "--goal=fast"], 'unknown "fast"'),
        (["gradient-descent", "--goal=rate", "--maximize=step"], "no key to push"),
        (["gradient-descent", "--iterations=2", "--each=mu"], "only a real parameter"),
        (["gradient-descent", "--iterations=2", "--each=step", "--fix=step"], "cannot be fixed"),
        (["gradient-descent", "--iterations=300", "--each=step"], "limit of 200"),
        (["gradient-descent", "--set=step=[1,2]"], "depends on the iteration"),
        (["gradient-descent", "--plot=a.png"], "name a key with --each"),
        (["gradient-descent", "--save=a", "--out=a"], "is the file of --save too"),
        (["gradient-descent", "--starts=0"], "starts: expected a whole number"),
        (["sgd", "--goal=rate"], "its rate has a floor"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(cli, arguments, message):
    status, _, error = cli("tune", *arguments)
    assert (status, message in error) == (2, True), error
