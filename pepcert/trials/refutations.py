"""A diverging problem or a cycle, run in floating point."""

from itertools import pairwise

import numpy as np

from pepcert.exact import limits
from pepcert.exact.errors import LimitError
from pepcert.proof.counterexample import Counterexample
from pepcert.proof.cycle import Cycle
from pepcert.search.programs.scaling import Floats
from pepcert.search.refutations.batch import Shape
from pepcert.trials.bridge import MethodClass
from pepcert.trials.claims import Stepper, Tally
from pepcert.trials.concrete import Concrete, placed
from pepcert.trials.interpolants import interpolated

_DIVERGING_STEPS = 40
#: With more coordinates than this, the growth is tried on a few states and not on all moments.
_MOST_COORDINATES = 80


def counterexample(claim: Counterexample) -> tuple[Concrete, Floats, Floats]:
    """The problem, the quadratic form that grows, and the start, with any copies written out."""
    exact, trace = claim.problem, claim.problem.setting.trace
    matrices = {name: np.array(m.tolist(), dtype=float) for name, m in exact.matrices.items()}
    form, start = (np.array(m.tolist(), dtype=float) for m in (claim.form, claim.start))
    small = Shape(claim.setting, exact.dimensions, exact.copied, exact.patterns)
    if (m := small.copies) > limits.CROSSCHECK_BLOCKS:
        raise LimitError(f"crosscheck runs problems of at most {limits.CROSSCHECK_BLOCKS} blocks")
    if not exact.copied:
        return placed(small, matrices, None), form, start[:, 0]
    count = {space: m if space == exact.copied else 1 for space in trace.spaces}
    for name, function in trace.functions.items():
        matrices[name] = np.kron(np.eye(count[function.space]), matrices[name])
    for name, coupling in trace.couplings.items():
        matrices[name] = np.tile(matrices[name], count[coupling.source])
    shape = Shape(
        claim.setting, {s: list(sizes) * count[s] for s, sizes in exact.dimensions.items()}
    )
    unit, n = np.eye(shape.state_size), shape.state_size
    blocks = {
        k: unit[shape.state[k]].reshape(count[v.space], -1, n) for k, v in trace.state.items()
    }
    means = np.concatenate([each.mean(axis=0) for each in blocks.values()])
    whole = means.T @ form[: len(means), : len(means)] @ means
    if spread := [each - each.mean(axis=0) for each in blocks.values() if len(each) > 1]:
        rows = np.concatenate(spread, axis=1)
        whole += (
            rows.reshape(-1, n).T @ (form[len(means) :, len(means) :] @ rows).reshape(-1, n) / m
        )
    return placed(shape, matrices, None), whole, (means.T > 0) @ start[:, 0]


def diverge(claim: Counterexample, method: MethodClass | None, tally: Tally) -> list[float]:
    """The iteration is linear, so a step from each basis vector gives the second moments."""
    problem, form, start = counterexample(claim)
    stepper, growth, tally.instances = Stepper(problem, method, tally), float(claim.value), 1
    if len(start) > _MOST_COORDINATES:
        for state in (*np.random.default_rng(0).normal(size=(3, len(start))), start):
            steps, before = stepper(state)[0], growth * state @ form @ state
            later = stepper.chances @ (steps * (form @ steps)).sum(axis=0)
            tally.expect("the growth", float(before - later), float(abs(before)))
        return [float(start @ start), float(stepper.chances @ (steps * steps).sum(axis=0))]
    steps = np.array([stepper(column)[0] for column in np.eye(len(start))]).T
    moment = np.outer(start, start)
    moments: list[float] = []
    while len(moments) <= _DIVERGING_STEPS and np.trace(moment) < 1e100:
        moments.append(float(np.trace(moment)))
        before = growth * float(np.sum(form * moment))
        moment = np.tensordot(stepper.chances, steps @ moment @ steps.mT, 1)
        tally.expect("the growth", before - float(np.sum(form * moment)), abs(before))
    return moments


def go_round(claim: Cycle, tally: Tally) -> None:
    """Run the method on the interpolating problem, from each state of the cycle."""
    problem, columns_of = interpolated(claim.run.layout, claim.point)
    variables = claim.scenario.trace.state.items()
    states = [
        np.vstack([columns_of(v.space, each[k]) for k, v in variables])
        for each in claim.run.states[:-1]
    ]
    size, residual, tally.instances = float(np.abs(states).max()), 0.0, 1
    for state, wanted in pairwise([*states, states[0]]):
        (following,), vectors = problem.step(state)
        tally.expect("the orbit", float(np.abs(following - wanted).max()), 100 * size)
        residual += sum(float((v * v).sum()) for _, v in vectors)
    tally.expect("a residual that is not zero", float(residual == 0), 0)
