"""Input past a limit is refused with its name, in a process that has 1 GB of memory."""

import gzip
import json
import random
import subprocess
import sys

import pytest
from support import ROOT, put, shipped

SCENARIO = (ROOT / "scenarios" / "nc-spdhg.toml").read_text()
CAPPED = (
    "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30));"
    "from pepcert.cli.main import main; sys.exit(main(sys.argv[1:]))"
)


def changed(name, path, value):
    certificate = shipped(name)
    certificate["scenario"]["algorithm"] = "theirs.py:step"
    put(certificate, path, value)
    return json.dumps(certificate)


def chain(count, factor):
    """Lines that multiply a coefficient by `factor` again and again."""
    sources = ["x", *(f"z{k}" for k in range(count))]
    extra = [
        {"name": f"z{k}", "op": "sum", "of": "X", "inputs": [{sources[k]: factor}]}
        for k in range(count)
    ]
    return lambda lines: lines + extra


TOWER = {
    f"a{k}": {"table": "problem", "domain": "positive", "default": f"a{k - 1}^24" if k else "3"}
    for k in range(10)
}


def dense_quotient():
    """A few hundred terms over a few hundred, whose quotient has 24^8."""
    keys = [f"a{k}" for k in range(8)]
    top, bottom = ("*".join(f"({key}^{power} - 1)" for key in keys) for power in (24, 1))
    certificate = json.loads(changed("nc-spdhg", "trace.state.x.weight", f"{top}/({bottom})"))
    certificate["trace"]["keys"] |= dict.fromkeys(keys, TOWER["a0"])
    return json.dumps(certificate)


def many_calls():
    """Every size is within its limit, but each of 3,000 inequalities is dense."""
    certificate = json.loads(changed("gradient-descent", "scenario.lyapunov", "state"))
    lines, last = certificate["trace"]["lines"], "x"
    for k in range(55):
        mean = {
            "name": f"m{k}",
            "op": "sum",
            "of": "X",
            "inputs": [{last: "600001/700001", lines[-1]["name"]: "100000/700001"}],
        }
        lines += [
            mean,
            {"name": f"p{k}", "op": "prox", "of": "f", "inputs": [{f"m{k}": "1"}], "step": "1"},
        ]
        last = f"m{k}"
    names = (
        f"smooth-strongly-convex f (p{a}, p{b})" for a in range(55) for b in range(55) if a != b
    )
    certificate["evidence"]["multipliers"]["decrease"] = dict.fromkeys(names, "1/3")
    return json.dumps(certificate)


def long_elimination():
    """A counterexample of 78 coordinates, with entries of 60 digits."""
    generator, size = random.Random(0), 39

    def matrix(count):
        rows = [[f"1/{generator.getrandbits(200) + 1}" for _ in range(count)] for _ in range(count)]
        return [
            [rows[min(i, j)][max(i, j)] if i != j else "1/2" for j in range(count)]
            for i in range(count)
        ]

    certificate = shipped("heavy-ball") | {"kind": "counterexample"}
    certificate["claim"] = {"verdict": "diverges", "growth": "2"}
    certificate["evidence"] = {"dimensions": {"X": [size]}, "matrices": {"f": matrix(size)}}
    certificate["evidence"] |= {"form": matrix(2 * size), "start": [["1"]] * 2 * size}
    return json.dumps(certificate)


