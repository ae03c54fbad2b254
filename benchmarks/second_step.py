"""The range of rho for NC-PDHG and NC-SPDHG with a second inner step, as in docs/findings.md.

Run: python benchmarks/second_step.py [--save]
It takes about a quarter of an hour, most of it for the class "lookahead".
With --save, the tuned scenarios and the certificates in examples/second-step are written anew.
"""

import sys
from pathlib import Path

import pepcert

FOLDER = Path(__file__).resolve().parents[1] / "examples" / "second-step"
CLASS = {"rho": -0.05, "lipschitz_g2": 1, "lyapunov": "diagonal"}
PROBLEMS = {
    "pdhg": CLASS | {"lipschitz_f2": 1, "norm": 1},
    "spdhg": CLASS | {"blocks": 2, "block_norm": 1},
}
#: For each variant, the terms whose prox it takes twice. Those must be convex.
VARIANTS = {
    "pdhg_both": "fg",
    "pdhg_dual": "g",
    "pdhg_primal": "f",
    "spdhg_both": "fg",
    "spdhg_dual": "g",
}
FIRST_STEPS = {"f": "gamma_x", "g": "gamma_y"}


def widest(scenario, **changes):
    return pepcert.tune(pepcert.load_scenario(scenario, **changes), minimize="rho")


def shown(found):
    return f"{float(found.parameters['rho']):g}" if found.parameters else "none"


def one_step():
    for name, problem in PROBLEMS.items():
        method = problem | {"algorithm": f"nc-{name}", "gamma_x": 0.3, "gamma_y": 0.3, "alpha": 0.1}
        for convex in ("", *(twice for k, twice in VARIANTS.items() if k.startswith(name))):
            posed = method | dict.fromkeys(convex, "convex")
            found = [widest(posed, lyapunov=each) for each in ("diagonal", "lookahead")]
            print(
                f"nc-{name}, convex: {convex}; diagonal, lookahead:", *map(shown, found), flush=True
            )
            best = min(found, key=lambda each: each.parameters["rho"])
            if "--save" in sys.argv and (best is found[1] or not convex):
                stem = f"{name}-once" + f"-convex-{convex}" * bool(convex)
                best.result.certificate.save(FOLDER / f"{stem}.json")


def two_steps(name, twice):
    keys = PROBLEMS[name.partition("_")[0]] | {"algorithm": f"{FOLDER / 'methods.py'}:{name}"}
    keys |= {"delta_x": 0.3, "delta_y": 0.3, "alpha": 0.1, "theta": 0.1}
    keys |= {FIRST_STEPS[term]: 0.3 for term in twice}
    found = widest(keys, **dict.fromkeys(twice, "convex"))
    print(f"{name}, with {' and '.join(twice)} convex: {shown(found)}", flush=True)
    stem = FOLDER / name.replace("_", "-")
    results = {stem: found.result}
    for term in twice:
        others = dict.fromkeys(twice.replace(term, ""), "convex")
        step = FIRST_STEPS[term]
        tied = {step: step.replace("gamma", "delta")}  # two proxes with one step are monotone
        tuned = (shown(widest(keys, **others, **changes)) for changes in ({}, tied))
        there = pepcert.certify(found.scenario.replace(**{term: "nonconvex"}))
        refuted = pepcert.refute(there.scenario)
        there = refuted if refuted.certificate else there
        print(
            f"  {term} nonconvex: {there.verdict} at those values; tuned, and with one step:",
            *tuned,
        )
        results[Path(f"{stem}-nonconvex-{term}")] = there
    if "--save" in sys.argv:
        found.save(stem.with_suffix(".toml"))
        for path, result in results.items():
            result.certificate.save(path.with_suffix(".json"))


if __name__ == "__main__":
    one_step()
    for variant in VARIANTS.items():
        two_steps(*variant)
