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

from hpcqp.support.arrays import Floats, Integers

ONE = -1  # in the place of a variable's index
_EXACT_INTEGERS = 2.0**53
_PLAIN_GRID, _PLAIN_TOTAL = 2.0**10, 2.0**40  # such data add up exactly, in any order
_MATERIAL = 2.0**-10


@dataclass(frozen=True, eq=False)
class Corrections:
    """To be added to a problem's Q, c and constant."""

    Q: Floats | None  # symmetric
    c: Floats
    constant: float
    leftover: float = 0.0  # by which each coefficient may still be off

    def __bool__(self) -> bool:
        return self.largest > 0 or self.leftover > 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Corrections) and all(
            np.array_equal(mine, theirs)
            for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True)
        )

    @property
    def largest(self) -> float:
        parts = (0.0 if self.Q is None else self.Q, self.c, self.constant)
        return max(float(np.abs(part).max()) for part in parts)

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


def of_arguments(given: tuple[Any, Any, Any], doubles: tuple[Floats, Floats, float]) -> Corrections:
    """For Q, c and the constant as they were given, and as doubles. Q is not yet symmetric."""
    (Q, c, constant), leftovers = zip(
        *(cast_remainder(a, np.asarray(b)) for a, b in zip(given, doubles, strict=True)),
        strict=True,
    )
    matrix, leftover = doubles[0], max(leftovers)
    twice = None if np.array_equal(matrix, matrix.T) else two_sum(matrix, matrix.T)[1]
    if Q is not None:
        both, first_loss = two_sum(Q, Q.T)
        twice, second_loss = two_sum(both, 0.0 if twice is None else twice)
        leftover += float(np.abs(first_loss).max() + np.abs(second_loss).max())
    return Corrections(
        None if twice is None or not twice.any() else twice / 2 + 0.0,
        np.zeros(len(matrix)) if c is None else c,
        0.0 if constant is None else float(constant),
        leftover,
    )


def of_terms(Q: Floats, c: Floats, constant: float, terms: list[Terms]) -> Corrections:
    """For a problem whose coefficients were added up from these terms in floating point."""
    n, given = len(c), [np.broadcast_arrays(*map(np.atleast_1d, part)) for part in terms]
    values = np.concatenate([part[2] for part in given]) * _PLAIN_GRID
    if (values == np.rint(values)).all() and np.abs(values).sum() < _PLAIN_TOTAL * _PLAIN_GRID:
        return Corrections(None, np.zeros(n), 0.0)

    i, j = np.nonzero(np.triu(Q))
    given += [(i, j, -Q[i, j] / (1 + (i == j))), (np.arange(n), np.full(n, ONE), -c)]
    given += [(np.array([ONE]), np.array([ONE]), np.array([-constant]))]
    first, second, values = (np.concatenate(column) for column in zip(*given, strict=True))
    low, high = (pick(first, second).astype(np.int64) + 1 for pick in (np.minimum, np.maximum))
    pairs, groups = np.unique(low * (n + 1) + high, return_inverse=True)
    totals, lost = np.zeros(len(pairs)), np.zeros(len(pairs))
    for partial in _exact_partial_sums(groups, values.astype(float), len(pairs)):
        totals, loss = two_sum(totals, partial)
        lost += np.abs(loss)

    (low, high), totals = np.divmod(pairs[totals != 0], n + 1), totals[totals != 0]
    linear, quadratic, is_product = np.zeros(n + 1), None, low > 0
    linear[high[~is_product]] = totals[~is_product]
    if is_product.any():
        quadratic = np.zeros((n, n))
        quadratic[low[is_product] - 1, high[is_product] - 1] = totals[is_product]
        quadratic += quadratic.T
    return Corrections(quadratic, linear[1:], float(linear[0]), 4 * float(lost.max()))


def _exact_partial_sums(groups: Integers, values: Floats, count: int) -> Iterator[Floats]:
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
