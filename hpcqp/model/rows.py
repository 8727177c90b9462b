"""Linear constraints as users pass them, and how far a point may violate them."""

from fractions import Fraction
from typing import Any

import numpy as np

from hpcqp.model import labels, validation
from hpcqp.model.corrections import cast_remainder
from hpcqp.support.arrays import Flags, Floats
from hpcqp.support.errors import InputError

MOST_ROWS = 100_000
MOST_ROW_ENTRIES = 25_000_000  # they are dense
TOLERANCE = 1e-9  # of a row's unit
ROUNDING_TOLERANCE = 2.0**-50  # of the sum of |a_j x_j|, for doubles cannot place a large x better


def check_row_count(count: int, n: int) -> None:
    if count:
        validation.check_dense_size(n, "a problem with linear constraints")
    if count > (most := min(MOST_ROWS, MOST_ROW_ENTRIES // n)):
        raise InputError(f"{count} rows are over the limit of {most} for {n} variables")


def checked(
    kind: str, A: Any, b: Any, n: int, order: tuple[str, ...] | None
) -> tuple[Floats, Floats]:
    """A_ub and b_ub, or A_eq and b_eq. A flat list is one row, and one number serves every row."""
    left, right = f"A_{kind}", f"b_{kind}"
    if (A is None) != (b is None):
        raise InputError(f"{left} and {right} must be given together")
    if A is None:
        return np.zeros((0, n)), np.zeros(0)
    A, b = labels.rows_by_label(left, A, right, b, order)
    if len(getattr(A, "shape", ())) == 2:  # before a sparse matrix is filled in
        check_row_count(A.shape[0], max(n, A.shape[1]))
    matrix, sides = _exact(left, A), _exact(right, b)
    matrix = np.atleast_2d(matrix) if matrix.size else np.zeros((0, n))
    if matrix.ndim != 2 or matrix.shape[1] != n:
        raise InputError(f"{left} must have {n} columns, as Q has, not shape {matrix.shape}")
    check_row_count(count := len(matrix), n)
    if sides.shape not in ((), (count,), (count, 1), (1, count)) and (count or sides.size):
        raise InputError(f"{right} must have {count} entries, as {left} has rows, not {sides.size}")
    sides = np.broadcast_to(sides.ravel(), count)
    binding = (sides != np.inf) | (kind == "eq")
    validation.finite(left, matrix)
    validation.finite(right, np.where(binding, sides, 0))
    matrix = matrix if binding.all() else matrix[binding]
    return np.add(matrix, 0.0, order="C"), sides[binding] + 0.0


def whole_rows(A: Floats, b: Floats, binary: Flags) -> Flags:
    """Those with whole numbers only, on binary variables only. A point must meet them exactly."""
    return (np.rint(A) == A).all(axis=1) & (b == np.rint(b)) & ~A[:, ~binary].any(axis=1)


def tolerance_units(A: Floats, binary: Flags) -> Floats:
    """Each row's largest coefficient of a continuous variable, or else its smallest; 0 if none.

    A binary variable cannot move a little to make up for a violation, so a big M must excuse none.
    """
    sizes = np.abs(A)
    largest = sizes.max(axis=1, initial=0, where=~binary)
    smallest = sizes.min(axis=1, initial=np.inf, where=sizes > 0)
    return np.where((largest > 0) | np.isinf(smallest), largest, smallest)


def largest_violation(A: Floats, b: Floats, inequalities: int, x: Floats) -> float:
    """Exact but for one rounding, with each row scaled to a largest coefficient of 1."""
    if not len(b):
        return 0.0
    point, worst = [Fraction(value) for value in x.tolist()], Fraction(0)
    surely_met = A @ x - b < -1e-9 * (np.abs(A) @ np.abs(x) + np.abs(b))
    surely_met[inequalities:] = False
    for r in np.flatnonzero(~surely_met):
        used = np.flatnonzero((A[r] != 0) & (x != 0))
        excess = sum(Fraction(A[r, j]) * point[j] for j in used) - Fraction(b[r])
        scale = Fraction(np.abs(A[r]).max() or 1)
        worst = max(worst, (excess if r < inequalities else abs(excess)) / scale)
    return float(worst)


def _exact(label: str, given: Any) -> Floats:
    """A row that was rounded would be another constraint, which no margin in a bound makes up."""
    doubles = validation.reals(label, given)
    if (remainder := cast_remainder(given, doubles)[0]) is not None:
        index = tuple(np.argwhere(np.atleast_1d(remainder))[0][: doubles.ndim])
        raise InputError(
            f"{validation.entry(label, index)} has no exact value in double precision; scale the "
            "row to whole numbers below 2^53, or round it yourself with float()"
        )
    return doubles
