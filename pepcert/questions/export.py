"""Can a proof assistant check this, so that pepcert need not be trusted?"""

from collections.abc import Collection

from flint import fmpq

from pepcert.coq.every import EveryFile
from pepcert.coq.horizon import HorizonFile
from pepcert.coq.lyapunov import point_file
from pepcert.coq.reduction import is_reducible
from pepcert.coq.scope import require_covered
from pepcert.coq.theorem import TheoremFile
from pepcert.exact import limits
from pepcert.exact.errors import InputError
from pepcert.exact.fields import Field
from pepcert.exact.numbers import quoted
from pepcert.exact.ratio import Ratio
from pepcert.files.certificates import CertificateSource, load_certificate, reading, verified
from pepcert.model.layout import Layout
from pepcert.proof.bound import Bound
from pepcert.proof.every import EveryBound
from pepcert.proof.point import PointProof
from pepcert.proof.theorem import Theorem
from pepcert.statement.claim import Claim
from pepcert.statement.proposition import Proposition

FORMATS = ("coq",)


def export(
    certificate: CertificateSource,
    *,
    format: str = "coq",
    blocks: int | None = None,
    budget: float = 1,
) -> str:
    """The claim and its proof, as a file for Coq. An invalid one raises `InvalidProofError`.

    A decrease or a rate for any number of blocks is stated for every number, unless `blocks`
    chooses one. A bound, or a theorem with a finite sum or with several spaces that have blocks,
    is always stated for one number. That is `blocks`, or else the scenario's.
    """
    Field(format, "format").choice(FORMATS)
    loaded = load_certificate(certificate)
    with reading(loaded, budget):
        claim = verified(loaded)
    if not isinstance(claim, PointProof | Bound | EveryBound | Theorem):
        raise InputError(
            "the export to Coq covers a decrease, a rate, a bound or a theorem; "
            f"this certificate's kind is {quoted(loaded.to_dict()['kind'])}"
        )
    require_covered(claim, _layouts(claim))
    counts = _counts(claim, blocks)
    if isinstance(claim, Theorem):
        if blocks is None and (space := _unlisted(claim.cases[0].proof.model.layout, counts)):
            return TheoremFile(claim, {}, claim.proposition.example, space).text()
        return TheoremFile(claim, counts, _example(claim.proposition, counts)).text()
    if isinstance(claim, EveryBound):
        return EveryFile(claim, counts, _example(claim.proposition, counts)).text()
    if isinstance(claim, PointProof):
        return point_file(claim, _unlisted(claim.proof.model.layout, counts)).text()
    assert claim.horizon.iterations is not None
    return HorizonFile(claim, claim.horizon.iterations).text()


def _layouts(claim: PointProof | Bound | EveryBound | Theorem) -> list[Layout]:
    if isinstance(claim, PointProof):
        return [claim.proof.model.layout]
    if isinstance(claim, Theorem):
        return [case.proof.model.layout for case in claim.cases]
    steps = claim.steps if isinstance(claim, Bound) else claim.cases[0].steps
    return [step.layout for step in steps]


def _unlisted(layout: Layout, symbols: Collection[str]) -> str:
    """The space to state as a whole, if its blocks are counted by a symbol or are too many to list.

    It is empty if the blocks are to be listed. `symbols` are those that count something.
    """
    if not is_reducible(layout):
        return ""
    ((name, space),) = ((k, each) for k, each in layout.trace.spaces.items() if each.blocks)
    if space.blocks in symbols:
        return name
    if isinstance(layout.setting.blocks(name), Ratio):
        return ""
    return name if layout.setting.block_count(name) > limits.EXPORTED_BLOCKS else ""


def _example(given: Proposition, counts: dict[str, fmpq]) -> dict[str, fmpq]:
    """Values with those counts at which the hypotheses hold. Else Coq would prove nothing."""
    example = given.example | counts
    if given.broken(example) is None:
        return example
    free = [name for name in example if name not in counts]
    if broken := given.broken(example, free):
        cause = f"the hypothesis {quoted(broken.what)} fails"
    else:
        from pepcert.search.theorems.sampling import Sampler  # it needs NumPy

        found = Sampler(given.conditions, counts).entered(example, free)
        if found is not None and not given.broken(found) and found | counts == found:
            return found
        cause = "no values were found at which all the hypotheses hold"
    fixed = ", ".join(f"{name} = {count}" for name, count in counts.items())
    raise InputError(f"with {fixed}, {cause}; choose another number of blocks")


def _counts(claim: Claim, blocks: int | None) -> dict[str, fmpq]:
    """A value for each symbol that is a whole number: the scenario's, or else `blocks`.

    Where some of them are numbers of blocks, `blocks` stands only for those.
    """
    trace = claim.scenario.trace
    keys = trace.keys
    names = [k for k in claim.domain.symbols if k in keys and keys[k].domain == "count"]
    counts = {name: fmpq(str(claim.scenario.setting.values[name])) for name in names}
    if blocks is None:
        return counts
    if not names:
        raise InputError("blocks: only a theorem for any number of blocks or terms leaves a choice")
    sizes = [name for name in names if any(name == each.blocks for each in trace.spaces.values())]
    chosen = fmpq(Field(blocks, "blocks").count(limits.BLOCKS))
    return counts | dict.fromkeys(sizes or names, chosen)
