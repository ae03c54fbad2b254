"""Maps: their verdicts, their files, and how they survive interruptions."""

import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import pytest
from support import CERTIFICATES, FORMAT_1, ROOT, example, slow

import pepcert
from pepcert.questions.map import pools, worker

GRID = {"gamma_x,gamma_y": "0.1:1.5:15", "alpha": "0.1:1.5:15"}
SMALL = {"gamma_x,gamma_y": "0.3:1.2:4", "alpha": "0.1:0.8:15"}
ARGUMENTS = ["map", "nc-spdhg", *(f"--vary={key}={value}" for key, value in SMALL.items())]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lipschitz", "certified", "diverges", "left"), [(1, 42, 143, 40), (0, 81, 101, 43)]
)
def test_the_reference_grids(tmp_path, lipschitz, certified, diverges, left):
    counts = pepcert.map_parameters(example(lipschitz_g2=lipschitz), GRID, out=tmp_path).counts
    assert counts.keys() == {"certified", "diverges", "no-certificate"}
    assert counts["certified"] >= certified
    assert counts["diverges"] >= diverges
    assert counts["no-certificate"] < left


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    """The small map, made in one process."""
    return pepcert.map_parameters(
        "nc-spdhg", SMALL, out=tmp_path_factory.mktemp("single"), jobs=1
    ).folder


def contents(folder):
    return {
        p.name: p.read_text()
        for p in [folder / "map.json", folder / "map.csv", *folder.glob("certificates/*.json")]
    }


def test_a_map_writes_evidence_for_each_point(single):
    assert all(
        (single / f"map.{suffix}").stat().st_size for suffix in ("pdf", "svg", "png", "html")
    )
    points = json.loads((single / "map.json").read_text())["points"]
    with (single / "map.csv").open() as file:
        assert [row["verdict"] for row in csv.DictReader(file)] == [
            point["verdict"] for point in points
        ]
    assert len(points) == 60
    for point in points:
        result = pepcert.check(single / point["certificate"]).result
        assert result.verdict == point["verdict"]
        assert {key: float(result.scenario[key]) for key in point["parameters"]} == point[
            "parameters"
        ]


def finished(folder):
    return sum(path.read_text().count("\n") for path in folder.glob("progress/*.jsonl"))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start(stack, *command):
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, command)],
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and its children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        stderr=subprocess.PIPE if command[0] == "pepcert" else subprocess.DEVNULL,
        text=True,
    )
    stack.callback(lambda: process.poll() is None and os.killpg(process.pid, signal.SIGKILL))
    return process


def in_this_process(monkeypatch):
    """Returns the list of the points that get computed."""
    computed = []

    def on_cores(job, points, jobs):
        return ((computed.append(p) or p, worker.evaluate(job, p)) for p in points)

    monkeypatch.setattr(pools, "on_cores", on_cores)
    return computed


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_carries_on_to_the_same_results(tmp_path, single, monkeypatch, stop):
    with ExitStack() as stack:
        process = start(stack, "pepcert", *ARGUMENTS, "--jobs=2", "--out", tmp_path)
        wait_until(lambda: finished(tmp_path) >= 8)
        os.killpg(process.pid, stop)
        error = process.communicate()[1]
    assert stop == signal.SIGKILL or (process.returncode, "Traceback" in error) == (130, False)
    kept, computed = finished(tmp_path), in_this_process(monkeypatch)
    assert kept < 60
    pepcert.map_parameters("nc-spdhg", SMALL, out=tmp_path, jobs=1)
    assert len(computed) == 60 - kept
    assert contents(tmp_path) == contents(single)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results(tmp_path, single):
    from distributed import Client

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"],
    )
    with ExitStack() as stack:
        start(stack, "dask", "scheduler", f"--port={port}", *local)
        workers = [
            start(stack, "dask", "worker", address, "--nthreads=1", "--no-nanny", *local)
            for _ in range(2)
        ]
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        sweep = start(stack, "pepcert", *ARGUMENTS, "--scheduler", address, "--out", tmp_path)
        wait_until(lambda: finished(tmp_path) >= 8)
        os.killpg(workers[0].pid, signal.SIGKILL)
        assert finished(tmp_path) < 60
        error = sweep.communicate(timeout=300)[1]
        assert sweep.returncode == 0, error
    assert contents(tmp_path) == contents(single)


