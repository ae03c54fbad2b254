"""The command line's contract: JSON keys, exit statuses and messages."""

import json
import pickle
import subprocess
import sys

import pytest
from support import CERTIFICATES, ROOT, shipped

import pepcert
from pepcert.questions.bound import asked

EXAMPLE = (ROOT / "scenarios" / "nc-spdhg.toml").read_text()
PROOF = CERTIFICATES / "nc-spdhg.json"


@pytest.mark.parametrize(
    ("arguments", "status", "expected"),
    [
        (
            ["certify", "nc-spdhg"],
            0,
            {"verdict": "certified", "decrease": pytest.approx(0.0111, rel=0.02)},
        ),
        (["certify", "failed-variant"], 0, {"verdict": "no-certificate", "decrease": None}),
        (["certify", "nc-spdhg", "--set", "alpha=0.9"], 1, {"verdict": "no-certificate"}),
        (["certify", "failed-variant", "--set", "theta=8/3"], 1, {"verdict": "certified"}),
        (
            ["certify", "failed-variant", "--set", "algorithm=nc-spdhg", "--set", "expect=none"],
            0,
            {"verdict": "certified"},
        ),
        (["certify", "nc-spdhg", "--set", "block_norm=[1, 1/2]"], 0, {"verdict": "certified"}),
        (["check", PROOF, CERTIFICATES / "failed-variant.json"], 0, {"valid": True}),
        (
            ["refute", "theorem-2-erratum"],
            0,
            {"verdict": "diverges", "growth": pytest.approx(1.27, abs=0.13)},
        ),
        (["refute", "gradient-descent"], 1, {"verdict": "undecided", "growth": None}),
        (
            ["rate", "gradient-descent"],
            0,
            {"verdict": "certified", "rate": pytest.approx(0.81, abs=1e-4)},
        ),
        (["crosscheck", PROOF, "--instances", 7], 0, {"violations": 0, "instances": 7}),
        (
            ["region", "nc-spdhg", "--box", "alpha=0.3:0.7", "--box", "rho=-0.07:0"],
            0,
            {"certified_fraction": 1},
        ),
        (
            ["region", "nc-spdhg", "--box", "alpha=1.2:1.3", "--tiles", 4],
            1,
            {"certified_fraction": 0},
        ),
        (
            ["tune", "gradient-descent"],
            0,
            {"verdict": "certified", "parameters": {"step": pytest.approx(1, abs=0.05)}},
        ),
        (["solve", "sigmoid", "--rho", "-1e-3"], 0, {"converged": True, "rho": -0.001}),
        (
            ["solve", "relu", "--max-iterations", 88],
            1,
            {"converged": False, "iterations": 88, "passes": 2},
        ),
    ],
)
def test_json_and_exit_status(cli, arguments, status, expected):
    found, output, _ = cli(*arguments, "--json")
    assert (found, {key: json.loads(output)[key] for key in expected}) == (status, expected)


def test_certify_says_what_it_proved(cli):
    output = cli("certify", "nc-spdhg")[1]
    for words in (
        "certified",
        "|x|^2 + ",
        "E |D_k|^2 <= W(z_0) /",
        "weak MVI, smooth g2",
        "does not cover this point",
    ):
        assert words in output
    assert "covers this point, with decrease 0.0125" in cli("certify", "nc-pdhg")[1]
    assert "theta is not the number of blocks" in cli("certify", "nc-spdhg", "--set", "theta=1")[1]
    assert all(
        words in cli("certify", "failed-variant")[1]
        for words in ("not shown", "try next", "lookahead")
    )


