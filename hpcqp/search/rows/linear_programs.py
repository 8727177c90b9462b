"""Linear programs, on HiGHS. They only propose: their multipliers are checked before any use."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from hpcqp.support.arrays import Flags, Floats

_SETTINGS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",  # it would throw away the basis that each solve leaves to the next
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "infinite_bound": 1e45,
    "simplex_iteration_limit": 100_000,
}
_LEAST_SECONDS = 0.05


class Optimum(NamedTuple):
    x: Floats
    weights: Floats  # of the rows, not negative on inequalities


class Polyhedron:
    """Ax <= b, with equality in some rows, inside a box."""

    def __init__(
        self, A: Floats, b: Floats, is_equality: Flags, lower: Floats, upper: Floats
    ) -> None:
        # An equality is two rows here, so that one more column can loosen every row.
        self._source = np.append(np.arange(len(b)), np.flatnonzero(is_equality))
        self._factors = np.where(np.arange(len(self._source)) < len(b), 1.0, -1.0)
        self._factors /= np.where(A.any(axis=1), np.abs(A).max(axis=1), 1.0)[self._source]
        matrix = np.column_stack(
            [A[self._source] * self._factors[:, None], -np.ones(len(self._source))]
        )
        self._count, self._n = len(b), A.shape[1]
        self._columns = np.arange(self._n + 1, dtype=np.int32)
        self.is_unbounded = False  # in the last objective

        self._highs: Any = highspy.Highs()
        for name, value in _SETTINGS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(self._n + 1, np.append(lower, 0.0), np.append(upper, 0.0))
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix))).astype(np.int32)
        sides: Any = b[self._source] * self._factors
        self._highs.addRows(
            len(sides),
            np.full(len(sides), -np.inf),
            sides,
            len(rows),
            starts,
            columns.astype(np.int32),
            matrix[rows, columns],
        )

    def confine(self, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(self._n, self._columns[:-1], lower, upper)

    def allow(self, seconds: float) -> None:
        """For all further solves together. One that runs out of time finds nothing."""
        self._highs.setOptionValue(
            "time_limit", self._highs.getRunTime() + max(seconds, _LEAST_SECONDS)
        )

    def loosen(self, amount: float) -> None:
        """Let each row be violated by this share of its largest coefficient."""
        self._highs.changeColBounds(self._n, amount, amount)

    def minimise(self, cost: Floats) -> Optimum | None:
        return self._solve(np.append(cost / (np.abs(cost).max(initial=0) or 1), 0.0))

    def least_violation(self) -> tuple[float, Optimum] | None:
        """The rows stay loosened by that much."""
        self._highs.changeColBounds(self._n, 0.0, np.inf)
        found = self._solve(np.append(np.zeros(self._n), 1.0))
        amount = 0.0 if found is None else max(self._highs.getObjectiveValue(), 0.0)
        self.loosen(amount)
        return None if found is None else (amount, found)

    def _solve(self, cost: Floats) -> Optimum | None:
        self._highs.changeColsCost(self._n + 1, self._columns, cost)
        self._highs.run()
        status, kinds = self._highs.getModelStatus(), highspy.HighsModelStatus
        self.is_unbounded = status in (kinds.kUnbounded, kinds.kUnboundedOrInfeasible)
        if status != kinds.kOptimal:
            return None
        solution = self._highs.getSolution()
        duals = np.maximum(-np.array(solution.row_dual), 0) * self._factors
        weights = np.bincount(self._source, duals, self._count).astype(float)
        return Optimum(np.array(solution.col_value[:-1]), weights)
