"""Rows as models state them, with two sides and repeated terms, brought to the form of a QP."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from hpcqp.formats.spelling import error_at, quoted
from hpcqp.formats.sums import Sum
from hpcqp.model.problem import QP, BoxQP, corrections_of, simplest, stacked_rows, with_corrections
from hpcqp.model.rows import check_row_count
from hpcqp.support.arrays import Flags, Floats, Integers
from hpcqp.support.errors import InputError

ORDINARY_ROUNDING = 2.0**-10  # of 1, and of the smallest term of a sum
_NO_ENDS = (-math.inf, math.inf)


@dataclass(slots=True)
class Row:
    """low <= body <= high"""

    name: str
    line: int = 0
    low: float = -math.inf
    high: float = math.inf
    body: Sum = field(default_factory=Sum)

    def set_side(self, relation: str, side: float) -> None:
        """The relation is <=, >= or else an equality."""
        if relation != "<=":
            self.low = side
        if relation != ">=":
            self.high = side

    def error(self, cause: str) -> InputError:
        text = f"the constraint {quoted(self.name) + ' ' if self.name else ''}{cause}"
        return error_at(self.line, text) if self.line else InputError(text)

    def total(self, values: Sequence[float]) -> float:
        """A sum of its numbers. 0.1 + 0.2 may round, but 1e16 + 1 would be another constraint."""
        total = math.fsum(values)
        lost = abs(math.fsum([*values, -total])) if math.isfinite(total) else 0
        if lost and lost >= ORDINARY_ROUNDING * min(1, *(abs(value) for value in values if value)):
            raise self.error("has numbers whose sum has no exact value in double precision")
        return total


class Matrix(NamedTuple):
    """low <= Ax <= high, with each nonzero entry of A listed once."""

    rows: Integers
    columns: Integers
    values: Floats
    low: Floats
    high: Floats

    def arguments(self, chosen: Flags, n: int) -> dict[str, Any]:
        """A_ub, b_ub, A_eq and b_eq for these rows. A range gives two inequalities."""
        is_equality = chosen & (self.low == self.high)
        sides = np.column_stack([self.high, -self.low])
        binds = (chosen & ~is_equality)[:, None] & (sides < np.inf)
        check_row_count(int(binds.sum() + is_equality.sum()), n)
        A_ub, A_eq = np.zeros((binds.sum(), n)), np.zeros((is_equality.sum(), n))
        places = (binds.cumsum() - 1).reshape(-1, 2)
        for A, is_in, place, sign in (
            (A_ub, binds[:, 0], places[:, 0], 1),
            (A_ub, binds[:, 1], places[:, 1], -1),
            (A_eq, is_equality, is_equality.cumsum() - 1, 1),
        ):
            taken = is_in[self.rows]
            A[place[self.rows[taken]], self.columns[taken]] = sign * self.values[taken]
        return {"A_ub": A_ub, "b_ub": sides[binds], "A_eq": A_eq, "b_eq": self.low[is_equality]}

    def tighten(self, lower: Floats, upper: Floats, is_whole: Flags) -> Flags:
        """Move into the bounds each row that says exactly the same there, and return which.

        A row that contradicts the bounds stays one, so that the solver proves it infeasible.
        """
        lengths = np.bincount(self.rows, minlength=len(self.low))
        is_bound = (lengths == 0) & (self.low <= 0) & (self.high >= 0)
        alone = lengths[self.rows] == 1
        for r, j, a in zip(*(part[alone].tolist() for part in self[:3]), strict=True):
            sides = float(self.low[r]), float(self.high[r])
            low, high = (_quotient(side, a) for side in sides[:: 1 if a > 0 else -1])
            low, high = max(low, float(lower[j])), min(high, float(upper[j]))
            if is_whole[j] and low <= high:
                low = math.ceil(low) if low not in _NO_ENDS else low
                high = math.floor(high) if high not in _NO_ENDS else high
            if low <= high and _is_double(low) and _is_double(high):
                lower[j], upper[j], is_bound[r] = low, high, True
        return is_bound


def matrix_of(rows: Sequence[Row], n: int) -> Matrix:
    """Of the rows' linear terms, with their constants moved to the sides."""
    numbers = np.repeat(np.arange(len(rows)), [len(row.body.costs) for row in rows])
    keys = numbers * n + np.frombuffer(b"".join(row.body.variables for row in rows), "i")
    order = np.argsort(keys, kind="stable")
    keys, given = keys[order], np.frombuffer(b"".join(row.body.costs for row in rows))[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    keys, values, counts = keys[starts], given[starts], np.diff(starts, append=len(given))
    for k in np.flatnonzero(counts > 1):
        values[k] = rows[keys[k] // n].total(given[starts[k] :][: counts[k]].tolist())
    low, high = np.array([_sides(row) for row in rows], float).reshape(-1, 2).T
    numbers, columns = np.divmod(keys[values != 0], n)
    return Matrix(numbers, columns, values[values != 0], low, high)


def as_box_if_it_is_one(problem: QP) -> QP:
    """A BoxQP if the problem's only rows are bounds."""
    A, high = stacked_rows(problem)
    if len(A) and np.count_nonzero(A, axis=1).max() <= 1:
        low = np.append(np.full(len(problem.b_ub), -np.inf), problem.b_eq)
        lower, upper, (i, j) = problem.lower.copy(), problem.upper.copy(), np.nonzero(A)
        if Matrix(i, j, A[i, j], low, high).tighten(lower, upper, problem.binary).all():
            same = ("Q", "c", "constant", "sense", "binary", "variable_names", "name")
            box = BoxQP(lower=lower, upper=upper, **{key: getattr(problem, key) for key in same})
            return with_corrections(box, corrections_of(problem))
    return simplest(problem)


def _sides(row: Row) -> tuple[float, float]:
    low, high = row.low, row.high
    if moved := [-constant for constant in row.body.constants]:
        low, high = (
            side if math.isinf(side) else row.total([side, *moved]) for side in (low, high)
        )
    if not (low < math.inf and high > -math.inf):
        raise row.error("has a side that is not a number, or an infinite one that no point meets")
    return low, high


def _quotient(side: float, a: float) -> float | Fraction:
    return side / a if abs(a) == 1 or math.isinf(side) else Fraction(side) / Fraction(a)


def _is_double(number: float | Fraction) -> bool:
    return isinstance(number, float) or (abs(number) < 1e300 and float(number) == number)
