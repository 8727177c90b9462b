"""The true optimum of a small problem, by enumeration in rational arithmetic."""

from fractions import Fraction
from itertools import combinations, product
from typing import Any

import numpy as np

from hpcqp.model.problem import BoxQP

rational = np.vectorize(Fraction, otypes=[object])


def exact_value(problem: BoxQP, x: Any) -> Fraction:
    Q, c, point = rational(problem.Q), rational(problem.c), rational(x)
    return point @ Q @ point / 2 + c @ point + Fraction(problem.constant)


def exact_optimum(problem: BoxQP) -> Fraction:
    sign = 1 if problem.sense == "min" else -1
    data = (sign * problem.Q, sign * problem.c, problem.lower, problem.upper)
    Q, c, lower, upper = map(rational, data)
    return sign * exact_minimum(Q, c, lower, upper, problem.binary) + Fraction(problem.constant)


def exact_minimum(Q: Any, c: Any, lower: Any, upper: Any, binary: Any) -> Fraction:
    """Some minimiser is the stationary point of a face on which Q is positive definite."""
    n, values = len(c), []
    continuous = [i for i in range(n) if not binary[i] and lower[i] < upper[i]]
    for size in range(len(continuous) + 1):
        for inside in map(list, combinations(continuous, size)):
            inverse = _inverse_if_definite(Q[np.ix_(inside, inside)])
            if inverse is None:
                continue
            ends = [{0} if i in inside else {lower[i], upper[i]} for i in range(n)]
            for corner in product(*ends):
                x = np.array(corner, object)
                x[inside] = -inverse @ (c[inside] + Q[inside] @ x)
                if (lower <= x).all() and (x <= upper).all():
                    values.append(x @ (Q @ x + 2 * c) / Fraction(2))
    return min(values)


def _inverse_if_definite(matrix: Any) -> Any:
    size = len(matrix)
    rows = np.hstack([matrix, np.identity(size, object)])
    for k in range(size):
        if rows[k, k] <= 0:
            return None
        pivot_row = rows[k] / rows[k, k]
        rows = rows - np.outer(rows[:, k], pivot_row)
        rows[k] = pivot_row
    return rows[:, size:]
