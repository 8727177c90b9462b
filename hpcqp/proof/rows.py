"""The rows in exact arithmetic, and what a combination of them says."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hpcqp.model.problem import QP, stacked_rows
from hpcqp.model.proof_record import Proof
from hpcqp.model.rows import ROUNDING_TOLERANCE, TOLERANCE
from hpcqp.proof.exact import Exact, as_integers
from hpcqp.proof.rejection import finite_numbers, require, whole_numbers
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
        self.columns = [np.flatnonzero(column) for column in self.floats.T]

        table = np.column_stack([self.floats, sides])[: self.inequalities]
        listed = {row.tobytes() for row in table}
        has_opposite = [(0.0 - row).tobytes() in listed for row in table]
        self.holds_with_equality = np.array(has_opposite + [True] * len(problem.b_eq), bool)

    def slacks(self, point: Exact, unit: int) -> Exact:
        """b - Ax, over denominator * unit."""
        slacks = self.b * unit
        for j, rows in enumerate(self.columns if self.count else ()):
            slacks[rows] -= self.A[rows, j] * point[j]
        return slacks

    def checked_violation(self, x: Floats, binary: np.ndarray) -> float:
        """The largest, with each row scaled to a largest coefficient of 1."""
        point, unit = as_integers(x)
        worst = Fraction(0)
        for r, slack in enumerate(self.slacks(point, unit)):
            if slack < 0 or (slack and r >= self.inequalities):
                largest = max(np.abs(self.A[r]))
                require(largest, f"x violates row {r}, which no point meets")
                violation = Fraction(abs(slack), largest * unit)
                is_whole = not any(np.append(self.A[r], self.b[r]) % self.denominator)
                terms = Fraction(np.abs(self.A[r]).dot(np.abs(point)), largest * unit)
                tolerance = max(Fraction(TOLERANCE), Fraction(ROUNDING_TOLERANCE) * terms)
                must_be_exact = is_whole and not self.floats[r, ~binary].any()
                require(
                    violation <= tolerance and not must_be_exact,
                    f"x violates row {r} by {float(violation):.3g}",
                )
                worst = max(worst, violation)
        return float(worst)

    def combinations(self, proof: Proof) -> Iterator[Inequality]:
        counts = whole_numbers("combination_counts", proof.combination_counts, 1).tolist()
        rows = whole_numbers("combination_rows", proof.combination_rows, 1).astype(np.int64)
        weights = finite_numbers("combination_weights", proof.combination_weights, 1)
        require(min(counts, default=1) > 0, "a combination has no rows")
        require(sum(counts) == len(rows) == len(weights), "the combinations' arrays disagree")
        require(((rows >= 0) & (rows < self.count)).all(), "a combination names no such row")
        allowed = (weights >= 0) | (rows >= self.inequalities)
        require(allowed.all(), "a combination has a negative weight on an inequality")
        for end, count in zip(np.cumsum(counts, dtype=int).tolist(), counts, strict=True):
            own, (whole, _) = rows[end - count : end], as_integers(weights[end - count : end])
            yield Inequality(own, whole, whole.dot(self.A[own]), whole.dot(self.b[own]))


def next_combination(combinations: Iterator[Inequality]) -> Inequality:
    combination = next(combinations, None)
    require(combination is not None, "a combination of rows is missing")
    assert combination is not None
    return combination