CERTIFY, CHECK, SOLVE = ["certify", "file"], ["check", "file"], ["solve", "relu", "--data", "file"]
CASES = {
    "scenario size": (CERTIFY, lambda: SCENARIO + "#" * 70_000, "larger than the limit"),
    "scenario nesting": (CERTIFY, lambda: "a = " + "[" * 30_000, "nested more than"),
    "dotted keys": (CERTIFY, lambda: "a." * 30_000 + "a = 1", "nested more than"),
    "exponent": (CERTIFY, lambda: SCENARIO.replace("0.75", "1e999999999"), "exponent"),
    "digits": (CERTIFY, lambda: SCENARIO.replace("0.75", "7" * 50_000), "digits"),
    "hexadecimal digits": (
        CERTIFY,
        lambda: SCENARIO.replace("0.75", "0x" + "f" * 50_000),
        "digits",
    ),
    "magnitude": (CERTIFY, lambda: SCENARIO.replace("0.75", "1e-99"), "1e-30"),
    "blocks": (CERTIFY, lambda: SCENARIO.replace("blocks = 2", "blocks = 1e12"), "limit of"),
    "enumeration": (
        CERTIFY,
        lambda: SCENARIO.replace("blocks = 2", "blocks = 1e9").replace("state", "lookahead"),
        "too many to enumerate",
    ),
    "model size": (
        CERTIFY,
        lambda: SCENARIO.replace("blocks = 2", "blocks = 20").replace("state", "lookahead"),
        "80 vectors",
    ),
    "grid": (
        ["map", "file", "--vary=alpha=1:2:100000", "--vary=rho=1:2:100000"],
        lambda: SCENARIO,
        "1,000,000 points",
    ),
    "certificate size": (CHECK, lambda: " " * 17 * 2**20, "larger than the limit"),
    "certificate nesting": (CHECK, lambda: "[" * 10**6 + "]" * 10**6, "nested more than"),
    "bare number": (CHECK, lambda: '{"format": ' + "9" * 10**6 + "}", "digits"),
    "claim exponent": (
        CHECK,
        lambda: changed("nc-spdhg", "claim.decrease", "1e-999999999"),
        "exponent",
    ),
    "matrix size": (
        CHECK,
        lambda: changed("failed-variant", "evidence.step.gram.X", [[0] * 500] * 500),
        "more than 80 entries",
    ),
    "dimensions": (
        CHECK,
        lambda: changed("theorem-2-erratum", "evidence.dimensions.X", [80, 80]),
        "80 coordinates",
    ),
    "trace length": (
        CHECK,
        lambda: changed("nc-spdhg", "trace.lines", chain(5000, "1")),
        "more than 200 entries",
    ),
    "degree": (
        CHECK,
        lambda: changed("nc-spdhg", "trace.state.x.weight", "alpha^999"),
        "degree above",
    ),
    "polynomial growth": (
        CHECK,
        lambda: changed("nc-spdhg", "trace.lines", chain(150, "alpha + rho + theta + gamma_x + 1")),
        "a coefficient has",
    ),
    "degree growth": (
        CHECK,
        lambda: changed("nc-spdhg", "trace.lines", chain(150, "alpha^24")),
        "a coefficient has",
    ),
    "outcomes": (
        CHECK,
        lambda: changed(
            "nc-spdhg",
            "trace.draws",
            lambda d: d | {f"d{k}": {"probabilities": ["1/2"] * 2} for k in range(30)},
        ),
        "random outcomes",
    ),
    "growing defaults": (
        CHECK,
        lambda: changed("gradient-descent", "trace.keys", lambda keys: keys | TOWER),
        "budget of 100,000 bits",
    ),
    "growing numbers": (
        CHECK,
        lambda: changed("nc-spdhg", "trace.lines", chain(150, "7" * 1900)),
        "budget of 100,000 bits",
    ),
    "nested powers": (
        CHECK,
        lambda: changed("nc-spdhg", "trace.state.x.weight", "(" * 12 + "9" + ")^24" * 12),
        "budget of 100,000 bits",
    ),
    "dense quotient": (CHECK, dense_quotient, "a coefficient has"),
    "work in all": (CHECK, many_calls, "budget of 5,000,000 steps"),
    "long elimination": (CHECK, long_elimination, "budget of"),
    "tiles": (
        CHECK,
        lambda: changed("nc-spdhg-box", "evidence.tiles", [{}] * 30_000),
        "more than 20000 entries",
    ),
    "unpacked data": (SOLVE, lambda: gzip.compress(b"0" * 2**20) * 2000, "larger than the limit"),
    "data lines": (SOLVE, lambda: "1,2\n" * 3_000_000, "lines"),
    "feature index": (SOLVE, lambda: "1 99999999999:1\n", "above the limit"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
@pytest.mark.parametrize(("arguments", "content", "cause"), CASES.values(), ids=CASES)
def test_input_past_a_limit_is_refused(tmp_path, arguments, content, cause):
    data = content()
    (tmp_path / "file").write_bytes(data if isinstance(data, bytes) else data.encode())
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr[-500:]
    assert cause in done.stderr


def test_the_budget_can_be_lowered_and_raised(cli):
    path = ROOT / "certificates" / "nc-spdhg.json"
    for command in (["check"], ["explain", "--as-is"], ["crosscheck"]):
        status, _, error = cli(*command, path, "--budget", "1e-5")
        assert (status, "budget of 50 steps" in error) == (2, True)
        assert cli(*command, path, "--budget", "10")[0] == 0
    assert cli("check", path, "--budget", "0")[0] == 2
