"""A relaxation's line to the search: it takes points, and knows the cutoff and the time left."""

from collections.abc import Callable

import numpy as np

from hpcqp.model.options import Options
from hpcqp.relaxations.convex import active_set_descent
from hpcqp.relaxations.interface import Subproblem
from hpcqp.search.box import Box
from hpcqp.search.local import best_descent
from hpcqp.search.objective import Incumbent, Objective
from hpcqp.search.scout import Scout
from hpcqp.search.tree import NodePath
from hpcqp.support.arrays import Floats

# Asked now and then during a node: the best value known anywhere, and the seconds left.
Poll = Callable[[], tuple[float, float]]
_WORK_BETWEEN_OFFERS = 300  # times m^2, in the scout's nanoseconds


class NodeMonitor:
    def __init__(
        self,
        objective: Objective,
        options: Options,
        path: NodePath,
        box: Box,
        sub: Subproblem,
        poll: Poll,
        cutoff_at: Callable[[float], float],
    ) -> None:
        self.options = options
        self.random = np.random.default_rng([options.seed, len(path), *path])
        self.found: Incumbent | None = None  # if it beat the best value known
        self.scout: Scout | None = None
        self._objective, self._box, self._sub = objective, box, sub
        self._poll, self._cutoff_at = poll, cutoff_at
        self.incumbent = self.cutoff = self._best_offer = np.inf
        self.must_stop()

    def offer(self, points: Floats) -> None:
        matrix, points = self._sub.matrix, np.clip(np.nan_to_num(points), -1, 1, dtype=float)
        points[:, 0] = 1
        if self.options.textbook:
            v = points[((points @ matrix) * points).sum(axis=1).argmin()]
        else:
            value, v = best_descent(matrix, np.ascontiguousarray(points))
            if self.scout is not None:
                self._let_scout(self.scout, v)
            if value >= self._best_offer:
                return
            self._best_offer = value
            if self._sub.constant + value > self.incumbent + 1e-3 * abs(value):
                return
            v, _ = active_set_descent(matrix, v, self.must_stop)
        self.accept(v)

    def local_optimum(self, v: Floats) -> Floats | None:
        sub = self._sub
        v = np.where(sub.concave | (np.abs(v) > 0.99), np.copysign(1, v), v).astype(float)
        v, _ = active_set_descent(sub.matrix, v, self.must_stop)
        self.offer(v[None])
        return v

    def accept(self, v: Floats) -> None:
        """Take a point as it is, if it is feasible and better."""
        x = self._feasible(self._objective.point(self._box, self._sub.variables, v[1:]))
        if x is not None:
            self._consider(self._objective.incumbent(x))

    def must_stop(self, seconds_needed: float = 0.0) -> bool:
        incumbent, seconds_left = self._poll()
        if incumbent < self.incumbent:
            self._improve(incumbent)
        return seconds_left <= seconds_needed

    def _let_scout(self, scout: Scout, v: Floats) -> None:
        scout.offer(self._objective.point(self._box, self._sub.variables, v[1:]))
        scout.keep_up(_WORK_BETWEEN_OFFERS * len(v) ** 2, self.must_stop)
        self._consider(scout.best)

    def _consider(self, candidate: Incumbent) -> None:
        if candidate.value < self.incumbent:
            self.found = candidate
            self._improve(candidate.value)

    def _feasible(self, x: Floats) -> Floats | None:
        return x

    def _improve(self, value: float) -> None:
        self.incumbent, self.cutoff = value, self._cutoff_at(value)
