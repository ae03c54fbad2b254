"""Concrete patterns of a sparse coupling, whose rows are touched by different numbers of blocks."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Rows:
    """What `A.rows(i)` is: for each member and each row, whether the block touches it."""

    touched: np.ndarray


@dataclass(frozen=True)
class Pattern:
    """`touches` has the axes of the population, the rows and the blocks. A row is a coordinate."""

    touches: np.ndarray

    @property
    def counts(self):
        """The numbers w_j."""
        return self.touches.sum(-1)

    def rows(self, block):
        return Rows(self.touches[..., block])

    def entries(self, sizes):
        """Where the matrix may differ from 0, if the blocks have these sizes."""
        return np.repeat(self.touches, sizes, axis=-1)


def bred(genes, name, rows, blocks, overlap):
    """Each row has its own number of blocks, from 1 to the overlap, and its own choice of them."""
    counts = 1 + np.rint((min(overlap, blocks) - 1) * genes.share((name, "counts"), rows, 1))
    ranks = genes((name, "pattern"), rows, blocks).argsort(-1).argsort(-1)
    return Pattern(ranks < counts)


def listed(rows, blocks):
    """From a certificate, which has for each row the blocks that touch it, counted from 1."""
    return Pattern(np.array([[[k + 1 in row for k in range(blocks)] for row in rows]]))


def faults(problem, name):
    """What keeps a coupling out of the class that its `overlap` declares."""
    source, target, *_ = problem.declared.couplings[name]
    pattern, overlap = problem.patterns.get(name), problem.declared.overlaps[name]
    if pattern is None or pattern.counts.shape[-1] != problem.size(target):
        yield f"{name} has no pattern for each row"
        return
    if pattern.counts.min() < 1 or pattern.counts.max() > overlap:
        yield f"a row of {name} is not touched by 1 to {overlap} blocks"
    if problem.couplings[name][~pattern.entries(problem.sizes[source])].any():
        yield f"{name} is not 0 outside its pattern"