@pytest.mark.parametrize(
    ("command", "content"),
    [
        (["certify"], EXAMPLE),
        (["explain"], PROOF.read_text()),
        (["solve", "sigmoid", "--parameters", "tuned", "--data"], "1,1,0.5\n0.5,1,-1\n0.7,1,0\n"),
    ],
    ids=["scenario", "certificate", "data"],
)
def test_the_output_never_replaces_the_input(cli, tmp_path, command, content):
    (tmp_path / "mine").write_text(content)
    status, _, error = cli(*command, "mine", "--out", tmp_path / "mine")
    assert (status, "is the input" in error) == (2, True)
    assert (tmp_path / "mine").read_text() == content


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["experiments", "--out", "taken"], "taken is not a folder"),
        (["region", "nc-spdhg", "--box", "alpha=0.1:1", "--out", "."], "it is a folder"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused_before_any_progress(
    cli, tmp_path, arguments, cause
):
    (tmp_path / "taken").touch()
    status, _, error = cli(*arguments)
    assert (status, error.count("\n"), cause in error) == (2, 1, True)


def test_check_tells_an_invalid_proof_from_a_damaged_file(cli, tmp_path):
    certificate = shipped("nc-spdhg")
    certificate["claim"]["decrease"] = "1"
    (tmp_path / "false.json").write_text(json.dumps(certificate))
    (tmp_path / "cut.json").write_text(PROOF.read_text()[:900])
    status, output, _ = cli("check", PROOF, "false.json", "--json")
    assert (status, json.loads(output)["valid"]) == (1, False)
    status, output, error = cli("check", "cut.json", PROOF)
    assert (status, "nc-spdhg.json: valid" in output) == (2, True)
    assert error.startswith("pepcert: cut.json: line ")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gamma_x", "gama_x", 'unknown key "gama_x"; did you mean "gamma_x"?'),
        ("gamma_x = 0.5", "", 'missing key "gamma_x"'),
        ("block_norm = 1", "", 'missing key "block_norm" or "norm"'),
        ('algorithm = "nc-spdhg"', "", 'missing key "algorithm"'),
        ("gamma_x = 0.5", "gamma_x = 0", "parameters.gamma_x: must be positive, found 0"),
        ("gamma_x = 0.5", "gamma_x = -1", "parameters.gamma_x: must be positive, found -1"),
        ("0.75", '"fast"', 'parameters.alpha: expected a number, found "fast"'),
        ("0.75", '"0,75"', "write decimals with a point"),
        ("0.75", "0,75", 'in "alpha = 0,75"'),
        ("0.75", "nan", 'expected a number, found "nan"'),
        ("0.75", "true", "expected a number"),
        ("0.75", '"1/0"', "divides by zero"),
        ("blocks = 2", "blocks = 2.5", "problem.blocks: expected a whole number"),
        ("blocks = 2", "blocks = 2\nalpha = 1", 'the key "alpha" is given twice'),
        ("blocks = 2", "blocks = 2\nAlpha = 1", 'the key "alpha" is given twice'),
        ("block_norm = 1", "block_norm = [1, 1, 1]", "3 bounds for 2 blocks"),
        ("block_norm = 1", "block_norm = [1, 0]", "block_norm: must be positive"),
        ("lipschitz_g2 = 1", "lipschitz_g2 = -1", "must be at least 0"),
        ('f = "nonconvex"', 'f = "concave"', 'problem.f: unknown "concave"'),
        ('"nc-spdhg"', '"nc-spdgh"', 'did you mean "nc-spdhg"?'),
        ('"nc-spdhg"', '"gone.py:step"', "gone.py cannot be read"),
        ("[problem]", '[lyapunov_function]\n"|z|^2" = 1\n[problem]', 'no term "|z|^2"'),
    ],
)
def test_a_bad_scenario_gets_one_line_that_names_file_key_and_cause(
    cli, tmp_path, old, new, message
):
    (tmp_path / "run.toml").write_text(EXAMPLE.replace(old, new))
    status, output, error = cli("certify", "run.toml")
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert error.startswith("pepcert: run.toml: ")
    assert message in error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["certify", "missing.toml"], "no such file or shipped scenario"),
        (["certify", "."], "cannot be read"),
        (["certify", "nc-spdhg", "--set", "alpha"], "expected KEY=VALUE"),
        (["certify", "nc-spdhg", "--engine", "magic"], 'unknown "magic"'),
        (["certify", "nc-spdhg", "--out", "."], "cannot be written"),
        (["certify"], "required"),
        (["map", "nc-spdhg", "--vary", "alpha=0:1:3"], "alpha: must be positive"),
        (["map", "nc-spdhg", "--vary", "alpha=1:2"], "expected from:to:count"),
        (["map", "nc-spdhg", "--vary", "f=1:2:2"], "unknown numeric key"),
        (["map", "nc-spdhg", "--vary", "blocks=1:2:3"], "whole number"),
        (["region", "nc-spdhg", "--box", "alpha=0.7:0.3"], "an upper end above it"),
        (["region", "nc-spdhg", "--box", "blocks=1:3"], "cannot be a side"),
        (["tune", "nc-spdhg", "--maximize", "blocks"], "one real value"),
        (["tune", "nc-spdhg", "--distance", "w=1"], 'unknown key "w"'),
        (["solve", "sigmoid", "--rho", "-1"], "needs rho > -"),
        (["solve", "relu", "--method", "saga"], "least-squares only"),
        (["solve", "relu", "--method", "alm", "--parameters", "tuned"], "not alm"),
        (["solve", "relu", "--data", "\x1b[2J.csv"], "\\x1b[2J.csv: cannot be read"),
    ],
)
def test_a_bad_argument_gets_one_line(cli, arguments, message):
    status, output, error = cli(*arguments)
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert message in error