@pytest.mark.slow
def test_another_scenario_never_reuses_the_results(tmp_path):
    axis = {"alpha": "0.5:0.75:2"}
    verdicts = [
        [point.verdict for point in pepcert.map_parameters(name, axis, out=tmp_path, jobs=1).points]
        for name in ("nc-spdhg", "failed-variant", "nc-spdhg")
    ]
    assert verdicts[0] == verdicts[2] == ["certified"] * 2
    assert "certified" not in verdicts[1]


def test_a_stored_verdict_is_not_taken_on_trust(tmp_path):
    def verdicts():
        found = pepcert.map_parameters("gradient-descent", {"step": "1:3:2"}, out=tmp_path, jobs=1)
        return found.points, [point.verdict for point in found.points]

    points, first = verdicts()
    shutil.copy(points[0].certificate, points[1].certificate)
    (journal,) = tmp_path.glob("progress/*")
    journal.write_text(journal.read_text().replace("diverges", "certified") + '\n{"point": {"st')
    assert verdicts()[1] == first == ["certified", "diverges"]


def test_a_stored_verdict_about_another_class_is_not_taken(tmp_path, monkeypatch):
    in_this_process(monkeypatch)
    unnamed = pepcert.load_scenario("gradient-descent", lyapunov=None)

    def stored():
        found = pepcert.map_parameters(unnamed, {"step": "1:1.5:2"}, out=tmp_path, jobs=1)
        return found.points[0].certificate

    pepcert.certify(unnamed.replace(step=1, lyapunov="lookahead")).certificate.save(stored())
    assert pepcert.check(stored()).result.scenario.lyapunov == "state"


@pytest.mark.slow
def test_a_map_of_bounds_is_the_same_after_one_that_named_a_class(tmp_path, monkeypatch):
    computed = in_this_process(monkeypatch)
    unnamed = pepcert.load_scenario("coordinate-descent", mu=0, blocks=2, lyapunov=None)
    named = unnamed.replace(lyapunov="state")
    for each in (named, unnamed, named, unnamed):
        found = pepcert.map_parameters(each, {"step": "1:1:1"}, iterations=3, out=tmp_path)
        direct = pepcert.bound(each.replace(step=1), 3).bound
        assert found.points[0].bound == pytest.approx(direct, rel=1e-6)
    assert direct < 0.995 * pepcert.bound(named.replace(step=1), 3).bound
    assert len(computed) == 2
    assert json.loads((tmp_path / "map.json").read_text())["scenario"]["lyapunov"] == "auto"
    assert "state class" not in (tmp_path / "map.svg").read_text()


@pytest.mark.slow
def test_a_released_map_of_bounds_goes_on_in_its_class(tmp_path, monkeypatch):
    """Its journal is that of the default class, with no `search` in the first line."""
    computed = in_this_process(monkeypatch)
    unnamed = pepcert.load_scenario("coordinate-descent", mu=0, blocks=2, lyapunov=None)
    run = partial(pepcert.map_parameters, vary={"step": "1:1:1"}, iterations=3, out=tmp_path)
    first = run(unnamed.replace(lyapunov="state"))
    (journal,) = tmp_path.glob("progress/*")
    journal.write_text(journal.read_text().replace(f', "search": {worker.SEARCH}}}', "}", 1))
    again = run(unnamed)
    assert (again.points, again.scenario.lyapunov, len(computed)) == (first.points, "state", 1)
    assert (first.notes, "An earlier release began" in again.notes[0]) == ((), True)
    assert json.loads((tmp_path / "map.json").read_text())["notes"] == list(again.notes)
    assert "An earlier release began" in (tmp_path / "map.html").read_text()
    old = journal.read_text()
    journal.unlink()
    newer = run(unnamed)
    journal.write_text(old)
    assert (run(unnamed).points, newer.scenario.lyapunov) == (newer.points, "auto")


@pytest.mark.slow
def test_a_fast_map_tries_the_classes_that_each_point_has(tmp_path, monkeypatch):
    """With one term there is no size-free model, and so no class "values" in "auto"."""
    in_this_process(monkeypatch)
    run = partial(pepcert.map_parameters, pepcert.load_scenario("ef21", lyapunov="auto", terms=1))
    assert run({"terms": "41:41:1"}, out=tmp_path).counts == {"certified": 1}
    assert run({"terms": "41:41:1"}, out=tmp_path, fast=True).counts == {worker.FEASIBLE: 1}


