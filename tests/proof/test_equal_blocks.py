"""Counterexamples whose blocks are copies of one."""

import json

import numpy as np
import pytest
from support import FORMAT_2, put, rejection

import pepcert
from pepcert.proof.equal_blocks import blocked_space
from pepcert.search.refutations.batch import Batch, Shape


def stored():
    return json.loads((FORMAT_2 / "copies.json").read_text())


@pytest.mark.parametrize("blocks", [100, 10**6])
def test_spdhg_diverges_at_a_hundred_times_its_product_of_steps(blocks):
    result = pepcert.refute(
        pepcert.load_scenario("spdhg", blocks=blocks, tau=10, sigma=f"10/{blocks}")
    )
    assert result.verdict == "diverges"
    assert len(result.certificate.to_dict()["evidence"]["form"]) == 5


@pytest.mark.parametrize(
    "name", ["spdhg", "nc-spdhg", "nc-spdhg-smooth", "pure-cd", "coordinate-descent"]
)
@pytest.mark.parametrize("blocks", [2, 3, 5])
def test_the_copies_grow_as_the_problem_written_out_does(name, blocks):
    setting = pepcert.load_scenario(name, blocks=blocks).setting
    copied, spaces = blocked_space(setting), setting.trace.spaces
    generator = np.random.default_rng(blocks)
    one = {
        k: generator.uniform(-0.9, 3, (1, 1, 1))
        for k in (*setting.trace.functions, *setting.trace.couplings)
    }
    whole = {
        k: one[k] * np.eye(blocks if f.space == copied else 1)
        for k, f in setting.trace.functions.items()
    }
    whole |= {k: np.tile(one[k], blocks) for k in setting.trace.couplings}
    small = Batch(Shape(setting, {space: [1] for space in spaces}, copied), one)
    large = Batch(Shape(setting, {s: [1] * (blocks if s == copied else 1) for s in spaces}), whole)
    assert small.growth() == pytest.approx(large.growth(), rel=1e-6)


def test_the_cross_check_writes_the_copies_out():
    certificate = stored()
    assert pepcert.crosscheck(certificate).violations == 0
    certificate["claim"]["growth"] = "1000"
    assert pepcert.crosscheck(certificate).violated == ("the growth",)


@pytest.mark.parametrize(
    ("path", "value", "reason"),
    [
        ("scenario.problem.norm", "1/2", "the norm of A is above"),
        ("scenario.problem.block_norm", ["1", "1", "1", "1/100"], "equal blocks"),
        (
            "evidence.form",
            lambda p: [[*p[0][:-1], "1"], *p[1:-1], ["1", *p[-1][1:]]],
            "mixes means",
        ),
        # The coupling makes up for this on the means, and not on the deviations.
        ("evidence.matrices", {"f": [["-1/20"]], "g": [[0]], "g2": [[0]], "A": [[1]]}, "weak_mvi"),
    ],
)
def test_checker_rejects_copies_that_break_an_assumption(path, value, reason):
    certificate = stored()
    put(certificate, path, value)
    assert reason in rejection(certificate)
