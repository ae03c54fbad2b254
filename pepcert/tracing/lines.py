"""From recorded nodes to the lines of a trace, named as the algorithm's author named them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from pepcert.exact.errors import InputError
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes import CLASSES
from pepcert.tracing.choices import QUESTION, Choices
from pepcert.tracing.vectors import Node


class Lines:
    """Sums without a name are inlined. Other nodes without one become `_1`, `_2`, ..."""

    def __init__(
        self, state: Mapping[str, Node], names: Mapping[Node, str], choices: Choices
    ) -> None:
        self.names, self.choices = names, choices
        self.random: set[str] = set()  # the lines that depend on a draw
        self.lines: list[dict[str, Any]] = []
        self.meaning: dict[Node, dict[str, Scalar]] = {node: {k: ONE} for k, node in state.items()}

    def add(self, node: Node, always: bool = False) -> None:
        inputs = [self.meaning[source] for source in node.inputs]
        if node.op == "sum":
            inputs = [linear(zip(node.factors, inputs, strict=True))]
            if not always and node not in self.names:
                self.meaning[node] = inputs[0]
                return
        line: dict[str, Any] = {"op": node.op, "of": node.of}
        line["inputs"] = [{name: str(c) for name, c in each.items()} for each in inputs]
        if node.step is not None:
            line["step"] = str(node.step)
        if node.block is not None:
            line["block"] = node.block + 1
        same = [
            old["name"] for old in self.lines if all(old.get(k) == line.get(k) for k in QUESTION)
        ]
        if same and not self.choices.has_choice(node):
            self.meaning[node] = {same[0]: ONE}
            return
        is_drawn = node.op in ("mask", "pick", "entry") and node.block is None
        is_random = is_drawn or any(self.random & each.keys() for each in inputs)
        is_repeated = any(self.choices.may_repeat(line, old) for old in self.lines)
        line |= self.choices.marks(node, is_repeated, is_random)
        unnamed = sum(old["name"].startswith("_") for old in self.lines)
        name = self.names.get(node, f"_{unnamed + 1}")
        self.lines.append({"name": name} | line)
        self.meaning[node] = {name: ONE}
        if is_random or "random" in line:
            self.random.add(name)

    def define(self, variable: Node, value: Node) -> None:
        """Make a stored state variable a line, before anything uses it."""

        def ensure(node: Node) -> None:
            if node not in self.meaning:
                if node.op == "state":
                    raise InputError(f"an invariant must not use {node.of}, which is stored too")
                for source in node.inputs:
                    ensure(source)
                self.add(node)

        ensure(value)
        inputs = [{name: str(c) for name, c in self.meaning[value].items()}]
        self.lines.append(
            {"name": variable.of, "op": "sum", "of": variable.space, "inputs": inputs}
        )
        self.meaning[variable] = {variable.of: ONE}

    def split_residual(self, nodes: Sequence[Node], declared: Mapping[str, Any]) -> list[Node]:
        """Where the terms share no point: the sum of their last answers, and the gaps between the
        points.
        """
        points: dict[str, list[Node]] = {space: [] for space in declared["spaces"]}
        slopes: dict[str, list[tuple[Scalar, Node]]] = {space: [] for space in points}
        for name, call in {n.of: n for n in nodes if n.op in ("prox", "grad", "lmo")}.items():
            points[call.space].append(call.inputs[0] if call.op == "grad" else call)
            pair = (
                [(ONE / call.step, call.inputs[0]), (-ONE / call.step, call)]
                if call.step
                else [(ONE, call)]
            )
            slopes[declared["functions"][name]["space"]] += (
                [(-ONE, call.inputs[0])] if call.op == "lmo" else pair
            )
        for name, ends in declared["couplings"].items():
            for op, here, there in (("apply", "target", "source"), ("adjoint", "source", "target")):
                if not points[ends[there]]:
                    raise InputError(
                        "the residual cannot be inferred; give it with problem.residual"
                    )
                self.add(image := Node(op, name, ends[here], (points[ends[there]][0],)))
                slopes[ends[here]].append(
                    (-ONE if declared["spaces"][ends[here]]["side"] == "max" else ONE, image)
                )
        sums: list[list[tuple[Any, Node]]] = [
            *slopes.values(),
            *([(ONE, a), (-ONE, b)] for each in points.values() for a, b in pairwise(each)),
        ]
        found = [
            Node(
                "sum", s[0][1].space, s[0][1].space, tuple(n for _, n in s), tuple(c for c, _ in s)
            )
            for s in sums
            if s
        ]
        for node in found:
            self.add(node)
        return found

    def name(self, node: Node) -> str:
        """The line that holds the node, added if need be."""
        if list(self.meaning[node].values()) != [ONE]:
            self.add(node, always=True)
        return next(iter(self.meaning[node]))

    def measure(self, point: Sequence[Node], declared: Mapping[str, Any]) -> dict[str, str]:
        """Add the calls that the subgradient at `point` needs, and return the point's lines."""
        at = {node.space: node for node in point}
        if len(at) != len(point) or at.keys() != declared["spaces"].keys():
            raise InputError("measure_at needs exactly one vector of each space")
        names = {space: self.name(node) for space, node in at.items()}
        for name, function in declared["functions"].items():
            node = at[function["space"]]
            if (node.op, node.of) != ("prox", name):
                count = len(self.lines)
                self.add(Node("grad", name, node.space, (node,)))
                smooth = any(CLASSES[kind].single_valued for kind, *_ in function["classes"])
                if len(self.lines) > count and not smooth:
                    raise InputError(
                        f"no subgradient of {name} is known at {names[node.space]}; choose the "
                        "point with problem.measure_at, or the residual with problem.residual"
                    )
        for name, coupling in declared["couplings"].items():
            source, target = coupling["source"], coupling["target"]
            self.add(Node("apply", name, target, (at[source],)))
            self.add(Node("adjoint", name, source, (at[target],)))
        return names