def test_what_an_earlier_fast_map_found_infeasible_is_tried_again(tmp_path, monkeypatch):
    computed = in_this_process(monkeypatch)
    run = partial(pepcert.map_parameters, "gradient-descent", {"step": "1:3:2"}, out=tmp_path)
    first = run(fast=True)
    assert (run(fast=True).points, len(computed)) == (first.points, 2)
    (journal,) = tmp_path.glob("progress/*")
    journal.write_text(journal.read_text().replace(f', "search": {worker.SEARCH}}}', "}"))
    assert (run(fast=True).points, computed[2:]) == (first.points, [{"step": "3"}])


GIVEN = {"lyapunov_function": {"|x|^2": 2, "|y|^2": 1}, "gamma_x": 0.5, "gamma_y": 0.5}


@pytest.mark.parametrize(
    ("changes", "vary"),
    [
        ({}, {"theta": "1:3:3"}),
        (GIVEN, {"gamma_x": "0.4:0.6:3"}),
        slow(GIVEN | {"lyapunov": "auto"}, {"gamma_x": "0.4:0.6:3"}),
    ],
)
def test_a_fast_map_sees_a_proof_that_needs_one_special_value(tmp_path, monkeypatch, changes, vary):
    """Theta must be the number of blocks, and a given V must have the weights of the steps."""
    in_this_process(monkeypatch)
    scenario = pepcert.load_scenario("nc-spdhg", **changes)
    found = pepcert.map_parameters(scenario, vary, out=tmp_path, fast=True)
    exact = [pepcert.certify(scenario.replace(**k.parameters)).verdict for k in found.points]
    assert [each == "certified" for each in exact] == [False, True, False]
    assert [k.verdict == worker.FEASIBLE for k in found.points] == [False, True, False]
    assert ("a given V" in (tmp_path / "map.svg").read_text()) == bool(changes)


@pytest.mark.slow
def test_each_question_about_a_decrease_has_the_default_class_of_certify(tmp_path):
    """Douglas-Rachford with a nonconvex g converges for step * L < 1/2, by a V that looks ahead."""
    scenario = ROOT / "examples" / "theorems" / "nonconvex-douglas-rachford.toml"
    found = pepcert.map_parameters(scenario, {"step": "0.1:0.2:2"}, out=tmp_path, jobs=1)
    assert found.counts == {"certified": 2}
    box = pepcert.prove_region(scenario, {"step": "0.1:0.2"})
    assert (box.verdict, box.scenario.lyapunov) == ("certified", "lookahead")
    assert pepcert.tune(scenario, starts=1).bound < 1 / pepcert.certify(scenario).decrease


def many_terms(problem):
    problem.finite_sum("f", problem.space("X"), ("smooth", 1), terms=1000)
    problem.function("g", "X", "nonconvex")
    problem.bounded_below()


@pepcert.algorithm(many_terms, parameters=["step"], state={"z": "X"})
def backward_forward(problem, p, z):
    y = problem.g.prox(z, p.step)
    problem.residual((z - y) / p.step + problem.f.grad(y))
    return y - p.step * problem.f.grad(y)


def test_a_refusal_of_a_class_that_nobody_named_says_who_chose_it(tmp_path):
    scenario = pepcert.load_scenario({"algorithm": backward_forward, "step": 0.3})
    for ask in (
        pepcert.certify,
        partial(pepcert.certify, model="symmetric"),
        partial(pepcert.map_parameters, vary={"step": "0.1:0.2:2"}, out=tmp_path),
        partial(pepcert.prove_region, box={"step": "0.1:0.2"}),
        pepcert.tune,
    ):
        with pytest.raises(pepcert.InputError, match='is named, so the class is "lookahead"'):
            ask(scenario)
    assert pepcert.bound(scenario, 2).verdict == "certified"
    without_blocks = ROOT / "examples" / "theorems" / "nonconvex-douglas-rachford.toml"
    with pytest.raises(pepcert.InputError, match=r"^the symmetric model does not apply"):
        pepcert.certify(without_blocks, model="symmetric")


