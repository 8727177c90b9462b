"""Turning a relaxation's points into feasible ones, on a node with rows."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hpcqp.model.options import Options
from hpcqp.relaxations.interface import Subproblem
from hpcqp.relaxations.rows.active_set import descend_on_faces
from hpcqp.search.box import Box
from hpcqp.search.monitor import NodeMonitor, Poll
from hpcqp.search.objective import Objective
from hpcqp.search.rows.exchanges import best_feasible_vertex
from hpcqp.search.rows.feasibility import Feasibility
from hpcqp.search.rows.node_rows import NodeRows
from hpcqp.search.tree import NodePath
from hpcqp.support.arrays import Floats, Integers

_STEPS_A_VARIABLE, _ROOT_STEPS_A_VARIABLE = 1, 8
_MOST_STEP_WORK = 2e6  # steps times nonzeros, in one walk
_SAME_POINT = 0.1
_RADII = (1e-3, 0.03, 0.3, 2.0)  # of the boxes around a point in which a feasible one is sought


class RowsMonitor(NodeMonitor):
    def __init__(
        self,
        objective: Objective,
        options: Options,
        path: NodePath,
        box: Box,
        sub: Subproblem,
        poll: Poll,
        cutoff_at: Callable[[float], float],
        *,
        rows: NodeRows,
        feasibility: Feasibility,
    ) -> None:
        super().__init__(objective, options, path, box, sub, poll, cutoff_at)
        self._rows, self._feasibility, self._is_root = rows, feasibility, not path
        self._discrete = objective.domain.discrete[sub.variables]
        self._size = np.abs(sub.matrix).max() or 1.0
        self._last_optimum: Floats | None = None

    def offer(self, points: Floats) -> None:
        points = np.clip(np.nan_to_num(points), -1, 1, dtype=float)
        if self._sub.concave.all():
            effort = _ROOT_STEPS_A_VARIABLE if self._is_root else _STEPS_A_VARIABLE
            columns, starts, rows = self._columns
            steps = min(
                effort * len(columns) + 20, int(_MOST_STEP_WORK / (len(rows) + len(columns))) + 20
            )
            cost, points = self._sub.matrix / self._size, np.ascontiguousarray(points)
            value, v = best_feasible_vertex(cost, columns, starts, rows, points, steps)
            if value < self._best_offer:
                self._best_offer = value
                self.accept(v)
            if np.isfinite(min(value, self.incumbent)):
                return
        for point in points[: 3 if self._is_root else 1]:
            self.local_optimum(point)

    def local_optimum(self, v: Floats) -> Floats | None:
        if self._last_optimum is not None and np.abs(v - self._last_optimum).max() < _SAME_POINT:
            return self._last_optimum
        found = self._nearest_feasible(np.clip(v, -1, 1))
        if found is not None:
            if not self.options.textbook:
                held = np.append(True, self._discrete)
                found = descend_on_faces(self._sub, found, held, self.must_stop)[0]
            self.accept(found)
            self._last_optimum = found
        return found

    def _nearest_feasible(self, point: Floats) -> Floats | None:
        """Rounds the binary variables one at a time, each time asking a linear program."""
        w, polyhedron = point[1:], self._rows.polyhedron_for_points
        if not len(w):
            return point
        polyhedron.allow(self._poll()[1])
        slope = (self._sub.matrix @ point)[1:] / self._size
        for radius in _RADII if not self._discrete.any() else _RADII[-1:]:
            lower, upper = np.maximum(w - radius, -1), np.minimum(w + radius, 1)
            polyhedron.confine(lower, upper)
            cost = np.where(self._discrete, -w, slope * (1e-3 if self._discrete.any() else 1))
            if (optimum := polyhedron.minimise(cost)) is not None:
                break
        while optimum is not None and not self.must_stop():
            undecided = self._discrete & (np.abs(optimum.x) < 1 - 1e-9)
            if not undecided.any():
                break
            i = int(np.where(undecided, optimum.x + w, -np.inf).argmax())
            for end in (1.0, -1.0):
                lower[i] = upper[i] = end
                polyhedron.confine(lower, upper)
                if (optimum := polyhedron.minimise(cost)) is not None:
                    break
        if optimum is None:
            return None
        return np.append(1.0, np.where(self._discrete, np.copysign(1, optimum.x), optimum.x))

    def _feasible(self, x: Floats) -> Floats | None:
        return self._feasibility.settled(x)

    @cached_property
    def _columns(self) -> tuple[Floats, Integers, Integers]:
        B = self._rows.loosened()
        B = B[B[:, 1:].any(axis=1)]
        columns = np.ascontiguousarray((B / np.abs(B[:, 1:]).max(axis=1, initial=0)[:, None]).T)
        variables, rows = np.nonzero(columns)
        return columns, np.searchsorted(variables, np.arange(len(columns) + 1)), rows.copy()
