"""Small random methods over every class, as the source text that a user would write."""

from fractions import Fraction

import pepcert
from pepcert.statement.classes import CLASSES

#: Names that the reports also have a use for.
NAMES = ["f", "g", "V", "W", "E", "D", "R", "z", "k", "L", "step", "grad", "u", "v1", "i", "w"]


def random_method(generator):
    """A scenario's keys, its source, and whether a constant has a sign that it may not have."""
    wrong = []

    def pick(*options):
        return options[generator.integers(len(options))]

    def constant(key, signed=False):
        """A real key, so that only the condition of its use can refuse it."""
        value = Fraction(int(generator.integers(1, 9)), pick(4, 10))
        value *= -1 if generator.random() < (0.6 if signed else 0.06) else 1
        keys[key] = -value if (turned := generator.random() < 0.3) else value
        wrong.append(value < 0 and not signed)
        return f"{'-' * turned}problem.constant({key!r}, 'real')", value

    def function(name, space):
        kind = pick(*(k for k in CLASSES if CLASSES[k].pepit and not CLASSES[k].untilted))
        given = [constant(f"{letter}_{name}") for letter in CLASSES[kind].constants]
        wrong.append(len(given) == 2 and given[0][1] > given[1][1])
        listed = "".join(f"{text}, " for text, _ in given)
        declared.append(f"problem.function({name!r}, {space!r}, ({kind!r}, {listed}))")
        return CLASSES[kind].single_valued

    keys = {"step": pick(0.1, 0.25, 0.5, 1, 1.5), "beta": pick(-0.3, 0.1, 0.2, 0.5)}
    declared, state = ["problem.space('X')"], {"x": "X"}
    a, b = generator.permutation(NAMES)[:2]
    smooth = function("f", "X")
    shape = pick("single", "single", "momentum", "forward-backward", "reflect", "saddle")
    if shape in ("single", "momentum"):
        at = "x" if shape == "single" else "x + p.beta * (x - old)"
        if smooth and generator.random() < 0.7:
            body = [f"{a} = problem.f.grad({at})", f"new = {at} - p.step * {a}"]
        else:
            body = [f"{a} = problem.f.prox({at}, p.step)", f"new = {a} + p.beta * ({a} - x)"]
        results = ["new", "x"][: 1 + (shape == "momentum")]
        state |= {"old": "X"} if shape == "momentum" else {}
    elif shape == "saddle":
        declared.append("problem.space('Y', maximise=True)")
        function("h", "Y")
        declared.append(f"problem.coupling('A', 'X', 'Y', norm={constant('L')[0]})")
        body = [
            "new = problem.f.prox(x - p.step * problem.A.T(y), p.step)",
            f"{a} = problem.h.prox(y + p.step * problem.A(2 * new - x), p.step)",
        ]
        results, state = ["new", a], state | {"y": "Y"}
    else:
        function("h", "X")
        if smooth and shape == "forward-backward":
            body = ["new = problem.h.prox(x - p.step * problem.f.grad(x), p.step)"]
        else:
            body = [
                f"{a} = problem.f.prox(x, p.step)",
                f"{b} = problem.h.prox(2 * {a} - x, p.step)",
                f"new = x + (1 + p.beta) * ({b} - {a})",
                f"problem.residual({b} - {a})",
            ]
        results = ["new"]
    if "residual" not in body[-1] and generator.random() < 0.3:
        body.append(f"problem.residual({pick('1', 'p.beta', '(p.step - 1)')} * (new - x))")
    if generator.random() < 0.25:
        results[0] = f"problem.draw(0.75, 0.25).pick({results[0]}, x)"
    if generator.random() < 0.2:
        state["extra"] = "X"
        results.append(pick("3 * x - 2 * extra", "(x + extra) / 2", "extra / 2", "x - extra / 2"))
    if generator.random() < 0.4:
        declared.append(f"problem.weak_mvi({constant('rho', signed=True)[0]} / 4)")
    if generator.random() < 0.3:
        declared.append(f"problem.error_bound({constant('eta')[0]} / 2)")
    source = "\n".join(
        [
            "def declare(problem):",
            *(f"    {line}" for line in declared),
            f"@algorithm(declare, parameters=['step', Parameter('beta', 'real')], state={state})",
            f"def method(problem, p, {', '.join(state)}):",
            *(f"    {line}" for line in body),
            f"    return {', '.join(results)}",
        ]
    )
    module = {"algorithm": pepcert.algorithm, "Parameter": pepcert.Parameter, "__name__": "made"}
    exec(source, module)
    keys |= {"algorithm": module["method"], "lyapunov": pick("state", "state", "lookahead")}
    return keys, source, any(wrong)
