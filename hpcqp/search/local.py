"""Local search: exact minimisation in one coordinate after another."""

import numpy as np

from hpcqp.arrays import Floats
from hpcqp.kernels import kernel

_MOST_SWEEPS = 40
_SETTLED = 1e-4  # Newton steps finish the best point, so this need not be tight


@kernel("(f8[:, ::1], f8[:, ::1])")
def best_descent(matrix: Floats, starts: Floats) -> tuple[float, Floats]:
    """The least v'Cv that coordinate descent reaches from the rows of `starts`, and its v."""
    m = len(matrix)
    slopes = starts @ matrix
    best_value, best = np.inf, starts[0]
    for s in range(len(starts)):
        v, slope = starts[s].copy(), slopes[s]
        for _ in range(_MOST_SWEEPS):
            largest_move = 0.0
            for i in range(1, m):
                curvature = matrix[i, i]
                pull = curvature * v[i] - slope[i]
                if curvature > abs(pull):
                    target = pull / curvature
                elif pull == 0:
                    target = 1.0 if v[i] > 0 else -1.0
                else:
                    target = 1.0 if pull > 0 else -1.0
                move = target - v[i]
                if move != 0:
                    v[i], largest_move = target, max(largest_move, abs(move))
                    row = matrix[i]
                    for j in range(m):
                        slope[j] += move * row[j]
            if largest_move < _SETTLED:
                break
        value = 0.0
        for j in range(m):
            value += v[j] * slope[j]
        if value < best_value:
            best_value, best = value, v
    return best_value, best
