"""A node's scaled data under rows, and the factor that moves in its equalities' null space."""

import math
from typing import NamedTuple

import numpy as np

from hpcqp.relaxations.interface import Rows
from hpcqp.relaxations.rows import tuning
from hpcqp.relaxations.rows.descent import descend
from hpcqp.relaxations.triangle.factor import Descent
from hpcqp.support.arrays import Flags, Floats, Integers


class Multipliers(NamedTuple):
    y: Floats
    cuts: Integers
    mu: Floats
    weights: Floats  # of the products, laid out as `partners` lists them


class ScaledRows:
    """Within the space where the equalities hold, costs have size 1 and rows length 1 at most."""

    def __init__(self, cost: Floats, rows: Rows, is_unit: Flags) -> None:
        space, m = rows.space, len(cost)
        self.base, self.is_unit = space.base, is_unit
        self.normals = np.ascontiguousarray(
            np.column_stack([np.zeros(len(space.E)), space.normals.T])
        )

        cost = space.restricted(space.restricted(cost).T)
        self.constant, cost[0, 0] = cost[0, 0], 0
        largest = np.abs(cost).max() or 1.0
        cost /= largest
        linear = tuning.LINEAR_SHARE * np.square(cost[0]).mean() / m
        typical = math.sqrt(np.square(cost[1:, 1:]).mean() + linear + 1e-8)
        self.scale, self.cost = (
            largest * typical,
            np.ascontiguousarray(cost + cost.T) / (2 * typical),
        )
        self.curvatures = (
            np.linalg.norm(self.cost[:, 1:], axis=1)
            + tuning.LINEAR_SHARE * np.abs(self.cost[0])
            + 0.1
        )

        B = space.restricted(rows.inequalities)
        least = 1e-3 * np.linalg.norm(rows.inequalities[:, 1:], axis=1)
        # The products of a row with much slack would be far stiffer than all else.
        least = np.maximum(least, B[:, 0] / tuning.MOST_SLACK)
        lengths = np.maximum(np.linalg.norm(B[:, 1:], axis=1), least)
        self.B = np.ascontiguousarray(B / lengths[:, None])
        paired = lengths[: max(tuning.MOST_PAIRED_ROWS, m)]
        # A weight in the user's units, times this, is one in the scaled units.
        self.weight_units = np.outer(lengths, np.append(np.ones(2 * m - 1), paired)) / self.scale


class RowsFactor:
    """V, with what L-BFGS remembers of its path."""

    def __init__(self, V: Floats, data: ScaledRows, cut_curvature: float) -> None:
        self.U, self._data, self._cut_curvature = V, data, cut_curvature
        self._pairs = np.zeros((2, tuning.REMEMBERED_STEPS, V.size))
        self._state = np.zeros(2 + tuning.REMEMBERED_STEPS)
        self.align(tuning.LEAST_SPREAD)

    def align(self, least_spread: float) -> None:
        """Turn V to its principal axes, shortest last, and put it back in the space exactly."""
        V, normals = self.U, self._data.normals
        spreads, axes = np.linalg.eigh(V[1:, 1:].T @ V[1:, 1:])
        spreads, turn = np.maximum(spreads[::-1], 1e-6), np.eye(V.shape[1])
        turn[1:, 1:] = axes[:, ::-1]
        if self._state[0]:
            by_row = self._pairs.reshape(-1, *V.shape)
            by_row[:] = by_row @ turn
        lengthened = np.maximum(spreads, least_spread)
        turn[1:, 1:] *= np.sqrt(lengthened / spreads)
        V = V @ turn
        V -= normals.T @ (normals @ V)
        V[0], V[1:, 0] = np.eye(1, V.shape[1]), V[1:, 0] + self._data.base
        self.U, self.spreads = V, np.append(V[:, 0] @ V[:, 0], lengthened)

    def descend(self, held: Multipliers, penalties: Floats, steps: int) -> Descent:
        """`penalties` are for the families of cuts, the diagonal and the products."""
        data, (y, cuts, mu, weights) = self._data, held
        stiffness = self._cut_curvature * self._stiffness(held, penalties)
        H = 1 / (data.curvatures[:, None] + stiffness[:, None] * self.spreads)
        value, penalty_term, Y, y, mu, weights = descend(
            *(self.U, data.cost, data.normals, data.B, data.is_unit, y, cuts, mu.astype(float)),
            *(weights, penalties, H, self._pairs, self._state, steps),
        )
        return Descent(value + penalty_term, penalty_term, Y, y, mu.astype(np.float32), weights)

    def _stiffness(self, held: Multipliers, penalties: Floats) -> Floats:
        """What the penalties of the binding cuts and products add to each row's curvature."""
        m, cuts, binding = len(self.U), held.cuts[held.mu > 0], held.weights > 0
        family = (cuts[:, 3] != 0).astype(int) + (cuts[:, 5] != 0) + (cuts[:, 7] != 0)
        shares = np.repeat(2 * (family + 1) * penalties[family], cuts.shape[1])
        total = np.bincount(np.abs(cuts).ravel(), shares, m + 1)[1:].astype(float)
        total[1:] += penalties[-1] * (
            binding[:, 1:m].sum(axis=0) + binding[:, m : 2 * m - 1].sum(axis=0)
        )
        return (total + penalties[-1] * binding.sum(axis=1) @ np.square(self._data.B)) / m
