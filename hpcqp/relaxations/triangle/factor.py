"""The factor that the descent moves, with what L-BFGS remembers of its path."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.descent import descend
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
    def __init__(self, U: Floats, cut_curvature: float) -> None:
        self.U, self._cut_curvature = U, cut_curvature
        self._pairs = np.zeros((2, tuning.REMEMBERED_STEPS, U.size), U.dtype)
        self._state = np.zeros(2 + 2 * tuning.REMEMBERED_STEPS)
        self.align(tuning.LEAST_SPREAD)

    def align(self, least_spread: float) -> None:
        """Turn V to its principal axes, which leaves Y alone, and lengthen its shortest columns."""
        U, width = self.U, self.U.shape[1]
        gram = U.T @ U
        turn = np.eye(width, dtype=U.dtype)
        spreads, turn[:-1, :-1], _ = lapack.ssyevd(gram[:-1, :-1])
        spreads = np.maximum(np.append(spreads, gram[-1, -1]), 1e-6)
        if self._state[0]:
            by_row = self._pairs.reshape(-1, len(U), width)
            by_row[:] = by_row @ turn
        lengthened = np.maximum(spreads, least_spread)
        self.U = U @ (turn * np.sqrt(lengthened / spreads))
        self._spreads = (self._cut_curvature * lengthened).astype(U.dtype)

    def descend(
        self, cost: Floats, cuts: Integers, mu: Floats, penalty: float, steps: int
    ) -> Descent:
        penalties = np.multiply(penalty, tuning.PENALTY_SHARES)
        value, penalty_term, Y, y, new_mu = descend(
            self.U, cost, cuts, mu, penalties, self._spreads, self._pairs, self._state, steps
        )
        return Descent(value + penalty_term, penalty_term, Y, y, new_mu)
