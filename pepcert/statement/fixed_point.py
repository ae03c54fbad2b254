"""Why the solution may be moved to the origin.

The model shifts z* to 0 and tilts each function h by its subgradient s_h at z*. That leaves an
algorithm unchanged only if some state s* reproduces itself when every oracle answers as at the
solution: grad h(z*) = s_h and prox(z* + step s_h) = z*. (A nonconvex prox need not give that
answer; the shift uses only that the arguments match.) Without this check, `x <- x / 2` would be
proved to solve every problem. It is made on formal sums of z* and the s_h.

A finite sum's slopes at z* are their mean plus deviations, and a tilt takes both away. In a `noisy`
trace it takes only the mean away, so the deviations are left out here, and stay in the model.

A declared start must be the state's value at the solution, if the free variables are at theirs.

With `bounded_below` the model neither shifts nor tilts. The check then only says what each state
variable would tend to, and asks nothing of a start, or of what an error is relative to.
"""

from collections.abc import Iterator, Mapping, Sequence

from pepcert.exact.errors import InputError
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE, quoted
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Combination, Map, State
from pepcert.statement.formal import DEVIATIONS, Formal, FormalSum, Word, formal_outcomes, symbol
from pepcert.statement.operations.definition import NOTHING, Line, Oracle, Share
from pepcert.statement.trace import Trace, run


def _slopes(trace: Trace, space: str) -> dict[str, Scalar]:
    """The atom of each function and saddle term in the space, with its sign in the operator."""
    partials = {each.atom: each.sign for each in trace.partials(space)}
    return dict.fromkeys(trace.terms_of(space), ONE) | partials


class AtSolution(Formal):
    """Each oracle answers as at the solution, and notes how far its inputs are from those there."""

    def __init__(self, trace: Trace) -> None:
        self.trace: Trace = trace
        self.differences: list[FormalSum] = []
        #: In a space without another term the images of z* add up to zero, which gives the first.
        self.balanced: dict[Word, FormalSum] = {}
        for space in trace.spaces:
            has_terms = trace.functions_on(space) or any(trace.partials(space))
            pulls = () if has_terms else trace.coupled(space)
            if words := [w for p in pulls for w in self.image(p.map, p.coupling, symbol(p.other))]:
                self.balanced[words[0]] = dict.fromkeys(words[1:], -ONE)
        #: What `at_solution` can mention: the space for z*, a function for s_h, "A" and "A^T",
        #: and "grad_x phi" and "grad_y phi" for a saddle term.
        self.atoms = {space: self._atoms(space) for space in trace.spaces}

    def _atoms(self, space: str) -> dict[str, FormalSum]:
        trace = self.trace
        if space == trace.table:
            below, name = self._atoms(trace.base(space)), trace.finite_sum
            deviations: FormalSum = {} if trace.noisy else {DEVIATIONS: ONE}
            point = self.image(Map.COPIES, space, below[trace.base(space)])
            slope = self.image(Map.COPIES, space, below[name])
            return {space: point, name: slope | deviations}
        pulls, signs = list(trace.coupled(space)), _slopes(trace, space)
        known = {space: symbol(space)}
        known |= {p.atom: self.image(p.map, p.coupling, symbol(p.other)) for p in pulls}
        slopes = list(signs)
        known |= {name: symbol(name) for name in slopes[1:]}
        if slopes:  # the saddle operator vanishes at z*, which gives the first slope
            others = [(pull.sign, known[pull.atom]) for pull in pulls]
            others += [(signs[name], known[name]) for name in slopes[1:]]
            known[slopes[0]] = linear([(-signs[slopes[0]], linear(others))])
        return known

    def image(self, which: Map, of: str, vector: FormalSum) -> FormalSum:
        words = super().image(which, of, vector).items()
        return linear((c, self.balanced.get(word, {word: ONE})) for word, c in words)

    def oracle(self, op: Oracle, line: Line, inputs: Sequence[FormalSum]) -> FormalSum:
        atoms = self.atoms[line.space]

        def written(share: Share) -> FormalSum:
            return linear([(share.point, atoms[line.space]), (share.slope, atoms[line.of])])

        wanted, answer = op.at_solution(line.step, len(inputs))
        is_free = self.trace.bounded_below and answer == NOTHING
        for given, share in zip(inputs, wanted, strict=True):
            if share is not None and not is_free:
                self._equate(given, written(share))
        return written(answer)

    def partial(self, line: Line, x: FormalSum, y: FormalSum) -> FormalSum:
        for given, space in zip((x, y), line.sources, strict=True):
            self._equate(given, self.atoms[space][space])
        share = next(each for each in self.trace.partials(line.space) if each.saddle == line.of)
        return self.atoms[line.space][share.atom]

    def _equate(self, left: FormalSum, right: FormalSum) -> None:
        self.differences.append(linear([(ONE, left), (-ONE, right)]))

    def defects(self, at_solution: Mapping[str, Combination]) -> list[FormalSum]:
        """Return the differences that must all vanish. They are affine in `at_solution`."""
        trace, state, self.differences = self.trace, {}, []
        for name, variable in trace.state.items():
            known = self.atoms[variable.space]
            for atom in at_solution[name].keys() - known.keys():
                raise InputError(f"trace.state.{name}.at_solution: unknown {quoted(atom)}")
            state[name] = self.combined(variable.space, at_solution[name], known)
        if not trace.bounded_below:
            values = run(trace, self, state, None, trace.opening)
            for name, line in trace.start.items():
                self._equate(values[line], state[name])
        for outcome in formal_outcomes(trace):
            values = run(trace, self, state, outcome)
            for name, line in trace.next.items():
                self._equate(values[line], state[name])
            for space, line in trace.point.items():
                self._equate(values[line], self.atoms[space][space])
            for name in trace.own_residual:
                self._equate(values[name], {})
        return self.differences


