"""Reading a trace from JSON. A trace that this module returns is well typed and anchored."""

import json
from functools import lru_cache

from pepcert.exact import limits, ratio
from pepcert.exact.errors import InputError
from pepcert.exact.fields import Field
from pepcert.exact.numbers import ZERO
from pepcert.statement import anchor
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes import CHOICES, CLASSES
from pepcert.statement.classes.restricted import NO_MINIMISER, RELATIVE, SETS
from pepcert.statement.invariants import require_invariants
from pepcert.statement.trace import (
    CHOOSING,
    CLOCK,
    ERRORS,
    KERNEL,
    ORACLES,
    TABLE_OPS,
    Combination,
    Coupling,
    Draw,
    Function,
    Key,
    Line,
    Space,
    State,
    Trace,
)

DOMAINS = ("positive", "nonnegative", "real", "count", "bounds", "class")
_DECLARATIONS = ("keys", "spaces", "functions", "couplings", "state", "draws")
#: What a line can say of its choice among several answers. The second implies the first.
_CHOICE = ("anew", "random")
#: Words that a scenario or a theorem uses itself.
RESERVED = (
    *("algorithm", "lyapunov", "expect", "depth", "lyapunov_function"),
    *("parameters", "problem", "decrease"),
)


def read_trace(document: object) -> Trace:
    return _read_text(json.dumps(document))


@lru_cache(maxsize=64)
def _read_text(text: str) -> Trace:
    trace = TraceReader(text).trace
    _require_suitable_terms(trace)
    require_invariants(trace)
    anchor.require_fixed_point(trace)
    return trace


def _require_suitable_terms(trace: Trace) -> None:
    summed = [function for function in trace.functions.values() if function.space == trace.table]
    if trace.table and (
        trace.point or not trace.is_plain or [f.separable for f in summed] != [True]
    ):
        raise InputError(
            "a finite sum needs one separable term on its table, a residual of its "
            "own, and plain classes"
        )
    if trace.noisy and not trace.table:
        raise InputError("trace.noisy: only a finite sum can be")
    for name, function in trace.functions.items():
        kinds = [CLASSES[kind] for kind, _ in function.classes]
        ops = {line.op for line in trace.lines.values() if line.of == name}
        special = any(kind.extra for kind in kinds) or ops & {"lmo", "search"}
        if special and (trace.spaces[function.space].blocks or not function.is_function):
            raise InputError(
                f"{name}: this class or oracle needs a function on a space without blocks"
            )
        if (any(kind.alone for kind in kinds) or "search" in ops) and not trace.is_alone(name):
            raise InputError(f"{name}: this class or oracle needs the only term of its space")
        if len(kinds) > 1 and CLASSES[NO_MINIMISER] in kinds:
            raise InputError(
                f"{name}: no other class can join {NO_MINIMISER}, which has no solution"
            )
        if "lmo" in ops and not any(kind.name in SETS for kind in kinds):
            raise InputError(f"{name}: linear minimisation needs an indicator")
        if "search" in ops and not function.single_valued:
            raise InputError(f"{name}: a line search needs a smooth function")
    if any(line.op in ERRORS and trace.spaces[line.space].blocks for line in trace.lines.values()):
        raise InputError("an error needs a space without blocks")
    _require_suitable_kernel(trace)


def _require_suitable_kernel(trace: Trace) -> None:
    kinds = {kind for function in trace.functions.values() for kind, _ in function.classes}
    if not trace.mirrored:
        if RELATIVE in kinds:
            raise InputError(f"the class {RELATIVE} needs a mirror step, which has the kernel")
        return
    if len(trace.spaces) > 1 or trace.spaces[trace.mirrored].blocks:
        raise InputError("a mirror step needs a problem with one space, without blocks")
    if KERNEL in (*trace.functions, *trace.couplings) or NO_MINIMISER in kinds:
        raise InputError(f'a mirror step needs a solution, and no term named "{KERNEL}"')
    for line in trace.lines.values():
        function = trace.functions.get(line.of)
        if line.op == "mirror" and function and not function.is_function:
            raise InputError(f"{line.of}: a mirror step needs a function, not an operator")


