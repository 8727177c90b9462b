"""The moves of the low-rank method on one node."""

import math
import time

import numpy as np

from hpcqp.relaxations.certificate import certify, certify_point
from hpcqp.relaxations.convex import active_set_descent
from hpcqp.relaxations.interface import Certificate, Monitor, Subproblem, WarmStart
from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.factor import Descent, Factor
from hpcqp.relaxations.triangle.inheritance import inherit
from hpcqp.relaxations.triangle.separation import renew_cuts

_GRACE_SECONDS = 0.2  # that a last proof may run past a stop
_EIGENVALUE_SECONDS = 1.5e-10  # times m^3, on a slow core


class NodeSolver:
    """The iterates of one node. They work on scaled costs in single precision; bounds do not."""

    def __init__(self, sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> None:
        self._sub, self._monitor, self._is_root = sub, monitor, warm is None
        # On a concave row Y_ii = 1, so its square is a constant.
        self._squares = np.where(sub.concave, sub.matrix.diagonal(), 0)
        self._constant = sub.constant + self._squares.sum()
        cost = sub.matrix - np.diag(self._squares)
        largest = np.abs(cost).max() or 1.0
        cost /= largest
        typical = math.sqrt(np.square(cost[1:, 1:]).mean() + 1e-8)
        self.scale, self._cost = largest * typical, (cost / typical).astype(np.float32)

        U, self.cuts, self.mu = inherit(sub, warm, self.scale, monitor.random)
        self.factor = Factor(U, tuning.CUT_CURVATURE)
        self.best: Certificate | None = None
        self._penalty, self._least_violation = tuning.PENALTY, tuning.LEAST_VIOLATION
        # Processor time, so that one stall of a busy machine cannot end a run early.
        self._step_seconds = self._renewal_seconds = 0.0

    @property
    def cutoff(self) -> float:
        """What the estimate must reach, in scaled costs, as far as single precision can tell."""
        resolution = tuning.RESOLUTION * np.abs(self.now.y).sum() * self.scale
        goal = min(self._monitor.cutoff, self._monitor.incumbent - resolution)
        return (goal - self._constant) / self.scale

    @property
    def is_closed(self) -> bool:
        return self.best is not None and self.best.bound >= self._monitor.cutoff

    def descend(self, round_number: int) -> Descent:
        started, steps = time.thread_time(), tuning.STEPS_PER_ROUND
        if round_number and round_number % tuning.ROUNDS_PER_ALIGNMENT == 0:
            self.factor.align(tuning.LEAST_SPREAD)
        self.now = self.factor.descend(self._cost, self.cuts, self.mu, self._penalty, steps)
        self.mu = self.now.mu
        self._step_seconds = (time.thread_time() - started) / steps
        return self.now

    def renew_cuts(self, round_number: int) -> None:
        started, m = time.thread_time(), len(self._cost)
        most_new = [
            int(per_row * m) * (m >= size and (round_number >= first or not self._is_root))
            for size, per_row, first in zip(
                (3, 5, 7), tuning.NEW_CUTS_PER_ROW, tuning.FIRST_ROUNDS, strict=True
            )
        ]
        mean_multiplier = float(self.mu.sum()) / max(len(self.mu), 1)
        fineness = self._least_violation / tuning.LEAST_VIOLATION
        self.cuts, self.mu = renew_cuts(
            self.now.Y,
            self.cuts,
            self.mu,
            np.array(most_new),
            self._monitor.random.random(int(tuning.SEEDS_PER_CUT * sum(most_new[1:]))),
            self._least_violation,
            tuning.LEAST_MULTIPLIER * mean_multiplier * fineness,
        )
        if len(self.mu) - np.count_nonzero(self.mu) <= m // 8:
            self._least_violation = max(self._least_violation / 2, tuning.RESOLUTION)
        self._renewal_seconds = time.thread_time() - started

    def offer_points(self) -> None:
        """Row 0 of Y, and the signs of V's rows along some random directions."""
        V = self.factor.U[:, :-1]
        normals = self._monitor.random.standard_normal((tuning.HYPERPLANES, V.shape[1]), V.dtype)
        points = np.sign(normals @ V.T)
        points *= points[:, :1]
        points[0] = self.now.Y[0]
        self._monitor.offer(points)

    def try_to_close(self) -> None:
        """Straight after a round the bound trails the estimate badly, because the penalty is stiff.

        More steps on a copy, with the same multipliers and a softer penalty, bring it close.
        """
        factor = Factor(self.factor.U, tuning.PROOF_CUT_CURVATURE)
        reached = -math.inf
        for stage in range(tuning.PROOF_STAGES):
            if stage:
                factor.align(0.0)
            now = self._soft_descent(factor, tuning.PROOF_STEPS)
            if now.estimate < self.cutoff or self._monitor.must_stop(self.seconds_to_finish()):
                break
            before, reached = reached, self._certify(now)
            shortfall = self._monitor.cutoff - reached
            if not 0 < shortfall < tuning.PROOF_PATIENCE * (reached - before):
                break
        self.mu = now.mu
        self._penalty = max(self._penalty * tuning.COOLING, tuning.PENALTY / 8)

    def settle_for_a_bound(self, stopped: bool) -> None:
        """A bound for a node that stays open. That of a stopped one may be the run's answer."""
        eigenvalue_seconds = _EIGENVALUE_SECONDS * len(self._cost) ** 3
        if stopped and self._monitor.must_stop(eigenvalue_seconds - 3 * _GRACE_SECONDS):
            return
        factor = Factor(self.factor.U, tuning.PROOF_CUT_CURVATURE)
        if not stopped:
            self._certify(self._soft_descent(factor, tuning.LAST_PROOF_STEPS))
            return
        started = time.perf_counter()
        for _ in range(4 * tuning.PROOF_STEPS // tuning.STEPS_PER_ROUND):
            now = self._soft_descent(factor, tuning.STEPS_PER_ROUND)
            overdue = time.perf_counter() - started > _GRACE_SECONDS
            if overdue and self._monitor.must_stop(eigenvalue_seconds):
                break
        self._certify(now)

    def seconds_to_finish(self) -> float:
        """Another round, and the proof that a stopped node ends with."""
        steps = tuning.STEPS_PER_ROUND + 3 * tuning.PROOF_STEPS
        work = steps * self._step_seconds + self._renewal_seconds
        return max(work + _EIGENVALUE_SECONDS * len(self._cost) ** 3 - _GRACE_SECONDS, 0.0)

    def _soft_descent(self, factor: Factor, steps: int) -> Descent:
        penalty = self._penalty * tuning.PROOF_PENALTY_SHARE
        return factor.descend(self._cost, self.cuts, self.mu, penalty, steps)

    def _certify(self, now: Descent) -> float:
        """The bound that these multipliers prove."""
        sub, mu = self._sub, now.mu.astype(float) * self.scale
        if 1e-25 < self.scale < 1e25:
            mu = mu.astype(np.float32)  # any multipliers will do, and these take half the room
        bound = self._keep(certify(sub, now.y * self.scale + self._squares, self.cuts, mu))
        x = now.Y[0]
        if not self.is_closed and np.abs(now.Y - np.outer(x, x)).mean() < tuning.RANK_ONE:
            # The relaxation is exact. This is how single precision closes the tightest gaps.
            if (v := self._monitor.local_optimum(x)) is not None:
                bound = max(bound, self._keep(certify_point(sub, v, self.cuts, mu)))
        return bound

    def _keep(self, certificate: Certificate | None) -> float:
        if certificate is None:
            return -math.inf
        if self.best is None or certificate.bound > self.best.bound:
            self.best = certificate
        return certificate.bound
