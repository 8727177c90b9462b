"""Proximal steps on the linear program, each by ascent in one cycle's weight after another.

Any weights that are not negative give a bound, so it can be stopped at any time.
"""

import numpy as np

from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

_OVERRELAXATION = 1.5


@kernel("(f8[::1], f8[::1], f8[::1], i4[::1], i4[::1], f8[::1], i8)")
def proximal_step(
    y: Floats,
    costs: Floats,
    steps: Floats,
    lengths: Integers,
    edges: Integers,
    weights: Floats,
    sweeps: int,
) -> float:
    """Improve y and the cycles' weights in place. A fixed edge has step 0. Returns the bound."""
    reduced, start = costs.copy(), 0
    for c in range(len(lengths)):
        for e in edges[start : start + lengths[c]]:
            reduced[abs(e) - 1] += weights[c] if e > 0 else -weights[c]
        start += lengths[c]
    for e in range(len(y)):
        y[e] -= steps[e] * reduced[e]  # and is clipped wherever it is used

    for _ in range(sweeps):
        end = 0
        for c in range(len(lengths)):
            start, end, excess, stiffness = end, end + lengths[c], 2.0 - lengths[c], 1e-3
            for at in range(np.uint64(start), np.uint64(end)):
                own, sign = np.uint64(abs(edges[at]) - 1), 1.0 if edges[at] > 0 else -1.0
                excess += min(max(sign * y[own], -1.0), 1.0)
                stiffness += steps[own]
            change = max(_OVERRELAXATION * excess / stiffness, -weights[c])
            if change != 0:
                weights[c] += change
                for at in range(np.uint64(start), np.uint64(end)):
                    own, signed = (
                        np.uint64(abs(edges[at]) - 1),
                        change if edges[at] > 0 else -change,
                    )
                    reduced[own] += signed
                    y[own] -= steps[own] * signed

    bound = 0.0
    for e in range(len(y)):
        y[e] = min(max(y[e], -1.0), 1.0)
        bound += -abs(reduced[e]) if steps[e] else reduced[e] * y[e]
    for c in range(len(lengths)):
        bound -= weights[c] * (lengths[c] - 2)
    return bound


@kernel("(i8, i4[::1], i4[::1], f8[::1], i8[::1])")
def along_forest(n: int, first: Integers, second: Integers, y: Floats, order: Integers) -> Floats:
    """Signs that agree with y on each edge, taken in this order, that closes no cycle."""
    parent, v = np.arange(n), np.ones(n)  # v is relative to the parent, until the end
    for e in order:
        i, i_sign = _root(parent, v, first[e])
        j, j_sign = _root(parent, v, second[e])
        if i != j:
            parent[max(i, j)], v[max(i, j)] = min(i, j), i_sign * j_sign * (1 if y[e] > 0 else -1)
    for i in range(n):
        v[i] *= v[parent[i]]
    return v


@kernel(inline=True)
def _root(parent: Integers, v: Floats, i: int) -> tuple[int, float]:
    sign = 1.0
    while parent[i] != i:
        v[i] *= v[parent[i]]
        parent[i] = parent[parent[i]]
        sign, i = sign * v[i], parent[i]
    return i, sign
