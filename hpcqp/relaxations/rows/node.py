"""The moves of the low-rank method on a node with rows. It works in double precision."""

import numpy as np

from hpcqp.relaxations.interface import Certificate, Monitor, Relaxed, Subproblem, WarmStart
from hpcqp.relaxations.rows import tuning
from hpcqp.relaxations.rows.certificate import certify_stationary_point, certify_with_rows
from hpcqp.relaxations.rows.exclusion import excluded_ends
from hpcqp.relaxations.rows.factor import Multipliers, RowsFactor, ScaledRows
from hpcqp.relaxations.rows.inheritance import bequeath, inherit
from hpcqp.relaxations.rows.products import violated_products
from hpcqp.relaxations.triangle import tuning as box_tuning
from hpcqp.relaxations.triangle.factor import Descent
from hpcqp.relaxations.triangle.node import NodeSolver
from hpcqp.relaxations.triangle.rounds import bound_in_rounds
from hpcqp.support.arrays import Floats, Integers


def relax_rows(sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> Relaxed:
    return bound_in_rounds(RowsSolver(sub, warm, monitor))


class RowsSolver(NodeSolver[RowsFactor]):
    settled, fewest_allowed_rounds = tuning.SETTLED, tuning.FEWEST_ALLOWED_ROUNDS

    def _start(self, cost: Floats, warm: WarmStart | None) -> None:
        sub = self.sub
        assert sub.rows is not None
        self._data = data = ScaledRows(cost, sub.rows, sub.concave)
        self._constant += data.constant
        self.scale = data.scale
        V, held = inherit(sub, warm, data, self._squares, self.monitor.random)
        self._y, self.cuts, self.mu, self._weights = held
        self._separation = tuning.AT_THE_ROOT if self.is_root else tuning.BELOW_THE_ROOT
        self.factor = RowsFactor(V, data, tuning.CUT_CURVATURE)
        continuous = 1 - sub.concave[1:].mean()
        self._penalty, self._diagonal_share, self._product_share = (
            float(np.interp(continuous, (0, 1), pair))
            for pair in (tuning.PENALTY, tuning.DIAGONAL_SHARE, tuning.PRODUCT_SHARE)
        )
        self._steps_per_round = round(float(np.interp(continuous, (0, 1), tuning.STEPS_PER_ROUND)))
        self._stiffening = 1.0
        self._last: tuple[Certificate | None, Floats] = None, self._weights

    def wants_points(self, round_number: int) -> bool:
        """A feasible point costs more than on a box, and the first rounds are far from one."""
        return round_number in (tuning.ROOT_ROUNDINGS if self.is_root else tuning.ROUNDINGS)

    def offer_points(self) -> None:
        self._offer_roundings(self.factor.U, box_tuning.HYPERPLANES // (2 if self.is_root else 4))

    def _scores(self) -> Floats:
        sub, Y = self.sub, self.now.Y
        errors = Y - np.outer(Y[0], Y[0])
        costs = sub.matrix - np.diag(self._squares)
        own = np.abs(costs * errors).sum(axis=1) + tuning.FLOOR * np.abs(costs[:, 1:]).sum(axis=1)
        # A binary variable matters through the equalities too, and a continuous one even at an end.
        within = self.scale * np.abs(self._data.cost * errors).sum(axis=1) + tuning.FLOOR * own
        undecided = 1.001 - np.minimum(np.abs(Y[0]), 1)
        return np.where(sub.concave, within * undecided, box_tuning.CONVEX_DISCOUNT * own)[1:]

    def left_open(self, stopped: bool) -> Relaxed:
        sub, scores, (certificate, weights) = self.sub, self._scores(), self._last
        exclusions = None
        if certificate is not None and not (stopped or self.monitor.options.textbook):
            exclusions = excluded_ends(sub, certificate, weights, self.monitor.cutoff)
        if exclusions is not None:
            scores[np.searchsorted(sub.variables, exclusions.variables)] = 0
        return Relaxed(self.best, scores, bequeath(sub, self.factor), not stopped, exclusions)

    def _renewed(self, most_new: Integers, least_multiplier: float) -> tuple[Integers, Floats]:
        """With many products of two bounds: on a simplex nearly all of them bind, each a little."""
        products = violated_products(
            self.now.Y, ~self.sub.concave, int(tuning.PRODUCTS_PER_ROW * len(self._y))
        )
        mark = np.float32(2 * least_multiplier + 1e-30)  # so that those which are new are kept
        self.cuts = np.concatenate([self.cuts, products])
        self.mu = np.append(self.mu, np.full(len(products), mark))
        cuts, mu = super()._renewed(most_new, least_multiplier)
        return cuts, np.where(mu == mark, np.float32(0), mu)

    def descend(self, round_number: int) -> Descent:
        if round_number:
            # Near a corner the products are small, and need a stiffer penalty to be felt.
            Y = self.now.Y
            distances = (1 + Y.diagonal() - 2 * np.abs(Y[0]))[~self.sub.concave]
            if len(distances):
                wanted = np.clip(
                    tuning.CORNER / (distances.mean() + 1e-9), 1, tuning.MOST_STIFFENING
                )
                self._stiffening = min(float(wanted), self._stiffening * tuning.STIFFENING_RATE)
        return super().descend(round_number)

    def _resolution(self) -> float:
        return tuning.RESOLUTION * len(self._y)

    def _copy_of_factor(self) -> RowsFactor:
        return RowsFactor(self.factor.U, self._data, tuning.PROOF_CUT_CURVATURE)

    def _descent(self, factor: RowsFactor, penalty: float, steps: int) -> Descent:
        diagonal = self._diagonal_share if factor is self.factor else tuning.PROOF_DIAGONAL_SHARE
        shares = np.array([*box_tuning.PENALTY_SHARES, diagonal, self._product_share])
        shares[0] *= self._stiffening
        return factor.descend(
            Multipliers(self._y, self.cuts, self.mu, self._weights), penalty * shares, steps
        )

    def _adopt(self, now: Descent) -> None:
        self._y, self.mu, self._weights = now.y, now.mu, now.weights

    def _certificate(
        self, now: Descent, y: Floats, mu: Floats, v: Floats | None
    ) -> Certificate | None:
        weights = now.weights / self._data.weight_units
        if v is not None:
            return certify_stationary_point(self.sub, v, y, self.cuts, mu, weights)
        self._last = certify_with_rows(self.sub, y, self.cuts, mu, weights), weights
        return self._last[0]
