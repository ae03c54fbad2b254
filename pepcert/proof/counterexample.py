"""Evidence of divergence: a problem of the class on which the second moment grows geometrically.

Let one iteration be the random matrix T. If E[T' P T] - r P is positive semidefinite and
z0' P z0 > 0, then E[z_k' P z_k] >= r^k z0' P z0 by induction, so E |z_k|^2 grows at least as r^k.
P may be indefinite. That is what lets it be rational when the growing direction is not.

With copies of one block, P is about means and deviations, and the start has equal blocks.
"""

from pepcert.exact.errors import require
from pepcert.exact.matrices import is_psd
from pepcert.proof.document import Document
from pepcert.proof.quadratic import read_matrix, read_quadratic, selector, times
from pepcert.statement.claim import Claim


class Counterexample(Claim):
    """A quadratic problem, with the form P and the start."""

    verdict = "diverges"
    _GROWS = "${E} {norm_k}$ grows: it is at least a positive multiple of ${value}^{k}$"
    words = (("shown", f"on this problem of the class, {_GROWS}"),)

    def __init__(self, document: Document) -> None:
        super().__init__(document.scenario)
        growth = document.claims(self.verdict, "growth")["growth"].number()
        self.value = self.numbers["growth"] = growth
        later = ("copies", "patterns")[: document.format - 1]  # one came with each format
        evidence = document.evidence.table(("dimensions", "matrices", "form", "start"), later)
        self.problem = read_quadratic(self.setting, evidence)
        size = self.problem.state_size()
        self.form = read_matrix(evidence["form"], size, size)
        self.start = read_matrix(evidence["start"], self.problem.state_size(deviations=False), 1)

    def verify(self) -> None:
        require(self.numbers["growth"] > 1, "the growth must be above 1")
        for failure in self.problem.failures():
            require(False, failure)
        form, means = self.form, self.start.nrows()
        apart = ((i, j) for i in range(means) for j in range(means, form.nrows()))
        is_mixed = any(form[i, j] or form[j, i] for i, j in apart)
        require(not is_mixed, "the form mixes means and deviations")
        start = times(selector(range(means), form.nrows()).transpose(), self.start)
        at_start = times(start.transpose(), form, start)[0, 0]
        require(at_start > 0, "the form is not positive at the start")
        excess = form * -self.numbers["growth"]
        for probability, matrix in self.problem.iteration():
            excess += times(matrix.transpose(), form, matrix) * probability
        require(is_psd(excess.tolist()), "the second moment does not grow as claimed")
