"""Local search on a node's v'Cv, over the points v = (1, w) of its cube."""

import numpy as np

from hpcqp.support.arrays import Floats
from hpcqp.support.kernels import kernel

_MOST_SWEEPS = 40
_SETTLED = 1e-4  # Newton steps finish the best point, so this need not be tight
_MOST_TABU_STEPS = 40_000


@kernel(inline=True)
def _move(matrix: Floats, v: Floats, slope: Floats, i: int, target: float) -> None:
    distance, v[i] = target - v[i], target
    for j in range(len(v)):
        slope[j] += distance * matrix[i, j]


@kernel()
def _descend(matrix: Floats, v: Floats, slope: Floats) -> float:
    """Minimise exactly in one coordinate after another. `slope` is Cv; returns the value."""
    for _ in range(_MOST_SWEEPS):
        largest_move = 0.0
        for i in range(1, len(v)):
            curvature = matrix[i, i]
            pull = curvature * v[i] - slope[i]
            if curvature > abs(pull):
                target = pull / curvature
            else:
                target = 1.0 if (pull if pull != 0 else v[i]) > 0 else -1.0
            if target != v[i]:
                largest_move = max(largest_move, abs(target - v[i]))
                _move(matrix, v, slope, i, target)
        if largest_move < _SETTLED:
            break
    value = 0.0
    for j in range(len(v)):
        value += v[j] * slope[j]
    return value


@kernel()
def _tabu_walk(matrix: Floats, v: Floats, slope: Floats, steps: int) -> tuple[Floats, Floats]:
    """Keep sending the best variable that has not moved lately to its far end, uphill if need be.

    Returns the best point on the way, and its slope.
    """
    m, best, best_slope = len(v), v.copy(), slope.copy()
    curvatures, changes, free_from = np.empty(m), np.empty(m), np.zeros(m, np.int64)
    for i in range(m):
        curvatures[i] = matrix[i, i]
    free_from[0], above_best = steps, 0.0
    for step in range(steps):
        for i in range(m):
            distance = (-1.0 if v[i] > 0 else 1.0) - v[i]
            change = distance * (2 * slope[i] + distance * curvatures[i])
            changes[i] = change if free_from[i] <= step else 1e300
        chosen, least = 0, 1e300
        for i in range(m):
            if changes[i] < least:
                chosen, least = i, changes[i]
        if chosen == 0:
            break
        _move(matrix, v, slope, chosen, -1.0 if v[chosen] > 0 else 1.0)
        free_from[chosen] = step + 2 + m // 100 + (step * step + chosen) % 11  # uneven: no cycles
        above_best += least
        if above_best < 0:
            best, best_slope, above_best = v.copy(), slope.copy(), 0.0
    return best, best_slope


@kernel("(f8[:, ::1], f8[:, ::1])")
def best_descent(matrix: Floats, starts: Floats) -> tuple[float, Floats]:
    """Descend from each row of `starts`, and walk on from the best. Returns the value and v."""
    points, slopes, best, best_value = starts.copy(), starts @ matrix, 0, np.inf
    for s in range(len(points)):
        value = _descend(matrix, points[s], slopes[s])
        if value < best_value:
            best, best_value = s, value
    steps = min(len(matrix) ** 2 // 25, _MOST_TABU_STEPS)  # a few percent of a node's time
    v, slope = _tabu_walk(matrix, points[best], slopes[best], steps)
    return _descend(matrix, v, slope), v
