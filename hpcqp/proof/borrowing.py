"""The BORROW rule: an ancestor's multipliers bound the face where one variable is at an end."""

from fractions import Fraction

import numpy as np

from hpcqp.proof.leaf import HEADROOM, ROUNDOFF, Factorised
from hpcqp.proof.rejection import require


class Lender:
    """f >= bound + |Rv|^2 at the points that count, and |Rv| >= |u'Rv| / |u| for any u at all."""

    @np.errstate(all="ignore")
    def __init__(self, leaf: Factorised) -> None:
        self._leaf, R = leaf, leaf.R
        require(len(R), "there are no multipliers to share in a box that is a point")
        basis = np.eye(len(R)) if leaf.space is None else leaf.space.basis
        try:
            self._duals = np.linalg.solve((R @ basis).T, basis.T)  # R' times column a is near e_a
        except np.linalg.LinAlgError:
            self._duals = np.zeros(R.shape)

    @np.errstate(all="ignore")  # an overflow leaves the bound as it was
    def bound(self, position: int, side: int) -> Fraction:
        """Where v[position] is `side`."""
        leaf, first = self._leaf, self._duals[:, 0]
        share = self._duals[:, position] @ first / (first @ first)
        u = self._duals[:, position] - share * first
        form, error = u @ leaf.R, len(u) * ROUNDOFF * np.abs(u) @ np.abs(leaf.R).sum(axis=1)
        if leaf.space is not None:  # any multiple of an equality may be taken away
            wanted = np.zeros(len(form))
            wanted[[0, position]] = -share, 1
            weights, E = leaf.space.weights(form - wanted), leaf.space.E
            form = form - weights @ E
            error += (len(E) + 8) * ROUNDOFF * np.abs(weights) @ np.abs(E).sum(axis=1)
        error += (len(form) + 8) * ROUNDOFF * np.abs(form).sum()
        others = np.abs(np.delete(form, [0, position])).sum()
        least = abs(form[0] + side * form[position]) - HEADROOM * (others + error)
        rise = least**2 / (u @ u) * (1 - 1e-9)
        is_usable = least > 1e-100 and u @ u > 1e-200 and rise < 1e300
        return leaf.bound + (Fraction(rise) if is_usable else 0)
