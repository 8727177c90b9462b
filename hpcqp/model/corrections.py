"""What rounding to doubles would take from the user's objective.

Adding up repeated terms, symmetrising Q and casting large integers or fractions all round. A
problem keeps the differences, and the solver and the checker both count them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any, NamedTuple

import numpy as np

from hpcqp.model import matrices
from hpcqp.model.matrices import Matrix
from hpcqp.support.arrays import Floats, Integers

ONE = -1  # in the place of a variable's index
_EXACT_INTEGERS = 2.0**53
_PLAIN_GRID, _PLAIN_TOTAL = 2.0**10, 2.0**40  # such data add up exactly, in any order
_MATERIAL = 2.0**-10
_SPLITTER = 2.0**27 + 1


@dataclass(frozen=True, eq=False)
class Corrections:
    """To be added to a problem's Q, c and constant."""

    Q: Matrix | None  # symmetric
    c: Floats
    constant: float
    leftover: float = 0.0  # by which each coefficient may still be off

    def __bool__(self) -> bool:
        return self.largest > 0 or self.leftover > 0

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Corrections)
            and matrices.are_equal(self.Q, other.Q)
            and np.array_equal(self.c, other.c)
            and (self.constant, self.leftover) == (other.constant, other.leftover)
        )

    @property
    def largest(self) -> float:
        parts = (0.0 if self.Q is None else matrices.stored_values(self.Q), self.c, self.constant)
        return max(float(np.abs(part).max(initial=0)) for part in parts)

    @property
    def are_material(self) -> bool:
        """Whether the doubles alone are plainly another problem."""
        return self.largest >= _MATERIAL


class Terms(NamedTuple):
    """The sum of values[t] x[first[t]] x[second[t]], where x[ONE] is 1. Pairs may repeat."""

    first: Integers | int
    second: Integers | int
    values: Floats | float


def two_sum(a: Any, b: Any) -> tuple[Any, Any]:
    """The rounded sum, and exactly what it lacks."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


def two_product(a: Any, b: Any) -> tuple[Any, Any]:
    """The rounded product, and exactly what it lacks unless that underflows."""
    a_head, b_head = (_SPLITTER * x - (_SPLITTER * x - x) for x in (a, b))
    a_tail, b_tail, product = a - a_head, b - b_head, a * b
    lacking = ((a_head * b_head - product) + a_head * b_tail + a_tail * b_head) + a_tail * b_tail
    return product, lacking


def cast_remainder(given: Any, doubles: Floats) -> tuple[Floats | None, float]:
    """What the doubles lack of the numbers given, or None; and a bound on what that lacks."""
    given = given.toarray() if hasattr(given, "toarray") else given
    dtype = np.asarray(given).dtype
    is_plain = dtype.kind != "O" and dtype.itemsize <= 8
    if is_plain and dtype.kind == "f" and isinstance(given, np.ndarray):  # a list may mix types
        return None, 0.0
    if is_plain and np.abs(doubles).max(initial=0, where=np.isfinite(doubles)) < _EXACT_INTEGERS:
        return None, 0.0
    numbers = np.asarray(given, dtype=object if dtype.itemsize <= 8 else dtype).ravel()
    remainder, leftover = np.zeros(doubles.size), Fraction(0)
    for at, (number, double) in enumerate(zip(numbers, doubles.ravel().tolist(), strict=False)):
        if np.isfinite(double) and (lacking := _fraction(number, double) - Fraction(double)):
            remainder[at] = float(lacking)
            leftover = max(leftover, abs(lacking - Fraction(remainder[at])))
    if len(numbers) == 1:  # one number for every variable
        remainder[:] = remainder[0]
    return remainder.reshape(doubles.shape) if remainder.any() else None, 2 * float(leftover)


def of_arguments(given: tuple[Any, Any, Any], doubles: tuple[Matrix, Floats, float]) -> Corrections:
    """For Q's stored values, c and the constant: as given, and as doubles. Q is not symmetric."""
    matrix, stored = doubles[0], (matrices.stored_values(doubles[0]), *doubles[1:])
    (Q, c, constant), leftovers = zip(
        *(cast_remainder(a, np.asarray(b)) for a, b in zip(given, stored, strict=True)),
        strict=True,
    )
    lacking, loss = (_of_sparse_mean if matrices.is_sparse(matrix) else _of_mean)(matrix, Q)
    return Corrections(
        lacking,
        np.zeros(matrix.shape[0]) if c is None else c,
        0.0 if constant is None else float(constant),
        max(leftovers) + loss,
    )


