"""The rows in exact arithmetic, and what a combination of them says."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from hpcqp.model.problem import QP, stacked_rows
from hpcqp.model.rows import ROUNDING_TOLERANCE, TOLERANCE
from hpcqp.proof.exact import Exact, as_integers
from hpcqp.proof.reader import Reader
from hpcqp.proof.rejection import require
from hpcqp.support.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Inequality:
    """normal'x <= side at every feasible x. It is the sum of weights times rows."""

    rows: Integers
    weights: Exact
    normal: Exact
    side: int


class Rows:
    """Inequalities, then equalities. `A` and `b` are numerators over `denominator`."""

    def __init__(self, problem: QP) -> None:
        self.floats, sides = stacked_rows(problem)
        self.count, self.inequalities = len(sides), len(problem.b_ub)
        places = np.nonzero(self.floats)
        numerators, self.denominator = as_integers(np.append(sides, self.floats[places]))
        self.b, self.A = numerators[: self.count], np.zeros(self.floats.shape, object)
        self.A[places] = numerators[self.count :]

        table = np.column_stack([self.floats, sides])[: self.inequalities]
        listed = {row.tobytes() for row in table}
        has_opposite = [(0.0 - row).tobytes() in listed for row in table]
        self.holds_with_equality = np.array(has_opposite + [True] * len(problem.b_eq), bool)

    @cached_property
    def columns(self) -> list[Integers]:
        return [np.flatnonzero(column) for column in self.floats.T]

    def slacks(self, point: Exact, unit: int) -> Exact:
        """b - Ax, over denominator * unit."""
        slacks = self.b * unit
        for j, rows in enumerate(self.columns if self.count else ()):
            slacks[rows] -= self.A[rows, j] * point[j]
        return slacks

    def checked_violation(self, x: Floats, binary: np.ndarray) -> float:
        """The largest, with each row scaled to a largest coefficient of 1."""
        point, unit = as_integers(x[: len(x) * bool(self.count)])
        worst = Fraction(0)
        for r, slack in enumerate(self.slacks(point, unit)):
            if slack < 0 or (slack and r >= self.inequalities):
                largest = max(sizes := np.abs(self.A[r]))
                require(largest, f"x violates row {r}, which no point meets")
                violation = Fraction(abs(slack), largest * unit)
                is_whole = not any(np.append(self.A[r], self.b[r]) % self.denominator)
                own = Fraction(max(sizes[~binary], default=0) or min(sizes[sizes != 0]), largest)
                terms = Fraction(sizes.dot(np.abs(point)), largest * unit)
                tolerance = max(Fraction(TOLERANCE) * own, Fraction(ROUNDING_TOLERANCE) * terms)
                must_be_exact = is_whole and not self.floats[r, ~binary].any()
                require(
                    violation <= tolerance and not must_be_exact,
                    f"x violates row {r} by {float(violation):.3g}",
                )
                worst = max(worst, violation)
        return float(worst)

    def combination(self, reader: Reader) -> Inequality:
        """The proof's next one."""
        require((count := reader.one("combination_counts")) > 0, "a combination has no rows")
        rows, weights = (reader.take(f"combination_{key}", count) for key in ("rows", "weights"))
        require(((rows >= 0) & (rows < self.count)).all(), "a combination names no such row")
        allowed = (weights >= 0) | (rows >= self.inequalities)
        require(allowed.all(), "a combination has a negative weight on an inequality")
        whole, _ = as_integers(weights)
        return Inequality(rows, whole, whole.dot(self.A[rows]), whole.dot(self.b[rows]))
