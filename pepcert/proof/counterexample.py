"""Evidence of divergence: a problem of the class on which the second moment grows geometrically.

Let one iteration be the random matrix T. If E[T' P T] - r P is positive semidefinite and
z0' P z0 > 0, then E[z_k' P z_k] >= r^k z0' P z0 by induction, so E |z_k|^2 grows at least as r^k.
P may be indefinite. That is what lets it be rational when the growing direction is not.
"""

from pepcert.exact.matrices import is_psd
from pepcert.proof.document import Document, require
from pepcert.proof.quadratic import read_matrix, read_quadratic

EVIDENCE = ("dimensions", "matrices", "form", "start")


def verify(document: Document) -> None:
    growth = document.claims("diverges", "growth")["growth"].number()
    evidence = document.evidence.table(EVIDENCE)
    problem = read_quadratic(
        document.scenario.setting, evidence["dimensions"], evidence["matrices"]
    )
    size = problem.state_size()
    form, start = read_matrix(evidence["form"], size, size), read_matrix(evidence["start"], size, 1)
    require(growth > 1, "the growth must be above 1")
    for failure in problem.failures():
        require(False, failure)
    require((start.transpose() * form * start)[0, 0] > 0, "the form is not positive at the start")
    excess = form * -growth
    for probability, matrix in problem.iteration():
        excess += matrix.transpose() * form * matrix * probability
    require(is_psd(excess.tolist()), "the second moment does not grow as claimed")
