"""The estimates, the errors and the declared start of a random method, as source."""

from judge.features import is_disturbed

_ESTIMATES = {"absolute": ["variance"], "relative": ["relative_variance"]}
_ERRORS = {"absolute": ["absolute_error"], "relative": ["relative_error"]}
_SIZES = {
    "variance": [0.25, 1, 4],
    "relative_variance": [0.25, 0.5, 2],
    "absolute_error": [0.3, 0.6, 2],
    "relative_error": [0.1, 0.3, 0.6],
}
#: The state variables that tend to a solution, and those that tend to gradients.
_POINTS, _SLOPES = ("old", "y", "anchor"), ("past", "table", "shift")


class Disturbances:
    """It adds to the lists of the `writer`. A target that the method lacks falls to the move."""

    def __init__(self, writer):
        self.writer, self.features, self.pick = writer, writer.features, writer.pick
        self.target = self.features["target"] if is_disturbed(self.features) else ""
        self.is_placed = False

    def _call(self, name, keys, kind, vector):
        if kind == "none":
            return vector
        keys = keys.get(kind) or [*keys["absolute"], *keys["relative"]]
        sizes = "".join(f", {key}={self.pick(_SIZES[key])}" for key in keys)
        return f"problem.{name}({vector}{sizes})"

    def of(self, vector):
        """An error that comes second may depend on the noise."""
        self.is_placed = True
        calls = [
            ("estimate", _ESTIMATES, self.features["noise"]),
            ("perturb", _ERRORS, self.features["error"]),
        ]
        for call in calls[:: self.pick([1, 1, -1])]:
            vector = self._call(*call, vector)
        return vector

    def _shifted(self, vector, space):
        """As DIANA and EF21 do, it disturbs the difference from a variable that follows."""
        writer = self.writer
        writer.body.append(f"sent = {self.of(f'{vector} - shift')}")
        writer.state["shift"] = space
        writer.results["shift"] = f"shift + {self.pick([0.25, 0.5, 1])} * sent"
        return "(shift + sent)"

    def before_the_draws(self):
        if self.target == "early":
            is_relative = {"relative", "both"} & {self.features[k] for k in ("noise", "error")}
            size = "problem.f.grad(x)" if is_relative else "0 * x"
            self.writer.body += [f"calm = {size}", f"jolt = {self.of('calm')} - calm"]

    def table(self, at):
        """The table of the terms' gradients, if that is the target."""
        if self.target == "table":
            return self.of(f"problem.f.each({at})")
        if self.target == "shift" and self.features["sum"] == "full":
            return self._shifted(f"problem.f.each({at})", "X_table")
        return ""

    def direction(self, at, d):
        writer = self.writer
        if self.is_placed or self.target not in ("direction", "shift", "twice", "ahead"):
            return d
        if self.target == "shift":
            return self._shifted(d, "X")
        writer.body.append(f"rough = {self.of(d)}")
        if self.target == "direction":
            return "rough"
        slopes = (f"problem.f.grad({k})" for k in (f"{at} - {writer.step} * rough", at))
        if writer.oracles["f"] != "grad" or writer.oracles.get("g") in ("prox", "lmo"):
            slopes = (f"rough - {d}", "0 * x")  # no other point is a solution where x is one
        writer.body.append("change = {} * ({} - {})".format(self.pick([0.5, 1]), *slopes))
        return "(rough + change)" if self.target == "twice" else self.of(f"{d} + change")

    def moved(self, new):
        """The new point, before any block is taken from it."""
        if self.target == "early":
            return f"({new} - {self.writer.step} * jolt)"
        has_target = {"block": self.features["blocks"] != "none", "dual": "w" in self.writer.state}
        if not self.target or self.is_placed or has_target.get(self.target):
            return new
        return f"(x + {self.of(f'{new} - x')})"

    def block(self, part):
        return f"x[block] + {self.of(f'{part} - x[block]')}" if self.target == "block" else part

    def dual(self):
        if self.target == "dual" and "w" in self.writer.state:
            self.writer.results["w"] = f"w + {self.of('dual - w')}"

    def _first_value(self, name, kind):
        writer = self.writer
        is_table = writer.state[name] == "X_table"
        slope = "problem.f.each(x)" if is_table else "problem.f.grad(x)"
        if kind == "plain":
            return f"0 * {slope if is_table else 'x'}" if name in _SLOPES else "x"
        if name in _SLOPES:
            return slope
        if writer.oracles["f"] == "prox" and self.features["sum"] == "none":
            return "problem.f.prox(x, 0.5)"
        if writer.oracles.get("g") == "prox":
            return f"problem.g.prox(x - 0.5 * {slope}, 0.5)"
        return f"x - 0.5 * ({slope}{' + problem.g.grad(x)' * (writer.oracles.get('g') == 'grad')})"

    def start(self):
        """An estimate that only the start needs comes just before the last `problem.start`."""
        writer, kind = self.writer, self.features["begin"]
        if kind == "none":
            return
        taken = ("y",) * (self.features["memory"] == "invariant")
        names = [k for k in (*_POINTS, *_SLOPES) if k in writer.state and k not in taken]
        if not names:
            writer.state["old"], writer.results["old"], names = "X", "x", ["old"]
        *others, name = names[self.pick([0, 0, -1]) :]
        lines = [f"problem.start({k}, {self._first_value(k, 'plain')})" for k in others]
        value, is_late = self._first_value(name, kind), writer.chance() < 0.4
        if kind == "estimate":
            value = f"problem.estimate({value}, variance={self.pick([0.25, 1])})"
        is_drawn = any("draw" in line for line in writer.body)
        if kind == "shared" and not is_drawn and writer.results[name] == "d":
            value, is_late = "d", True  # with any noise or choice of the first iteration
        elif kind == "shared" and self.target == "early":
            value, is_late = f"{value} + jolt" if writer.state[name] == "X" else value, True
        lines.append(f"problem.start({name}, {value})")
        draws = (k for k, line in enumerate(writer.body) if "problem.draw" in line)
        place = next(draws, len(writer.body)) if is_late else 0
        writer.body[place:place] = lines
