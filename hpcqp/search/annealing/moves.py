"""Moves on sum w_ij v_i v_j + sum squares_i v_i^2, for |v| <= 1. Each edge is listed at both ends.

fields_i is sum_j w_ij v_j. A vertex without a square is at -1 or 1.
"""

import numpy as np

from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

_GRAPH = "i4[::1], i4[::1], f8[::1], f8[::1]"
_ALIKE = 0.01


@kernel(f"({_GRAPH}, f8[::1], f8[::1])")
def measure(
    starts: Integers,
    neighbours: Integers,
    weights: Floats,
    squares: Floats,
    v: Floats,
    fields: Floats,
) -> float:
    """Fill in the fields, and return the value."""
    value = 0.0
    for i in range(len(v)):
        field = 0.0
        for at in range(starts[i], starts[i + 1]):
            field += weights[at] * v[neighbours[at]]
        fields[i], value = field, value + v[i] * (field / 2 + squares[i] * v[i])
    return value


@kernel(f"({_GRAPH}, f8[::1], f8[::1], f8[::1], f4[::1], i8[::1])")
def sweep(
    starts: Integers,
    neighbours: Integers,
    weights: Floats,
    squares: Floats,
    v: Floats,
    fields: Floats,
    temperatures: Floats,
    noise: Floats,
    offsets: Integers,
) -> int:
    """Visit every vertex at each temperature. Returns the number of fields that were changed.

    `noise` is exponential, and each sweep reads it from its own offset.
    """
    work = 0
    for s in range(len(temperatures)):
        heat, draws, before = temperatures[s], noise[offsets[s] :], work
        for i in range(len(v)):
            if squares[i] == 0:
                if -2 * v[i] * fields[i] >= heat * draws[i]:
                    continue
                move = -2 * v[i]
            else:
                shake = np.sqrt(heat * squares[i]) * (draws[i] - draws[i + 1])
                move = min(max((shake - fields[i]) / (2 * squares[i]), -1.0), 1.0) - v[i]
                if abs(move) < 1e-9:
                    continue
            v[i] = min(max(v[i] + move, -1.0), 1.0)
            for at in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                fields[np.uint64(neighbours[at])] += move * weights[at]
            work += starts[i + 1] - starts[i]
        if heat == 0 and work == before:
            break
    return work


@kernel(f"({_GRAPH}, f8[::1], f8[::1])")
def cross(
    starts: Integers,
    neighbours: Integers,
    weights: Floats,
    squares: Floats,
    v: Floats,
    other: Floats,
) -> None:
    """Where v differs from `other`, or from its mirror image, take each patch that is no worse."""
    patch, is_inside = np.empty(len(v), np.int32), np.zeros(len(v), np.bool_)
    for sign in (1.0, -1.0):
        is_left = np.empty(len(v), np.bool_)
        for i in range(len(v)):
            is_left[i] = abs(v[i] - sign * other[i]) > _ALIKE
        for seed in range(len(v)):
            if not is_left[seed]:
                continue
            patch[0], is_left[seed], is_inside[seed], size, done, change = (
                seed,
                False,
                True,
                1,
                0,
                0.0,
            )
            while done < size:
                i, done = patch[done], done + 1
                new = sign * other[i]
                change += squares[i] * (new * new - v[i] * v[i])
                for at in range(starts[i], starts[i + 1]):
                    j = neighbours[at]
                    if is_left[j]:
                        patch[size], is_left[j], is_inside[j], size = j, False, True, size + 1
                    if is_inside[j]:
                        change += weights[at] * (other[i] * other[j] - v[i] * v[j]) / 2
                    else:
                        change += weights[at] * (new - v[i]) * v[j]
            for i in patch[:size]:
                is_inside[i] = False
                if change <= 0:
                    v[i] = sign * other[i]
