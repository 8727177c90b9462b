"""The low-rank method on a box: unit rows, in single precision."""

import numpy as np

from hpcqp.relaxations.certificate import certify, certify_point
from hpcqp.relaxations.interface import Certificate, Monitor, Relaxed, Subproblem, WarmStart
from hpcqp.relaxations.stiffness import spectral_gap
from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.costs import ScaledCosts
from hpcqp.relaxations.triangle.factor import Descent, Factor
from hpcqp.relaxations.triangle.inheritance import bequeath, inherit
from hpcqp.relaxations.triangle.node import NodeSolver
from hpcqp.relaxations.triangle.rounds import bound_in_rounds
from hpcqp.relaxations.triangle.scores import sensitivity_scores, split_scores
from hpcqp.relaxations.triangle.thrift import coarsened
from hpcqp.support.arrays import Floats, Integers


def relax_triangle(sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> Relaxed:
    return bound_in_rounds(BoxSolver(sub, warm, monitor))


class BoxSolver(NodeSolver[Factor]):
    may_skip_bounds = True

    def _start(self, cost: Floats, warm: WarmStart | None) -> None:
        self._costs = ScaledCosts(cost)
        self.scale = self._costs.scale
        U, self.cuts, self.mu = inherit(self.sub, warm, self.scale, self.monitor.random)
        self.factor = Factor(U, tuning.CUT_CURVATURE, tuning.LEAST_SPREAD, self.monitor.random)
        self._penalty, self.softening = tuning.PENALTY, tuning.SOFTENING
        wanted = min(tuning.ROW_STEPS // len(cost), tuning.MOST_STEPS)
        self._steps_per_round = max(wanted, tuning.STEPS_PER_ROUND)
        self._credit = int(warm["credit"][0]) if warm and "credit" in warm else 0
        self._rounds, self._separation = 0, tuning.AT_THE_ROOT
        if not self.is_root:
            sizes = tuning.BELOW_THE_ROOT
            self._separation = sizes[max(size for size in sizes if size <= len(cost))]
        seconds = self._proof_seconds()
        is_slow = seconds > tuning.SLOW_PROOF_SECONDS
        self._is_hurried = is_slow and self.monitor.must_stop(2 * seconds)
        self.stall_window, self.awaited_lead = tuning.STALL_WINDOW, tuning.AWAITED_LEAD
        if warm and "rounds" in warm:
            self.patience = int(tuning.INHERITED_PATIENCE * warm["rounds"][0])
        if self._is_hurried:
            self.patience = tuning.MOST_ROUNDS

    def renew_cuts(self, round_number: int) -> None:
        """In a hurry, multipliers for new cuts would be too rough to help the bound."""
        if not self._is_hurried:
            super().renew_cuts(round_number)

    def descend(self, round_number: int) -> Descent:
        self._rounds += 1
        return super().descend(round_number)

    def settle_for_a_bound(self, stopped: bool) -> None:
        """No proof needs the bound of a node that is split, so most go without."""
        is_clearly_open = self.cutoff - self.now.estimate > tuning.CLEARLY_OPEN * self._resolution()
        if stopped or not (self._credit and self.may_skip_bounds and is_clearly_open):
            super().settle_for_a_bound(stopped)

    def _credit_of_children(self) -> int:
        """How many generations may go without a bound."""
        sub, monitor = self.sub, self.monitor
        if self.best is None:
            return max(self._credit - 1, 0)
        if self.is_root or len(sub.matrix) < tuning.FEWEST_ROWS_TO_SKIP or monitor.options.textbook:
            return 0
        if monitor.must_stop(self._proof_seconds()):
            return 0
        # Far from the cutoff, the run may well end at a limit, with such bounds as its answer.
        left = self.cutoff - self.now.estimate
        if left * len(sub.matrix) > tuning.FAR * abs(self.now.estimate):
            credit = 1
        else:
            credit = tuning.SKIPPED_GENERATIONS
        # Only a bound shows that a node is stiff.
        return 0 if spectral_gap(sub, self.best, monitor.cutoff) else credit

    def bequest(self, credit: int = 0) -> WarmStart:
        """With its own cuts, for the nearest certificate may be an ancestor's."""
        used = self.mu > 0
        multipliers = self.mu[used] * self.scale
        if 1e-25 < self.scale < 1e25:
            multipliers = multipliers.astype(np.float32)
        return bequeath(self.sub, self.factor.U, self.cuts[used], multipliers, credit, self._rounds)

    def _renewed(self, most_new: Integers, least_multiplier: float) -> tuple[Integers, Floats]:
        """A multiplier is small or not beside the weight of its cut."""
        weights = self._costs.layout(self.cuts).weights
        is_large = self.mu * weights.sum() > least_multiplier * len(weights) * weights
        self.mu = self.mu * is_large
        return super()._renewed(most_new, 0.0)

    def _looseness(self) -> float:
        """Near a corner of the box, even the violations that matter are small."""
        spread = float(np.mean(1 - np.square(self.now.Y[0])))
        return min(max(spread / tuning.USUAL_SPREAD, tuning.LEAST_LOOSENESS), 1.0)

    def _proof_stage(self, factor: Factor) -> Descent:
        """It ends early if the node can be closed, which costs far less to tell than to prove."""
        steps = -(-tuning.PROOF_STEPS // tuning.PROOF_PIECES)
        for _ in range(tuning.PROOF_PIECES - 1):
            now = self._soft_descent(factor, steps)
            room = now.estimate - (self.monitor.cutoff - self._constant) / self.scale
            if now.estimate < self.cutoff or self._costs.is_definite(
                self.cuts, now.mu, now.y, room
            ):
                return now
        return self._soft_descent(factor, steps)

    def offer_points(self) -> None:
        self._offer_roundings(self.factor.U[:, :-1], tuning.HYPERPLANES)

    def left_open(self, stopped: bool) -> Relaxed:
        if self.monitor.options.branching == "sensitivity":
            scores = sensitivity_scores(self.now.Y, self.now.y, self.cuts, self.mu)
        else:
            scores = split_scores(self.sub, self.now.Y, self.cuts, self.mu)
        credit = self._credit_of_children() if self.may_skip_bounds and not stopped else 0
        return Relaxed(self.best, scores, self.bequest(credit), complete=not stopped)

    def _resolution(self) -> float:
        return tuning.RESOLUTION * np.abs(self.now.y).sum()

    def _copy_of_factor(self) -> Factor:
        return Factor(
            self.factor.U,
            tuning.PROOF_CUT_CURVATURE,
            tuning.PROOF_LEAST_SPREAD,
            self.monitor.random,
        )

    def _descent(self, factor: Factor, penalty: float, steps: int) -> Descent:
        return factor.descend(self._costs, self.cuts, self.mu, penalty, steps)

    def _certificate(
        self, now: Descent, y: Floats, mu: Floats, v: Floats | None
    ) -> Certificate | None:
        if v is not None:
            return certify_point(self.sub, v, self.cuts, mu)
        if len(y) < tuning.FEWEST_THRIFTY_ROWS:
            return certify(self.sub, y, self.cuts, mu, self._costs.shares)
        lead = (now.estimate - self.cutoff) * self.scale
        loss = tuning.LEAF_LOSS * lead if lead > 0 else -tuning.OPEN_LOSS * lead
        cuts, costs = self.cuts, self._costs
        mu = coarsened(mu, costs.layout(cuts).weights, cuts, len(y), loss)
        return certify(self.sub, y, cuts, mu, costs.shares, is_hurried=self._is_hurried)