@pytest.mark.parametrize("name", pepcert.shipped_scenarios())
def test_new_writes_a_commented_copy_and_never_overwrites(cli, tmp_path, name):
    assert cli("new", "mine.toml", "--like", name)[0] == 0
    assert pepcert.load_scenario(tmp_path / "mine.toml") == pepcert.load_scenario(name)
    (tmp_path / "mine.toml").write_text("edited")
    assert (cli("new", "mine.toml")[0], (tmp_path / "mine.toml").read_text()) == (2, "edited")


def test_scenarios_lists_every_shipped_method(cli):
    from pepcert.algorithms import NAMES

    assert set(NAMES) <= {
        row["name"] for row in json.loads(cli("scenarios", "--json")[1])["scenarios"]
    }


def test_importing_pepcert_loads_no_solver_and_the_version_is_the_citations():
    script = (
        "import sys, pepcert; print(*{'numpy', 'cvxpy', "
        "'matplotlib', 'clarabel'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
    version = subprocess.check_output(
        [sys.executable, "-m", "pepcert", "--version"], text=True
    ).split()[1]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()


def test_every_public_name_exists_and_results_are_immutable():
    assert all(getattr(pepcert, name) is not None for name in pepcert.__all__)
    with pytest.raises(AttributeError):
        pepcert.certify("failed-variant").verdict = "certified"


def test_a_scenario_that_is_sent_to_another_process_answers_as_before():
    def sent(scenario):
        return pickle.loads(pickle.dumps(scenario))

    unnamed = pepcert.load_scenario("triple-momentum", lyapunov=None)
    assert pepcert.rate(sent(unnamed)).rate == pepcert.rate(unnamed).rate
    four = pepcert.load_scenario("extragradient-n")
    assert sent(four).replace(gamma_5=2) == four.replace(gamma_5=2)


def test_a_scenario_is_not_sent_without_what_a_question_added():
    posed, _ = asked(pepcert.load_scenario("douglas-rachford"), iterations=1, of="y")
    with pytest.raises(pickle.PicklingError, match="what a question added"):
        pickle.dumps(posed)


def test_a_result_can_be_sent_to_another_process():
    result = pepcert.certify("nc-spdhg")
    assert pickle.loads(pickle.dumps(result)) == result