class TraceReader:
    """Reads everything, but does not check that a solution is a fixed point."""

    def __init__(self, text: str) -> None:
        root = Field(json.loads(text), "trace")
        top = root.table(
            (*_DECLARATIONS, "assumptions", "lines", "next", "point", "residual"),
            ("invariants", "noisy"),
        )
        self.keys = self.read_keys(top["keys"])
        self.spaces = {k: self.space(f) for k, f in top["spaces"].named().items()}
        self.tables = {k: space.copies for k, space in self.spaces.items() if space.copies}
        for name, base in self.tables.items():
            pair = (
                self.spaces[name],
                self.spaces[Field(base, f"trace.spaces.{name}.copies").one_of(self.spaces)],
            )
            if (
                len(self.spaces) != 2
                or pair[1].blocks
                or not pair[0].blocks
                or any(s.maximise for s in pair)
            ):
                raise root.error(
                    "a finite sum needs one minimised space without blocks, and its table"
                )
        self.functions = {k: self.function(f) for k, f in top["functions"].named().items()}
        self.couplings = {k: self.coupling(f) for k, f in top["couplings"].named().items()}
        self.draws = {k: self.draw(f) for k, f in top["draws"].named().items()}
        self.state = {k: self.variable(f) for k, f in top["state"].named().items()}
        declared = [*self.spaces, *self.functions, *self.couplings, *self.state]
        if len(set(declared)) < len(declared) or not self.state:
            raise root.error("a state is needed, and no two declarations may share a name")
        self.space_of = {name: state.space for name, state in self.state.items()}
        self.lines: dict[str, Line] = {}
        for field in top["lines"].items(limits.TRACE_LINES):
            line = self.line(field)
            self.lines[line.name], self.space_of[line.name] = line, line.space
        following = top["next"].declared(sorted(self.state))
        point = top["point"].declared(sorted(self.spaces) if top["point"].value else ())
        residual = top["residual"].items(limits.DECLARATIONS)
        assumptions = top["assumptions"].table((), ASSUMPTIONS)
        if not point and (assumptions or not residual):
            raise top["point"].error("the residual and the assumptions need a point")
        self.trace = Trace(
            self.keys,
            self.spaces,
            self.functions,
            self.couplings,
            {name: field.scalar(self.symbols) for name, field in assumptions.items()},
            self.state,
            self.draws,
            self.lines,
            {name: self.vector(f, self.state[name].space) for name, f in following.items()},
            {space: self.vector(field, space) for space, field in point.items()},
            tuple(self.vector(field, None) for field in residual),
            self.invariants(top.get("invariants", Field({}))),
            "noisy" in top and top["noisy"].flag(),
            text,
        )

    def invariants(self, field: Field) -> dict[str, str]:
        stored = {
            Field(name, field.path).one_of(self.lines): f for name, f in field.named().items()
        }
        return {name: self.vector(f, self.space_of[name]) for name, f in stored.items()}

    def read_keys(self, field: Field) -> dict[str, Key]:
        tables = {
            name: entry.table(("table", "domain"), ("default", "optional"))
            for name, entry in field.named().items()
        }
        domains = {name: table["domain"].choice(DOMAINS) for name, table in tables.items()}
        self.symbols = ratio.symbols(*(name for name in tables if domains[name] != "class"))
        self.timed = ratio.symbols(*self.symbols, *[CLOCK] * (CLOCK not in tables))
        keys = {}
        for name, table in tables.items():
            if name.lower() in RESERVED:
                raise field.error(f'"{name}" is reserved, and cannot name a key')
            default = None
            if "default" in table:
                given, is_class = table["default"], domains[name] == "class"
                default = (
                    given.choice(CHOICES)
                    if is_class
                    else given.scalar(
                        self.timed if table["table"].value == "parameters" else self.symbols
                    )
                )
            optional = "optional" in table and table["optional"].flag()
            where = table["table"].choice(("parameters", "problem"))
            keys[name] = Key(where, domains[name], default, optional)
        return keys

    def key_of(self, field: Field | None, domain: str) -> str | None:
        names = [k for k, key in self.keys.items() if key.domain == domain and not key.optional]
        return None if field is None else field.one_of(names)

    def space(self, field: Field) -> Space:
        table = field.table(("side",), ("blocks", "copies"))
        maximise = table["side"].choice(("min", "max")) == "max"
        copies = table["copies"].name() if "copies" in table else None
        if "blocks" in table and isinstance(table["blocks"].value, int):
            return Space(maximise, table["blocks"].count(limits.BLOCKS), copies)
        return Space(maximise, self.key_of(table.get("blocks"), "count"), copies)

    def function(self, field: Field) -> Function:
        table = field.table(("space", "classes", "separable"), ("class_key",))
        classes = []
        for entry in table["classes"].items(len(CLASSES)):
            items = entry.items(3)
            kind = items[0].choice(CLASSES) if items else ""
            if not items or len(items) != 1 + len(CLASSES[kind].constants):
                raise entry.error("expected a class followed by its constants")
            classes.append((kind, tuple(item.scalar(self.symbols) for item in items[1:])))
        key = self.key_of(table.get("class_key"), "class")
        sorts = {CLASSES[kind].is_function for kind, _ in classes}
        if len(sorts) + (key is not None) != 1 or len(dict(classes)) < len(classes):
            raise field.error("expected distinct classes of functions, or of operators, or a key")
        space = table["space"].one_of(self.spaces)
        return Function(space, tuple(classes), key, table["separable"].flag())

    def coupling(self, field: Field) -> Coupling:
        table = field.table(("source", "target"), ("norm", "block_norm"))
        source, target = (table[end].one_of(self.spaces) for end in ("source", "target"))
        if self.spaces[source].maximise == self.spaces[target].maximise:
            raise field.error("a coupling joins a minimised space and a maximised one")
        if self.spaces[target].blocks:
            raise field.error("only the source of a coupling can have blocks")
        norms = (
            table[k].scalar(self.symbols) if k in table else None for k in ("norm", "block_norm")
        )
        return Coupling(source, target, *norms)

    def draw(self, field: Field) -> Draw:
        table = field.table((), ("space", "probabilities"))
        blocked = [name for name, space in self.spaces.items() if space.blocks]
        space = table["space"].one_of(blocked) if "space" in table else None
        if "probabilities" not in table:
            if space is None:
                raise field.error("a draw needs a space or probabilities")
            return Draw(space, None)
        items = table["probabilities"].items(limits.OUTCOMES)
        probabilities = tuple(item.scalar(self.symbols) for item in items)
        if sum(probabilities, ZERO) != 1:
            raise table["probabilities"].error("they do not add up to 1")
        return Draw(space, probabilities)

    def variable(self, field: Field) -> State:
        table = field.table(("space", "weight", "at_solution"))
        atoms = table["at_solution"].entries(limits.DECLARATIONS)
        return State(
            table["space"].one_of(self.spaces),
            table["weight"].scalar(self.symbols),
            {atom: entry.scalar(self.symbols) for atom, entry in atoms.items()},
        )

    def vector(self, field: Field, space: str | None) -> str:
        name = field.name()
        if field.value not in self.space_of:
            raise field.error(f'"{name}" is not defined before it is used')
        if space is not None and self.space_of[name] != space:
            raise field.error(f'"{name}" lies in {self.space_of[name]}, not in {space}')
        return name

    def combination(self, field: Field, space: str) -> Combination:
        return {
            self.vector(Field(name, field.path), space): entry.scalar(self.timed)
            for name, entry in field.entries(limits.TRACE_LINES).items()
        }

    def line(self, field: Field) -> Line:
        table = field.table(("name", "op", "of", "inputs"), ("step", "block", *_CHOICE))
        name, op = (
            table["name"].name(),
            table["op"].choice(("sum", "mask", "pick", *ORACLES, *TABLE_OPS)),
        )
        if name in self.space_of:
            raise field.error(f'"{name}" is defined twice')
        fields = table["inputs"].items(limits.OUTCOMES)
        block = table["block"].count(limits.ENUMERATED_BLOCKS) - 1 if "block" in table else None
        if block is not None and op != "mask":
            raise field.error("only a mask has a block")
        of, source, target, count = self.signature(
            op if block is None else "sum", table["of"], fields
        )
        stepped = op == "prox" or (op == "mirror" and of in self.functions)
        if len(fields) != count or ("step" in table) != (stepped or op in ERRORS):
            raise field.error(f"expected {count} input(s), and a step for a prox or an error only")
        inputs = tuple(self.combination(item, source) for item in fields)
        if op in ORACLES and not inputs[0]:
            raise field.error("an oracle needs an input")
        step = table["step"].scalar(self.timed) if "step" in table else ZERO
        if stepped and step == 0:
            raise field.error("the step of a prox must be positive")
        earlier = [self.lines[k] for each in inputs for k in each if k in self.lines]
        random = (op in ("mask", "pick", "entry") and block is None) or any(
            line.random for line in earlier
        )
        anew, informed = (key in table and table[key].flag() for key in _CHOICE)
        if (anew or informed) and op not in CHOOSING:
            raise field.error("only a call that can have several answers is anew or random")
        if informed and not self.draws:
            raise field.error("a random line needs a draw")
        return Line(
            name, op, of, inputs, step, target, random or informed, block, source, anew or informed
        )

    def signature(self, op: str, field: Field, inputs: list[Field]) -> tuple[str, str, str, int]:
        """What the line refers to, the spaces of its input and result, and its number of inputs."""
        if op in ("sum", *ERRORS):
            of = field.one_of(self.spaces)
            return of, of, of, 1
        if op == "mirror":
            of = field.one_of([*self.spaces, *self.functions])
            space = self.functions[of].space if of in self.functions else of
            return of, space, space, 2
        if op in ("prox", "grad", "lmo", "search"):
            of = field.one_of(self.functions)
            space = self.functions[of].space
            return of, space, space, max(len(inputs), 2) if op == "search" else 1
        if op in ("apply", "adjoint"):
            of = field.one_of(self.couplings)
            ends = (self.couplings[of].source, self.couplings[of].target)
            return (of, ends[0], ends[1], 1) if op == "apply" else (of, ends[1], ends[0], 1)
        draws = self.draws
        if op in TABLE_OPS:
            known = (
                [k for k, draw in draws.items() if draw.space in self.tables]
                if op == "entry"
                else self.tables
            )
            of = field.one_of(known)
            table, base = next(iter(self.tables.items()))
            return (of, base, table, 1) if op == "spread" else (of, table, base, 1)
        if op == "mask":
            of = field.one_of([name for name, draw in draws.items() if draw.space])
            return of, draws[of].space or "", draws[of].space or "", 1
        of = field.one_of([name for name, draw in draws.items() if draw.probabilities])
        names = [Field(name, item.path) for item in inputs for name in item.entries()]
        if not names:
            raise field.error("there is nothing to pick from")
        space = self.space_of[self.vector(names[0], None)]
        return of, space, space, len(draws[of].probabilities or ())
