"""Attempts on the open case: the failed variant with nonconvex f and g, at the paper's example.

Run: python benchmarks/open_case.py
"""

from dataclasses import replace
from functools import partial
from itertools import product

import pepcert
from pepcert.algorithms import failed_variant
from pepcert.exact.forms import Form, Inequality
from pepcert.exact.numbers import ONE
from pepcert.model.model import Model, build_model
from pepcert.search.lyapunov import direct
from pepcert.search.refutations.climb import counterexamples
from pepcert.statement.classes.definition import Curvature, Sample

Extra = dict[str, Inequality]


def prox_fixed_point(model: Model) -> Extra:
    """The potential's inequalities with z*, which assume that z* is a fixed point of each prox."""
    star, extra = Sample("*", ({},), ({},), Form()), {}
    for term in model.layout.gram.terms.values():
        for sample in (s for s in term.samples if s.step is not None):
            above = partial(Curvature(None, None).above, low=-ONE / sample.step)
            extra[f"fixed {term.label} {sample.label}"] = Inequality(above(sample, star))
            extra[f"fixed {term.label} * {sample.label}"] = Inequality(above(star, sample))
    return extra


def optimum(scenario: pepcert.Scenario, model: Model, extra: Extra) -> float:
    """The numerical optimum, with the extra inequalities in every goal that has their vectors."""
    known = sum(map(len, model.before.spaces.values()))
    early = {
        name: fact
        for name, fact in extra.items()
        if all(b < (known if a >= 0 else model.before.value_count) for a, b in fact.form.entries)
    }
    richer = replace(
        model,
        before=replace(model.before, inequalities={**model.before.inequalities, **early}),
        after=replace(model.after, inequalities={**model.after.inequalities, **extra}),
    )
    return direct.best_decrease(direct.decrease_program(scenario, richer), "clarabel")[0]


def weakly_convex(problem: pepcert.Problem) -> None:
    """The example's class with f only mildly nonconvex."""
    problem.space("X", blocks=problem.constant("blocks", "count"))
    problem.function("f", "X", ("weakly-convex", problem.constant("mu")), separable=True)
    problem.function("g", problem.space("Y", maximise=True), "nonconvex")
    problem.function("g2", "Y", ("smooth", 1))
    problem.coupling("A", "X", "Y", block_norm=1)
    problem.weak_mvi(-0.07)


def main() -> None:
    scenario = pepcert.load_scenario("failed-variant", lyapunov="lookahead")
    for f, g, depth in product(("nonconvex", "convex"), ("nonconvex", "convex"), (1, 2)):
        result = pepcert.certify(scenario.replace(f=f, g=g, depth=depth))
        print(
            f"f {f}, g {g}, depth {depth}: {result.verdict} {float(result.decrease or 0) or ''}",
            flush=True,
        )
    method = replace(failed_variant.step, problem=weakly_convex)
    for mu in (0.1, 0.3, 0.5, 0.7, 1, 1.5):
        keys = {"algorithm": method, "lyapunov": "lookahead", "blocks": 2, "mu": mu}
        result = pepcert.certify(keys | scenario.to_dict()["parameters"])
        print(
            f"f {mu}-weakly convex, g nonconvex: {result.verdict} "
            f"{float(result.decrease or 0) or ''}"
        )
    for each in (scenario, scenario.replace(lyapunov="mixed")):
        model = build_model(each)
        best = optimum(each, model, prox_fixed_point(model))
        print(
            f"{each.lyapunov}: {pepcert.certify(each).verdict}; with z* fixed by each "
            f"prox: {best:.1e}"
        )
    found = next(counterexamples(scenario.setting, effort=10, largest=3), None)
    print(
        "quadratic problems with blocks of 1 to 3 coordinates:",
        "diverges" if found else "none diverges",
    )


if __name__ == "__main__":
    main()
