"""Thousands of clique cuts as a few constraints, each the weighted mean of a group of them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hpcqp.relaxations.certificate import NO_CUTS
from hpcqp.support.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Aggregates:
    cuts: Integers  # as in a certificate
    groups: Integers  # of each cut
    shares: Floats  # of each cut in its group
    matrices: Floats  # a B for each group, which requires <B, X> >= 0

    def __len__(self) -> int:
        return len(self.matrices)

    def totals(self, multipliers: Floats) -> Floats:
        """Each group's multiplier, from those of the cuts."""
        return np.bincount(self.groups, multipliers).astype(float)

    def spread(self, multipliers: Floats) -> Floats:
        """Each cut's multiplier, from those of the groups."""
        return np.maximum(multipliers, 0)[self.groups] * self.shares


NO_AGGREGATES = Aggregates(NO_CUTS, np.zeros(0, int), np.zeros(0), np.zeros((0, 1, 1)))


def aggregated(cuts: Integers, weights: Floats, m: int) -> Aggregates:
    """Two groups for each size of cut: the lighter cuts and the heavier ones."""
    if not len(cuts):
        return NO_AGGREGATES
    sizes = np.count_nonzero(cuts, axis=1)
    groups = np.unique(sizes + (weights > np.median(weights)), return_inverse=True)[1]
    totals = np.bincount(groups, weights)
    shares = weights / totals[groups]

    cut, place = np.nonzero(cuts)
    entries = cuts[cut, place]
    signs = sparse.csr_array((np.sign(entries), (cut, np.abs(entries) - 1)), (len(cuts), m), float)
    matrices = np.empty((len(totals), m, m))
    for group, matrix in enumerate(matrices):
        own = shares * (groups == group)
        matrix[:] = (signs.T @ (signs * own[:, None])).toarray() / 2
        np.fill_diagonal(matrix, 0)
        matrix[0, 0] = own @ (sizes - 1) / 2
    return Aggregates(cuts, groups, shares, matrices)
