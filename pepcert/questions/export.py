"""Can a proof assistant check this, so that pepcert need not be trusted?"""

from pepcert.exact.errors import InputError
from pepcert.exact.fields import Field
from pepcert.files.certificates import CertificateSource, load_certificate, reading, verified
from pepcert.proof.point import PointProof
from pepcert.report.coq.lyapunov import LyapunovFile
from pepcert.report.coq.method import require_covered
from pepcert.statement.conclusions import DECREASE

FORMATS = ("coq",)
_MOST_BLOCKS = 3


def export(certificate: CertificateSource, *, format: str = "coq", budget: float = 1) -> str:
    """The claim and its proof, as a file for Coq. An invalid one raises `InvalidProofError`.

    A proof in the symmetric model is searched again with every block listed. That needs the
    solvers, and the file states the constant that this search proves.
    """
    Field(format, "format").choice(FORMATS)
    loaded = load_certificate(certificate)
    with reading(loaded, budget):
        claim = verified(loaded)
    if not isinstance(claim, PointProof):
        raise InputError("the export to Coq covers only a decrease or a rate at one point")
    require_covered(claim.setting)
    if claim.proof.model.layout.name != "enumerated":
        claim = _enumerated(claim)
    return LyapunovFile(claim.scenario, claim.proof).text()


def _enumerated(claim: PointProof) -> PointProof:
    if max(map(claim.setting.block_count, claim.scenario.trace.spaces)) > _MOST_BLOCKS:
        raise InputError(f"the export to Coq takes a symmetric proof up to {_MOST_BLOCKS} blocks")
    from pepcert.questions.certify import certify
    from pepcert.questions.rate import rate

    ask = certify if claim.conclusion is DECREASE else rate
    found = ask(claim.scenario, model="enumerated")._claim
    if not isinstance(found, PointProof):
        raise InputError("no proof with every block listed was found, which the export needs")
    return found
