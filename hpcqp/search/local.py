"""Local search on a node's v'Cv, over the points v = (1, w) of its cube."""

import numpy as np

from hpcqp.support.arrays import Floats
from hpcqp.support.kernels import kernel

_MOST_SWEEPS = 40
_SETTLED = 1e-4  # Newton steps finish the best point, so this need not be tight
_MOST_TABU_STEPS = 40_000
_MOST_TABU_WORK = 80_000_000  # steps times rows: a tenth of a second, in which nothing can stop it
_NONE, _ROW_BITS = 2**63 - 1, 2**20 - 1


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
    curvatures, free_from = np.empty(m), np.zeros(m, np.int64)
    for i in range(m):
        curvatures[i] = matrix[i, i]
    free_from[0], above_best = steps, 0.0
    for step in range(steps):
        first = np.int64(_NONE)
        for i in range(m):
            distance = (-1.0 if v[i] > 0 else 1.0) - v[i]
            # The change in the high bits and the row in the low ones make argmin a plain minimum.
            bits = np.float64(distance * (2 * slope[i] + distance * curvatures[i])).view(np.int64)
            key = ((bits ^ ((bits >> 63) & _NONE)) & ~_ROW_BITS) | i
            first = min(first, key if free_from[i] <= step else np.int64(_NONE))
        if first == _NONE:
            break
        chosen = first & _ROW_BITS
        distance = (-1.0 if v[chosen] > 0 else 1.0) - v[chosen]
        above_best += distance * (2 * slope[chosen] + distance * curvatures[chosen])
        _move(matrix, v, slope, chosen, -1.0 if v[chosen] > 0 else 1.0)
        free_from[chosen] = step + 2 + m // 100 + (step * step + chosen) % 11  # uneven: no cycles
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
    m = len(matrix)
    steps = min(m * m // 25, _MOST_TABU_STEPS, _MOST_TABU_WORK // m)  # a few percent of a node
    v, slope = _tabu_walk(matrix, points[best], slopes[best], steps)
    return _descend(matrix, v, slope), v
