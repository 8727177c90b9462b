"""The objective and its gradient in twice the working precision.

On a box far from the origin, or with coefficients of mixed sizes, both are small differences of
large terms. A number here is a pair (head, tail) whose sum is its value.
"""

import numpy as np

from hpcqp.support.arrays import Floats
from hpcqp.support.kernels import kernel

_SPLITTER = 2.0**27 + 1


@kernel(exact=True)
def _two_sum(a: float, b: float) -> tuple[float, float]:
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


@kernel(exact=True)
def _two_product(a: float, b: float) -> tuple[float, float]:
    a_head = _SPLITTER * a - (_SPLITTER * a - a)
    b_head = _SPLITTER * b - (_SPLITTER * b - b)
    a_tail, b_tail, product = a - a_head, b - b_head, a * b
    error = ((a_head * b_head - product) + a_head * b_tail + a_tail * b_head) + a_tail * b_tail
    return product, error


@kernel(exact=True)
def _add_product(head: float, tail: float, a: float, b: float, small: float) -> tuple[float, float]:
    """(head + tail) + a b + small, where `small` is of the size of a rounding error."""
    product, product_error = _two_product(a, b)
    head, sum_error = _two_sum(head, product)
    return head, tail + (product_error + sum_error + small)


@kernel("(f8[::1], f8[::1], f8[::1])", exact=True)
def interpolate(lower: Floats, upper: Floats, fractions: Floats) -> Floats:
    """The heads and tails of lower (1 - t) + upper t, for fractions t whose 1 - t is exact."""
    x = np.empty((2, len(lower)))
    for i in range(len(lower)):
        head, tail = _two_product(lower[i], 1 - fractions[i])
        head, tail = _add_product(head, tail, upper[i], fractions[i], 0.0)
        x[0, i], x[1, i] = _two_sum(head, tail)
    return x


@kernel("(f8[:, ::1], f8[:, ::1], f8, f8[:, ::1])", exact=True)
def value_and_gradient(Q: Floats, c: Floats, constant: float, x: Floats) -> tuple[float, Floats]:
    """Of x'Qx/2 + c'x + constant, rounded once. c has two rows to add up, x heads and tails."""
    n = len(Q)
    heads, tails = np.empty(n), np.empty(n)
    for j in range(n):
        heads[j], tails[j] = _two_sum(c[0, j], c[1, j])
    for i in range(n):
        row, x_head, x_tail = Q[i], x[0, i], x[1, i]
        for j in range(n):
            heads[j], tails[j] = _add_product(heads[j], tails[j], row[j], x_head, row[j] * x_tail)

    head, tail = 2 * constant, 0.0  # twice the value is x'(gradient + c) + 2 constant
    for i in range(n):
        head, tail = _add_product(head, tail, x[0, i], heads[i], x[0, i] * tails[i])
        head, tail = _add_product(head, tail, x[0, i], c[0, i], x[1, i] * (heads[i] + c[0, i]))
        head, tail = _add_product(head, tail, x[0, i], c[1, i], x[1, i] * c[1, i])
    return (head + tail) / 2, heads + tails


@kernel("(f8[:, ::1], f8[::1], f8[:, ::1])", exact=True)
def residuals(A: Floats, b: Floats, x: Floats) -> Floats:
    """b - Ax, rounded once. x has heads and tails."""
    result = np.empty(len(b))
    for r in range(len(b)):
        head, tail = b[r], 0.0
        for j in range(A.shape[1]):
            if A[r, j] != 0:
                head, tail = _add_product(head, tail, -A[r, j], x[0, j], -A[r, j] * x[1, j])
        result[r] = head + tail
    return result
