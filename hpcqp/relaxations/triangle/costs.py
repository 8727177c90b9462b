"""A node's costs as the descent wants them: scaled, padded, and with a weight for each row."""

import math

import numpy as np
from scipy.linalg import lapack

from hpcqp.relaxations.certificate import subtract_cuts
from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.lanes import aligned_zeros, padded
from hpcqp.relaxations.triangle.layout import Layout, lay_out
from hpcqp.support.arrays import Floats, Integers


class ScaledCosts:
    def __init__(self, cost: Floats) -> None:
        """`cost` is overwritten."""
        m, largest = len(cost), max(cost.max(), -cost.min()) or 1.0
        cost /= largest
        squares = np.einsum("ij,ij->i", cost, cost)
        typical = math.sqrt(max(squares[1:].sum() - squares[0], 0) / max(m - 1, 1) ** 2 + 1e-8)
        self.scale, self.matrix = largest * typical, aligned_zeros(padded(m), padded(m))
        np.multiply(cost, 1 / typical, out=self.matrix[:m, :m], casting="same_kind")

        lengths = np.sqrt(squares) / typical
        self.curvatures = (lengths + tuning.LEAST_CURVATURE).astype(np.float32)
        self.row_weights = np.clip(lengths / math.sqrt(m), tuning.LIGHTEST_ROW, tuning.HEAVIEST_ROW)
        self.shares = self.row_weights / self.row_weights.sum()  # of a shift of the diagonal
        self._filled: Integers | None = None
        if m >= tuning.FEWEST_THIN_ROWS and np.count_nonzero(self.matrix) < tuning.THIN * m * m:
            places = np.flatnonzero(self.matrix != 0)
            self._filled = places[places // padded(m) <= places % padded(m)]
        self._layout: Layout | None = None

    def layout(self, cuts: Integers) -> Layout:
        if self._layout is None or self._layout.cuts is not cuts:
            self._layout = lay_out(cuts, self.matrix, self.row_weights, self._filled)
            if not len(self._layout.pattern[0]):
                self._filled = None  # a node's cuts seldom get fewer
        return self._layout

    def is_definite(self, cuts: Integers, mu: Floats, y: Floats, shift: float) -> bool:
        """A guess, from rounded costs: whether S is, once y is lowered by `shift` in all."""
        m = len(y)
        S = self.matrix[:m, :m].astype(float)
        subtract_cuts(S, cuts, mu.astype(float))
        S.flat[:: m + 1] -= y - 0.98 * shift * self.shares
        return not lapack.dpotrf(S.T, lower=1, clean=0, overwrite_a=1)[1]