def require_fixed_point(trace: Trace) -> None:
    """Refuse a trace whose `at_solution` is no fixed point with residual zero."""
    if any(AtSolution(trace).defects({k: state.at_solution for k, state in trace.state.items()})):
        raise InputError(
            "a solution of the problem is not a fixed point of the iteration with residual zero. "
            "There, each oracle must be asked at the solution; the step must use every term, "
            "and declare a stored vector with problem.invariant" + "".join(_further_causes(trace))
        )
    _ = trace.residual  # raises if the subgradient at the point cannot be formed


def _further_causes(trace: Trace) -> Iterator[str]:
    if trace.bounded_below:
        return
    if any(map(_is_relative, trace.lines.values())):
        yield ". A relative error or variance must be that of a vector which is 0 there"
    if trace.start:
        yield ". A start that is computed there must be the variable's value there"


def _is_relative(line: Line) -> bool:
    return isinstance(line.op, Oracle) and line.op.at_solution(line.step, 1) == ([NOTHING], NOTHING)


def plainest(trace: Trace, state: State) -> Combination:
    """Return `at_solution`, with no subgradient where gradients can stand for it.

    The subgradients and the images in a space add up to zero, so any multiple of that can be added.
    """
    signs, value = _slopes(trace, state.space), linear([(ONE, state.at_solution)])
    zero = signs | {pull.atom: pull.sign for pull in trace.coupled(state.space)}
    set_valued = {k for k in trace.terms_of(state.space) if not trace.functions[k].single_valued}
    without = (linear([(ONE, value), (-value[k] * signs[k], zero)]) for k in signs if k in value)
    options = [value, *without]
    return min(options, key=lambda option: (len(set_valued & option.keys()), len(option)))


def tends_to_solution(trace: Trace, name: str) -> bool:
    """Whether that state variable's value at the solution is the solution itself."""
    variable = trace.state[name]
    return variable.space != trace.table and plainest(trace, variable) == {variable.space: ONE}
