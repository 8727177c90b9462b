"""The low-rank method on a box: unit rows, in single precision."""

import math

import numpy as np

from hpcqp.relaxations.certificate import certify, certify_point
from hpcqp.relaxations.interface import Certificate, Monitor, Relaxed, Subproblem, WarmStart
from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.factor import Descent, Factor
from hpcqp.relaxations.triangle.inheritance import bequeath, inherit
from hpcqp.relaxations.triangle.node import NodeSolver
from hpcqp.relaxations.triangle.rounds import bound_in_rounds
from hpcqp.relaxations.triangle.scores import error_scores, sensitivity_scores
from hpcqp.support.arrays import Floats


def relax_triangle(sub: Subproblem, warm: WarmStart | None, monitor: Monitor) -> Relaxed:
    return bound_in_rounds(BoxSolver(sub, warm, monitor))


class BoxSolver(NodeSolver[Factor]):
    def _start(self, cost: Floats, warm: WarmStart | None) -> None:
        largest = np.abs(cost).max() or 1.0
        cost /= largest
        typical = math.sqrt(np.square(cost[1:, 1:]).mean() + 1e-8)
        self.scale, self._cost = largest * typical, (cost / typical).astype(np.float32)
        U, self.cuts, self.mu = inherit(self.sub, warm, self.scale, self.monitor.random)
        self.factor, self._penalty = Factor(U, tuning.CUT_CURVATURE), tuning.PENALTY

    def offer_points(self) -> None:
        self._offer_roundings(self.factor.U[:, :-1], tuning.HYPERPLANES)

    def left_open(self, stopped: bool) -> Relaxed:
        if self.monitor.options.branching == "sensitivity":
            scores = sensitivity_scores(self.now.Y, self.now.y, self.cuts, self.mu)
        else:
            scores = error_scores(self.sub, self.now.Y)
        return Relaxed(self.best, scores, bequeath(self.sub, self.factor.U), complete=not stopped)

    def _resolution(self) -> float:
        return tuning.RESOLUTION * np.abs(self.now.y).sum()

    def _copy_of_factor(self) -> Factor:
        return Factor(self.factor.U, tuning.PROOF_CUT_CURVATURE)

    def _descent(self, factor: Factor, penalty: float, steps: int) -> Descent:
        return factor.descend(self._cost, self.cuts, self.mu, penalty, steps)

    def _certificate(
        self, now: Descent, y: Floats, mu: Floats, v: Floats | None
    ) -> Certificate | None:
        if v is None:
            return certify(self.sub, y, self.cuts, mu)
        return certify_point(self.sub, v, self.cuts, mu)