def _of_mean(matrix: Floats, remainder: Floats | None) -> tuple[Floats | None, float]:
    """What the rounded (Q + Q')/2 lacks, and a bound on what that lacks."""
    twice, loss = None if np.array_equal(matrix, matrix.T) else two_sum(matrix, matrix.T)[1], 0.0
    if remainder is not None:
        both, first_loss = two_sum(remainder, remainder.T)
        twice, second_loss = two_sum(both, 0.0 if twice is None else twice)
        loss = float(np.abs(first_loss).max() + np.abs(second_loss).max())
    return None if twice is None or not twice.any() else twice / 2 + 0.0, loss


def _of_sparse_mean(matrix: Matrix, remainder: Floats | None) -> tuple[Matrix | None, float]:
    if remainder is None and matrices.are_equal(matrix, matrix.T):
        return None, 0.0
    rows, columns, values = matrices.nonzeros(matrix)
    terms = [Terms(rows, columns, part / 2) for part in (values, remainder) if part is not None]
    mean = matrices.compressed((matrix + matrix.T) / 2)
    extra = of_terms(mean, np.zeros(matrix.shape[0]), 0.0, terms)
    return extra.Q, extra.leftover


def of_terms(Q: Matrix, c: Floats, constant: float, terms: list[Terms]) -> Corrections:
    """For a problem whose coefficients were added up from these terms in floating point."""
    n, given = len(c), [np.broadcast_arrays(*map(np.atleast_1d, part)) for part in terms]
    values = np.concatenate([part[2] for part in given]) * _PLAIN_GRID
    if (values == np.rint(values)).all() and np.abs(values).sum() < _PLAIN_TOTAL * _PLAIN_GRID:
        return Corrections(None, np.zeros(n), 0.0)

    i, j, entries = matrices.upper_triangle(Q)
    given += [(i, j, -entries / (1 + (i == j))), (np.arange(n), np.full(n, ONE), -c)]
    given += [(np.array([ONE]), np.array([ONE]), np.array([-constant]))]
    first, second, values = (np.concatenate(column) for column in zip(*given, strict=True))
    low, high = (pick(first, second).astype(np.int64) + 1 for pick in (np.minimum, np.maximum))
    pairs, groups = np.unique(low * (n + 1) + high, return_inverse=True)
    totals, lost = np.zeros(len(pairs)), np.zeros(len(pairs))
    for partial in exact_partial_sums(groups, values.astype(float), len(pairs)):
        totals, loss = two_sum(totals, partial)
        lost += np.abs(loss)

    (low, high), totals = np.divmod(pairs[totals != 0], n + 1), totals[totals != 0]
    linear, quadratic, is_product = np.zeros(n + 1), None, low > 0
    linear[high[~is_product]] = totals[~is_product]
    if is_product.any():
        places = low[is_product] - 1, high[is_product] - 1
        quadratic = matrices.symmetric_sum(n, *places, totals[is_product])
    return Corrections(quadratic, linear[1:], float(linear[0]), 4 * float(lost.max()))


def exact_partial_sums(groups: Integers, values: Floats, count: int) -> Iterator[Floats]:
    """Rump's extraction: the leading bits of a group's terms add up without rounding."""
    while len(values):
        ceiling = np.ldexp(2.0, np.frexp(np.bincount(groups, np.abs(values), count))[1])[groups]
        leading = (ceiling + values) - ceiling
        yield np.bincount(groups, leading, count).astype(float)
        values = values - leading
        groups, values = groups[values != 0], values[values != 0]


def _fraction(number: Any, double: float) -> Fraction:
    if isinstance(number, np.integer):
        return Fraction(int(number))
    if isinstance(number, np.floating):
        return Fraction(*number.as_integer_ratio())
    return Fraction(number if isinstance(number, Rational | Decimal) else double)
