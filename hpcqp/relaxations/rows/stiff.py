"""A stiff node in double precision: its huge squares are held at 0, as if they were equalities.

The multipliers that this gives are then put to the node as it is, so the bound rests on no such
pretence.
"""

from dataclasses import replace

import numpy as np

from hpcqp.relaxations.certificate import certify
from hpcqp.relaxations.interface import Certificate, Monitor, Relaxed, Rows, Subproblem
from hpcqp.relaxations.rows.active_set import descend_on_faces
from hpcqp.relaxations.rows.node import RowsSolver
from hpcqp.relaxations.stiffness import Stiffness
from hpcqp.relaxations.triangle.factor import Descent
from hpcqp.relaxations.triangle.rounds import bound_in_rounds
from hpcqp.support.arrays import Floats


def relax_stiff(sub: Subproblem, stiffness: Stiffness, monitor: Monitor) -> Relaxed:
    return bound_in_rounds(_StiffSolver(sub, stiffness, monitor))


class _StiffSolver(RowsSolver):
    def __init__(self, sub: Subproblem, stiffness: Stiffness, monitor: Monitor) -> None:
        (y, soft, normals, _), m = stiffness, len(sub.matrix)
        self._whole, self._diagonal = sub, y + np.eye(1, m)[0] * soft[0, 0]
        matrix, none = (soft + soft.T) / 2, np.zeros(0, int)
        matrix[0, 0] = 0
        held = replace(
            sub,
            matrix=matrix,
            constant=sub.constant + self._diagonal.sum(),
            concave=sub.concave | (y < 0),
            rows=Rows(normals, np.arange(len(normals)), np.zeros((0, m)), none),
        )
        super().__init__(held, None, monitor)

    def left_open(self, stopped: bool) -> Relaxed:
        return Relaxed(self.best, self._scores(), complete=not stopped)

    def _certificate(
        self, now: Descent, y: Floats, mu: Floats, v: Floats | None
    ) -> Certificate | None:
        if (held := super()._certificate(now, y, mu, v)) is None:
            return None
        return certify(self._whole, self._diagonal + held.diagonal, held.cuts, held.multipliers)

    def offer_points(self) -> None:
        super().offer_points()
        if not self.sub.concave.all():  # the box's own local search crawls along a stiff valley
            v = np.clip(self.now.Y[0], -1, 1)
            is_held = self.sub.concave & (np.abs(v) > 0.99)
            self.monitor.local_optimum(
                descend_on_faces(self.sub, v, is_held, self.monitor.must_stop)[0]
            )
