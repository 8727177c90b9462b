"""Local search over the vertices v = (1, w) that meet the rows Bv >= 0."""

import numpy as np

from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

_TOLERANCE = 1e-11  # of a row whose largest coefficient is 1
_ADAPTATION = 1.12  # of the price of violation, at each step


@kernel(inline=True)
def _flip(C: Floats, columns: Floats, v: Floats, slope: Floats, slacks: Floats, i: int) -> None:
    distance, v[i] = -2 * v[i], -v[i]
    for j in range(len(v)):
        slope[j] += distance * C[i, j]
    for r in range(len(slacks)):
        slacks[r] += distance * columns[i, r]


@kernel()
def _exchange(C: Floats, columns: Floats, v: Floats, slope: Floats, slacks: Floats) -> float:
    """Take the best feasible flip of one or two variables while any gains. Returns the gain."""
    m, total, changes = len(v), 0.0, np.empty(len(v))
    for _ in range(4 * m):
        for i in range(m):
            changes[i] = 4 * (C[i, i] - v[i] * slope[i])
        first, second, least = 0, 0, -1e-12
        for i in range(1, m):
            for j in range(i, m):
                share = 1.0 if j > i else 0.0
                change = changes[i] + share * (changes[j] + 8 * v[i] * v[j] * C[i, j])
                if change < least:
                    for r in range(len(slacks)):
                        step = v[i] * columns[i, r] + share * v[j] * columns[j, r]
                        if slacks[r] - 2 * step < -_TOLERANCE:
                            break
                    else:
                        first, second, least = i, j, change
        if first == 0:
            break
        _flip(C, columns, v, slope, slacks, first)
        if second != first:
            _flip(C, columns, v, slope, slacks, second)
        total += least
    return total


@kernel("(f8[:, ::1], f8[:, ::1], i8[::1], i8[::1], f8[:, ::1], i8)")
def best_feasible_vertex(
    C: Floats, columns: Floats, starts: Integers, rows: Integers, points: Floats, steps: int
) -> tuple[float, Floats]:
    """A tabu walk from each point that crosses in and out of the feasible set, which repairs it.

    `columns` is B', and rows[starts[i]:starts[i + 1]] are those with variable i. The entries of
    C are at most about 1. The value is infinite if no walk met a feasible vertex.
    """
    m, count = columns.shape
    best, best_value = points[0].copy(), np.inf
    for point in points:
        v, slope, slacks = np.ones(m), np.zeros(m), np.zeros(count)
        for i in range(m):
            for j in range(m):
                slope[j] += C[i, j]
            for r in range(count):
                slacks[r] += columns[i, r]
        for i in range(1, m):
            if point[i] < 0:
                _flip(C, columns, v, slope, slacks, i)
        value, price = 0.0, 1e-6
        for i in range(m):
            value, price = value + v[i] * slope[i], price + abs(slope[i]) / m
        free_from, own, own_value = np.zeros(m, np.int64), (v, slope, slacks), np.inf
        for step in range(steps):
            is_feasible = True
            for r in range(count):
                is_feasible &= slacks[r] >= -_TOLERANCE
            if is_feasible and value < own_value - 1e-12:
                own, own_value = (v.copy(), slope.copy(), slacks.copy()), value
            price = min(
                max(price / _ADAPTATION if is_feasible else price * _ADAPTATION, 1e-6), 1e12
            )
            chosen, least = 0, np.inf
            for i in range(1, m):
                if free_from[i] <= step:
                    harm = 0.0
                    for at in range(starts[i], starts[i + 1]):
                        slack = slacks[rows[at]]
                        harm += min(slack, 0.0) - min(slack - 2 * v[i] * columns[i, rows[at]], 0.0)
                    score = 4 * (C[i, i] - v[i] * slope[i]) + price * harm
                    if score < least:
                        chosen, least = i, score
            if chosen:
                value += 4 * (C[chosen, chosen] - v[chosen] * slope[chosen])
                _flip(C, columns, v, slope, slacks, chosen)
                free_from[chosen] = step + 2 + (step * step + chosen) % (3 + m // 10)
        if own_value < np.inf:
            own_value += _exchange(C, columns, own[0], own[1], own[2])
            if own_value < best_value:
                best, best_value = own[0], own_value
    return best_value, best
