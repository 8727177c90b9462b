"""The factor that the descent moves, with what L-BFGS remembers of its path."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.costs import ScaledCosts
from hpcqp.relaxations.triangle.descent import WORK_ARRAYS, descend
from hpcqp.relaxations.triangle.lanes import aligned_zeros, padded
from hpcqp.support.arrays import Floats, Integers


class Descent(NamedTuple):
    """Where some steps have led, in scaled costs. Neither number is a bound."""

    estimate: float  # the dual's value if y and mu were feasible
    penalty_term: float  # how far the augmented Lagrangian is below the estimate
    Y: Floats
    y: Floats
    mu: Floats
    weights: Floats = np.zeros((0, 0))  # of the products with rows


class Factor:
    def __init__(
        self, U: Floats, cut_curvature: float, least_spread: float, random: np.random.Generator
    ) -> None:
        self.U, self._cut_curvature, self._random = U, cut_curvature, random
        self._Y = aligned_zeros(padded(len(U)), padded(len(U)))
        self._pairs = np.zeros((0, 0, 0), np.float32)
        self._state = np.zeros(2 + 2 * tuning.REMEMBERED_STEPS)
        self.align(least_spread)

    def align(self, least_spread: float) -> None:
        """Turn V to its principal axes, which leaves Y alone, and lengthen its shortest columns.

        Unless `least_spread` is 0, columns are dropped or added, so
        that a few more are kept than are alive.
        """
        U, (m, old_width) = self.U, self.U.shape
        gram = U.T @ U
        old_spreads, axes, _ = lapack.ssyevd(gram[:-1, :-1])
        width = _width_for(old_spreads, m) if least_spread else old_width
        kept = min(width, old_width) - 1
        turn, spreads = np.zeros((old_width, width), np.float32), np.zeros(width, np.float32)
        turn[:-1, -1 - kept : -1], turn[-1, -1] = axes[:, -kept:], 1
        spreads[-1 - kept : -1], spreads[-1] = old_spreads[-kept:], gram[-1, -1]
        spreads = np.maximum(spreads, 1e-6)
        lengthened = np.maximum(spreads, least_spread)
        self._spreads = self._cut_curvature * lengthened

        pairs = self._pairs
        if pairs.shape[2] != width:
            self._allocate(m, width)
        if self._state[0]:
            self._pairs[:] = pairs @ turn
        self.U[:] = U @ (turn * np.sqrt(lengthened / spreads))
        if added := width - 1 - kept:
            self.U[:, :added] = self._random.normal(0, (least_spread / m) ** 0.5, (m, added))

    def _allocate(self, m: int, width: int) -> None:
        block = aligned_zeros(2 + WORK_ARRAYS + 2 * tuning.REMEMBERED_STEPS, padded(m), width)
        self.U, self._H = block[0, :m], block[1, :m]
        self._work, self._pairs = block[2 : 2 + WORK_ARRAYS], block[2 + WORK_ARRAYS :]
        self._V_transposed = aligned_zeros(width, padded(m))

    def descend(
        self, costs: ScaledCosts, cuts: Integers, mu: Floats, penalty: float, steps: int
    ) -> Descent:
        """The Y of the answer lasts until this factor's next descent."""
        layout, H, Y, m = costs.layout(cuts), self._H, self._Y, len(self.U)
        # A diagonal preconditioner. The cuts stiffen a column in proportion to its spread.
        np.multiply((penalty * layout.stiffness)[:, None], self._spreads, out=H)
        H += costs.curvatures[:, None]
        np.reciprocal(H, out=H)
        value, penalty_term, y, new_mu = descend(
            *(self.U, H, layout.terms, layout.pattern, layout.costs, mu),
            *(penalty * layout.penalties, self._pairs, self._state, self._work),
            *(self._V_transposed, Y, Y.reshape(-1), steps),
        )
        return Descent(value + penalty_term, penalty_term, Y[:m, :m], y, new_mu)


def fewest_columns(m: int) -> int:
    return min(padded(int(tuning.FEWEST_COLUMNS_PER_ROW * m) + 1), tuning.ENOUGH_COLUMNS)


def _width_for(spreads: Floats, m: int) -> int:
    alive = np.count_nonzero(spreads > tuning.ALIVE)
    wanted = int(alive * tuning.SPARE_SHARE) + tuning.SPARE_COLUMNS
    return max(
        min(padded(wanted), tuning.MOST_COLUMNS, padded(int(tuning.MOST_COLUMNS_PER_ROW * m))),
        fewest_columns(m),
    )
