"""The cuts' part of the augmented Lagrangian, as passes over their terms s_a s_b Y_ab.

Cuts are sorted by size. Y and G are flat, and only their upper triangles are used.
"""

from typing import Any

import numpy as np

from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

real: Any = np.float32  # a bare number in a kernel is a double, and would halve its speed
# Each term's place and sign, and the numbers of the first cuts on five and on seven rows.
Terms = tuple[Integers, Floats, int, int]


@kernel(inline=True)
def _list(
    size: int, terms: Terms, at: int, start: int, end: int, cuts: Integers, stride: int
) -> int:
    places, signs = terms[0], terms[1]
    for t in range(np.uint64(start), np.uint64(end)):
        for a in range(size):
            for b in range(size):  # loops of a fixed length are unrolled
                if b < a:
                    i, j = abs(np.int64(cuts[t, a])) - 1, abs(np.int64(cuts[t, b])) - 1
                    places[np.uint64(at)] = min(i, j) * stride + max(i, j)
                    signs[np.uint64(at)] = ((cuts[t, a] ^ cuts[t, b]) >> 15) | 1
                    at += 1
    return at


@kernel()
def cut_terms(cuts: Integers, stride: int) -> Terms:
    five = seven = 0
    for t in range(len(cuts)):
        five, seven = five + (cuts[t, 3] == 0), seven + (cuts[t, 5] == 0)
    count = 21 * len(cuts) - 11 * seven - 7 * five
    terms = np.empty(count, np.uint32), np.empty(count, np.float32), five, seven
    at = _list(np.int64(3), terms, np.int64(0), np.int64(0), five, cuts, stride)
    at = _list(np.int64(5), terms, at, five, seven, cuts, stride)
    _list(np.int64(7), terms, at, seven, len(cuts), cuts, stride)
    return terms


@kernel(inline=True)
def _gather(size: int, terms: Terms, at: int, start: int, end: int, Y: Floats, out: Floats) -> int:
    places, signs, pairs = terms[0], terms[1], size * (size - 1) // 2
    for t in range(start, end):
        slack = real(size // 2)
        for p in range(pairs):
            term = np.uint64(at + p)  # unsigned, to spare numba's test for a negative index
            slack += signs[term] * Y[places[term]]
        out[np.uint64(t)], at = slack, at + pairs
    return at


@kernel(inline=True)
def _scatter(size: int, terms: Terms, at: int, start: int, end: int, mu: Floats, G: Floats) -> int:
    places, signs, pairs = terms[0], terms[1], size * (size - 1) // 2
    for t in range(start, end):
        weight = real(0.5) * mu[np.uint64(t)]
        for p in range(pairs):
            term = np.uint64(at + p)
            G[places[term]] -= weight * signs[term]
        at += pairs
    return at


@kernel()
def update_multipliers(
    terms: Terms, Y: Floats, mu: Floats, penalties: Floats, new_mu: Floats
) -> tuple[float, float]:
    """Returns the cuts' share of the dual's value, and the penalty term."""
    five, seven, at = terms[2], terms[3], np.int64(0)
    at = _gather(np.int64(3), terms, at, np.int64(0), five, Y, new_mu)
    at = _gather(np.int64(5), terms, at, five, seven, Y, new_mu)
    _gather(np.int64(7), terms, at, seven, len(mu), Y, new_mu)
    dual, moved = 0.0, 0.0
    for t in range(len(mu)):
        new_mu[t] = max(mu[t] - penalties[t] * new_mu[t], real(0))
        change = new_mu[t] - mu[t]
        dual -= np.float64(new_mu[t]) * (1 + (t >= five) + (t >= seven))
        moved += change * change / penalties[t]
    return dual, moved / 2


@kernel()
def subtract_terms(terms: Terms, mu: Floats, G: Floats) -> None:
    five, seven, at = terms[2], terms[3], np.int64(0)
    at = _scatter(np.int64(3), terms, at, np.int64(0), five, mu, G)
    at = _scatter(np.int64(5), terms, at, five, seven, mu, G)
    _scatter(np.int64(7), terms, at, seven, len(mu), mu, G)
