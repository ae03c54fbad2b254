"""Certified parameters that run fast on a given regression problem, chosen without trial runs.

They are those of the sharp rule, rounded and proved. The best worst-case bound would be a worse
guide: it is set by problems far from the one in hand.
"""

from numeric_solvers import presets
from numeric_solvers.errors import ParameterError
from numeric_solvers.regression import Regression
from pepcert.exact.errors import InputError
from pepcert.files.scenarios import load_scenario
from pepcert.questions.certify import certify
from pepcert.questions.result import Result
from pepcert.questions.tune import tune
from pepcert.search.programs.rounding import significant


def _tuned_saga(problem: Regression) -> Result:
    """Nearly the longest step that is certified for convex terms as smooth as the rows'."""
    high = significant(
        (1 + 1e-6) / presets.choose(problem, "saga", 0, published=False)["gamma"], 4, "up"
    )
    keys = {"algorithm": "saga", "terms": len(problem.data.target), "lipschitz": high}
    base = load_scenario(keys | {"step": 1 / (4 * high)})
    edge = float(tune(base, maximize="step", starts=1).parameters.get("step", 0))
    result = edge and certify(base.replace(step=significant(0.98 * edge, 3, "down")))
    if not result or result.verdict != "certified":
        raise InputError("no step of SAGA could be certified for this data")
    return result


def tuned_parameters(problem: Regression, method: str, rho: float) -> Result:
    """A certified scenario whose norms are rational upper bounds on the problem's."""
    if method == "saga":
        return _tuned_saga(problem)
    if method not in presets.SHARP:
        raise InputError(
            f"tuned parameters are for {', '.join(presets.SHARP)} and saga, not {method}"
        )
    keys = {
        "algorithm": method,
        "lyapunov": "diagonal",
        "rho": rho,
        "lipschitz_g2": problem.lipschitz_g2,
    }
    if method == "nc-pure-cd":
        sparsity = problem.sparsity
        keys |= {
            "lipschitz_f2": problem.lipschitz_f2,
            "blocks": problem.blocks,
            "overlap": sparsity.overlap,
        }
        norms = {"norm": sparsity.norm_bound, "block_norm": sparsity.block_norm_bound}
    elif method == "nc-spdhg":
        keys["blocks"] = problem.blocks
        norms = {"norm": problem.norm, "block_norm": problem.block_norm}
    else:
        norms = {"norm": problem.norm}
    try:
        chosen = presets.sharp(problem, method, rho)
    except ParameterError:
        chosen = {}
    for digits in (4, 7) if chosen else ():
        # The factor covers the rounding error of the computed norms many times over.
        bounds = {
            key: significant(value * (1 + 1e-6), digits, "up") for key, value in norms.items()
        }
        point = {key: significant(value, digits, "down") for key, value in chosen.items()}
        if (result := certify({**keys, **bounds, **point})).verdict == "certified":
            return result
    raise InputError(f"no parameters could be certified for rho = {rho:g}; try a rho closer to 0")
