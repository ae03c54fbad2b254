"""A mirror step from x along d: a minimiser u of step g + <d, .> + D_h(., x), for the kernel h.

Its optimality condition is grad h(u) = grad h(x) - d - step v, where v is a subgradient of g at u.
Without a function g the step is 0. The kernel is not tilted. The tilts of d and of v cancel, if d
is -step v* at the solution. `model.kernel` has what is known of h.
"""

from collections.abc import Sequence

from pepcert.exact.forms import Parts, minus, mix
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Declarations
from pepcert.statement.needs import Need
from pepcert.statement.operations.definition import POINT, Line, Model, Oracle, Share, Signature


class _MirrorStep(Oracle):
    name, words, parameter = "mirror", "a mirror step", "step"
    needs = (*Oracle.needs, Need.ONE_SPACE, Need.KERNELS_NAME, Need.SOLUTION, Need.FUNCTION)
    has_ties = has_kernel = True

    def signature(self, declared: Declarations) -> Signature:
        return {**{k: (k, k) for k in declared.spaces}, **super().signature(declared)}

    def arity(self, declared: Declarations, of: str, given: int) -> int:
        return 2

    def at_solution(self, step: Scalar, count: int) -> tuple[Sequence[Share], Share]:
        return [POINT, Share(ZERO, -step)], POINT

    def answer(self, model: Model, line: Line, inputs: Sequence[Parts]) -> Parts:
        pull = minus(model.kernel_slope(line, inputs[0], is_start=True), inputs[1])
        end = model.new_vector(line, inputs)
        slope = model.kernel_slope(line, end, is_start=False, known=() if line.step else pull)
        if line.step:
            model.add_sample(line, end, mix((ONE / model.setting(line.step), minus(pull, slope))))
        return end


MIRROR = _MirrorStep()
