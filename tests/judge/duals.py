"""The maximised side of a random method that has a saddle term or a sparse coupling, as source."""

from judge.features import BY_ROWS

_CONVEXITY = {
    "plain": (),
    "convex-concave": (),
    "strong": ("mu_x", "mu_y"),
    "strong-in-x": ("mu_x",),
    "strong-in-y": ("mu_y",),
}
#: Where the step in w takes x: at the old point, at the new one, or beyond that. Or w goes first,
#: and both steps are corrected afterwards, as in NC-PDHG and PURE-CD.
_SCHEMES = ("beside", "after", "reflected", "corrected", "corrected")


class Dual:
    """It adds to the lists of the `writer` of the method. The maximised variable is w."""

    def __init__(self, writer):
        self.writer, self.features, self.pick = writer, writer.features, writer.pick
        saddle, sparse = self.features["saddle"], self.features["sparse"]
        self.saddles = ["phi", "psi"][: (saddle != "none") * (1 + self.has("summands", "two"))]
        self.is_summed = bool(self.saddles) and self.has("summands", "separable", "block-cross")
        self.is_coupled = sparse != "none" or self.has("partner", "coupled")
        self.by_rows = sparse in BY_ROWS
        self.scheme = "corrected" if self.by_rows else self.pick(_SCHEMES)
        self.seen = "w_bar" if self.scheme == "corrected" else "w"  # by the step in x
        self.damping = self.pick([0.5, 0.5, 1])
        self.needs_blocks = self.is_summed or sparse != "none"
        oracles = ["prox", "prox", "grad", *[None] * 2 * bool(self.saddles)]
        self.oracle = {"apart": "grad", "coupled": "prox"}.get(self.features["partner"])
        self.oracle = self.oracle or self.pick(oracles)  # of the function h, if there is one

    def has(self, group, *values):
        return self.features[group] in values

    def saddle_constants(self):
        constants = {k: self.pick([0.25, 0.5, 1]) for k in ("lipschitz_x", "lipschitz_y", "cross")}
        if self.has("summands", "block-cross"):
            constants["block_cross"] = constants["cross"] * self.pick([0.5, 0.75, 1])
        strong = _CONVEXITY[self.features["saddle"]]
        if self.has("constants", "zero"):
            first = self.pick([*constants, *strong])
            constants |= {k: 0 for k in constants if k == first or self.writer.chance() < 0.3}
        for key in strong:
            shares = {"zero": [0, 0.5], "equal": [1]}.get(self.features["constants"], [0.25, 0.75])
            constants[key] = constants[f"lipschitz_{key[-1]}"] * self.pick(shares)
        is_one_sided = len(strong) == 1
        if self.has("saddle", "convex-concave") or (is_one_sided and self.writer.chance() < 0.4):
            constants["convex_concave"] = True
        return constants | ({"separable": True} if self.has("summands", "separable") else {})

    def coupling_constants(self):
        norm = 0 if self.has("constants", "zero") and self.writer.chance() < 0.3 else 1
        options = [{"norm": norm}, {"norm": 1.25 * norm, "block_norm": norm}]
        options += [{"block_norm": norm}, {"block_norm": norm / 2}]
        constants = self.pick(options) if self.writer.has_blocks else options[0]
        if not self.has("sparse", "none"):  # it may be above the number of blocks
            constants["overlap"] = self.overlap = self.pick([1, 2, 2, 2, 3, 3])
        return constants

    def declare(self):
        writer = self.writer
        writer.state["w"], writer.results["w"] = "Y", "dual"
        writer.declared.append("problem.space('Y', maximise=True)")
        if self.oracle:
            kinds = ["convex", "strongly-convex", "strongly-convex"]
            kinds += ["nonconvex"] * 2 if self.has("assumption", "weak-mvi") else ["indicator"]
            kind = self.pick(kinds) if self.oracle == "prox" else "smooth-strongly-convex"
            writer.declared.append(f"problem.function('h', 'Y', {writer.class_text(kind)})")
        joints = [("saddle", name, self.saddle_constants()) for name in self.saddles]
        joints += [("coupling", "A", self.coupling_constants())] if self.is_coupled else []
        for call, name, constants in joints:
            given = ", ".join(f"{key}={value}" for key, value in constants.items())
            writer.declared.append(f"problem.{call}('{name}', 'X', 'Y', {given})")

    def pulls(self, x, w):
        """What the saddle terms and the coupling add to the gradient in x."""
        found = [f"problem.{name}.grad_x({x}, {w})" for name in self.saddles]
        return found + [f"problem.A.T({w})"] * self.is_coupled

    def pulls_in_the_step(self, at):
        """Of a sum over the blocks, the step may ask the drawn term alone."""
        found = self.pulls(at, self.seen)
        if self.is_summed and not self.has("blocks", "none") and self.writer.chance() < 0.3:
            own = f"problem.phi[block].grad_x({at}[block], {self.seen})"
            found[0] = f"(0 * x).replace(block, {own})"
        return found

    def push(self, x, w):
        """The gradient in w of all that has no prox."""
        found = [f"problem.{name}.grad_y({x}, {w})" for name in self.saddles]
        found += [f"problem.A({x})"] * self.is_coupled
        return f"({' + '.join(found)}{f' - problem.h.grad({w})' * (self.oracle == 'grad')})"

    def ascent(self, push):
        point = f"w + {self.writer.step} * {push}"
        return f"problem.h.prox({point}, {self.writer.step})" if self.oracle == "prox" else point

    def lead(self):
        """The lines before the step in x."""
        if self.by_rows and self.has("blocks", "none"):  # all of x moves, and some rows of w
            self.writer.body.append("block = problem.draw_block()")
        if self.scheme == "corrected":
            self.writer.body.append(f"w_bar = {self.ascent(self.push('x', 'w'))}")

    def corrected(self, at, move):
        """The formula of the new x, from that of the plain step."""
        if self.scheme != "corrected":
            return move
        self.writer.body.append(f"x_bar = {move}")
        for name in self.saddles:
            old, new = (f"problem.{name}.grad_x({x}, w_bar)" for x in (at, "x_bar"))
            self.writer.body.append(f"back_{name} = {self.writer.step} * ({old} - {new})")
        return f"x + {self.damping} * (x_bar - x{''.join(f' + back_{k}' for k in self.saddles)})"

    def change_by_x(self):
        """What stands for the change of the push from x to x_bar."""
        if self.by_rows:
            image = "problem.A[block](x_bar[block] - x[block])"
            if self.has("sparse", "weighted"):
                return f"problem.A.weighted({image})"
            return f"{self.pick([1, 1, self.overlap])} * {image}"
        count, moved = self.writer.block_count, "x.replace(block, x_bar[block])"
        if self.has("blocks", "none"):
            count, moved = 1, "x_bar"
        return f"{count} * ({self.push(moved, 'w_bar')} - {self.push('x', 'w_bar')})"

    def following(self):
        """The formula of the new w."""
        old, new = self.push("x", "w"), self.push("new", "w")
        pushes = {"beside": old, "after": new, "reflected": f"(2 * {new} - {old})"}
        if self.scheme in pushes:
            return self.ascent(pushes[self.scheme])
        change = f"{self.change_by_x()} + {self.push('x', 'w_bar')} - {old}"
        whole = f"w + {self.damping} * (w_bar - w + {self.writer.step} * ({change}))"
        if not self.by_rows or (self.has("sparse", "weighted") and self.writer.chance() < 0.15):
            return whole
        self.writer.body.append("touched = problem.A.rows(block)")
        return f"w.replace(touched, ({whole})[touched])"
