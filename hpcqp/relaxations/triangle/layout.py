"""A set of cuts, laid out for the descent."""

from typing import NamedTuple

import numpy as np

from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.cuts import FAMILIES
from hpcqp.relaxations.triangle.terms import Terms, cut_terms
from hpcqp.relaxations.triangle.thin import DENSE, Pattern, thinned
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel


class Layout(NamedTuple):
    cuts: Integers
    terms: Terms
    penalties: Floats  # of each cut, for a penalty of 1
    weights: Floats  # of each cut: how heavy its rows are
    stiffness: Floats  # what those penalties add to each row's curvature
    pattern: Pattern
    costs: Floats  # flat: the padded matrix, or its entries in the pattern


def lay_out(cuts: Integers, cost: Floats, row_weights: Floats, filled: Integers | None) -> Layout:
    """`filled` are the places of the costs in the upper triangle, if those are few."""
    terms, penalties, weights, stiffness = _weighed(
        cuts, row_weights, np.array(tuning.PENALTY_SHARES)
    )
    thin = None if filled is None else thinned(terms, cost, filled)
    return Layout(cuts, terms, penalties, weights, stiffness, *(thin or (DENSE, cost.reshape(-1))))


@kernel("(i2[:, ::1], f8[::1], f8[::1])")
def _weighed(
    cuts: Integers, row_weights: Floats, shares: Floats
) -> tuple[Terms, Floats, Floats, Floats]:
    """A cut weighs the harmonic mean of its rows, for the lightest give way first."""
    m, terms = len(row_weights), cut_terms(cuts)
    penalties, weights = np.empty(len(cuts), np.float32), np.empty(len(cuts), np.float32)
    stiffness, lightness = np.empty(m, np.float32), np.empty(m, np.float32)
    for i in range(m):
        stiffness[i], lightness[i] = 0, 1 / row_weights[i]
    (rows, _, starts), at = terms, np.uint64(0)
    for family in range(FAMILIES):
        size = np.uint64(3 + 2 * family)
        for t in range(starts[family], starts[family + 1]):
            light = np.float32(0)
            for a in range(at, at + size):
                light += lightness[rows[a]]
            weights[t] = size / light
            penalties[t] = shares[family] * weights[t]
            added = np.float32((size - 1.0) / m) * penalties[t]
            for a in range(at, at + size):
                stiffness[rows[a]] += added
            at += size
    return terms, penalties, weights, stiffness