def test_a_sweep_stored_at_format_1_is_carried_on(tmp_path, monkeypatch):
    shutil.copytree(FORMAT_1 / "map", tmp_path / "map")
    computed = in_this_process(monkeypatch)
    found = pepcert.map_parameters(
        FORMAT_1 / "scenario.toml", {"alpha": "0.5:1.5:3"}, out=tmp_path / "map", jobs=1
    )
    assert [point.verdict for point in found.points] == ["certified", "no-certificate", "diverges"]
    assert computed == [{"alpha": "1"}]  # the open point


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"jobs": 1}, {"fast": True}])
def test_a_crash_of_the_solver_costs_one_point(tmp_path, monkeypatch, options):
    def crashing(job, point):
        return (
            os.kill(os.getpid(), signal.SIGKILL)
            if point["step"] == "1"
            else worker.evaluate(job, point)
        )

    real = pools.on_cores
    monkeypatch.setattr(pools, "on_cores", lambda *given: real(*given[:3], crashing))
    found = pepcert.map_parameters(
        "gradient-descent", {"step": "0.5:1.5:3"}, out=tmp_path, **options
    )
    assert [point.verdict == "undecided" for point in found.points] == [False, True, False]


def test_an_exception_costs_one_point(tmp_path, monkeypatch):
    in_this_process(monkeypatch)
    real = worker.strongest
    monkeypatch.setattr(
        worker, "strongest", lambda s, **k: real(s, **k) if s["step"] != 1 else 1 / 0
    )
    found = pepcert.map_parameters("gradient-descent", {"step": "0.5:1.5:3"}, out=tmp_path, jobs=1)
    assert [point.verdict for point in found.points] == ["certified", "undecided", "certified"]
    assert "ZeroDivisionError" in (tmp_path / "map.csv").read_text()


def test_a_dying_process_costs_one_point():
    def task(job, point):
        return os._exit(1) if point["k"] == "7" else {"verdict": "certified"}

    answers = {
        point["k"]: answer["verdict"]
        for point, answer in pools.on_cores(None, ({"k": str(k)} for k in range(30)), 2, task)
    }
    assert answers == {str(k): "undecided" if k == 7 else "certified" for k in range(30)}


def test_ctrl_c_is_left_to_the_parent_of_the_workers():
    def task(job, point):
        os.kill(os.getpid(), signal.SIGINT)
        return {"pending": signal.SIGINT in signal.sigpending()}

    answers = pools.on_cores(None, ({"k": str(k)} for k in range(8)), 2, task)
    assert [answer for _, answer in answers] == [{"pending": True}] * 8
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, ())


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_pool_interrupted_while_it_fills_stops_quietly():
    def points():
        yield from ({"k": str(k)} for k in range(4))
        raise KeyboardInterrupt

    for _ in range(10):
        with pytest.raises(KeyboardInterrupt):
            list(pools.on_cores(None, points(), 2, lambda job, point: time.sleep(60)))


@pytest.mark.slow
def test_a_fast_map_is_labelled_numerical_in_every_output(cli, tmp_path, single):
    status, output, _ = cli(*ARGUMENTS, "--fast", "--out", "fast")
    assert status == 0
    texts = [
        output,
        *((tmp_path / "fast" / f"map.{suffix}").read_text() for suffix in ("csv", "json", "svg")),
    ]
    assert all("numerical" in text and "certified" not in text for text in texts)
    assert "numerical, not proofs" in (tmp_path / "fast" / "map.html").read_text()
    fast, exact = (
        json.loads((folder / "map.json").read_text())["points"]
        for folder in (tmp_path / "fast", single)
    )
    assert [p["verdict"] == "numerically-feasible" for p in fast] == [
        p["verdict"] == "certified" for p in exact
    ]


@pytest.mark.slow
def test_three_axes_with_a_cross_check(tmp_path):
    axes = {"alpha": (0.3, 0.5, 2), "blocks": (1, 2, 2), "rho": (-0.05, 0, 2)}
    found = pepcert.map_parameters("nc-spdhg", axes, out=tmp_path, crosscheck=True, jobs=1)
    assert [(point.verdict, point.violations) for point in found.points] == [("certified", 0)] * 8
    assert not (tmp_path / "map.png").exists()


@pytest.mark.slow
def test_only_a_region_of_the_same_scenario_is_drawn(tmp_path):
    options = {"out": tmp_path, "fast": True, "region": CERTIFICATES / "nc-spdhg-box.json"}
    pepcert.map_parameters("nc-spdhg", SMALL, **options)
    assert "proved at every point" in (tmp_path / "map.svg").read_text()
    for other in (example(rho=-0.08), "failed-variant"):
        with pytest.raises(pepcert.InputError, match="another scenario"):
            pepcert.map_parameters(other, SMALL, **options)
