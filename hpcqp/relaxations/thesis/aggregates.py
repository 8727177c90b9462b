"""Thousands of valid inequalities as a few constraints, each the weighted mean of a group."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hpcqp.relaxations.certificate import NO_CUTS
from hpcqp.relaxations.interface import Certificate, Rows
from hpcqp.support.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Aggregates:
    """Groups of clique cuts and then, if there are any, one of products with inequalities."""

    cuts: Integers  # as in a certificate
    groups: Integers  # of each cut
    shares: Floats  # of each cut in its group
    matrices: Floats  # a B for each group, which requires <B, X> >= 0
    product_shares: Floats | None = None  # a table, as `certify_with_rows` takes it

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


def with_products(aggregates: Aggregates, chosen: Certificate, rows: Rows) -> Aggregates:
    """One more group, of a certificate's products with inequalities."""
    from hpcqp.relaxations.rows.certificate import partners

    B, m = rows.inequalities, len(chosen.diagonal)
    if not len(chosen.products):
        return aggregates
    first, second, position = chosen.products.T
    place = np.zeros(rows.inequality_numbers.max() + 1, int)
    place[rows.inequality_numbers] = np.arange(len(B))
    of_box = np.where(position < 0, m - 2 - position, np.maximum(position - 1, 0))
    table = np.zeros((len(B), 2 * m - 1 + len(B)))
    table[place[first], np.where(second < 0, of_box, 2 * m - 1 + place[second])] = (
        chosen.product_weights
    )
    half = B.T @ (table @ partners(B)) / 2
    size = np.abs(half + half.T).sum() or 1.0
    matrices = np.concatenate([aggregates.matrices.reshape(-1, m, m), [(half + half.T) / size]])
    return replace(aggregates, matrices=matrices, product_shares=table / size)
