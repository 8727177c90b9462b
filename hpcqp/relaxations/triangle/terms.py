"""The cuts' part of the augmented Lagrangian, as passes over their terms s_a s_b Y_ab.

Only the upper triangles of Y and G are used.
"""

from typing import Any

import numpy as np

from hpcqp.relaxations.triangle.cuts import FAMILIES, family_of
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

real: Any = np.float32  # a bare number in a kernel is a double, and would halve its speed
_unsigned: Any = np.uint64  # spares numba's test for a negative index
# The cuts' rows and signs, end to end; and the first cut of each family, then the count of all.
Terms = tuple[Integers, Floats, Integers]


@kernel()
def cut_terms(cuts: Integers) -> Terms:
    rows, signs = np.empty(cuts.size, np.uint32), np.empty(cuts.size, np.float32)
    starts, at = np.zeros(FAMILIES + 1, np.int64), 0
    for t in range(len(cuts)):
        for a in range(cuts.shape[1]):  # the next cut overwrites the padding
            rows[_unsigned(at + a)] = abs(cuts[t, a]) - 1
            signs[_unsigned(at + a)] = (cuts[t, a] >> 15) | 1
        family = family_of(cuts, t)
        starts[family + 1], at = t + 1, at + 3 + 2 * family
    for family in range(FAMILIES):
        starts[family + 1] = max(starts[family + 1], starts[family])
    return rows, signs, starts


@kernel(inline=True)
def _nine(a: Any, at: int) -> Any:
    """A tuple stays in registers, and the entries that a smaller cut lacks are never read."""
    u = _unsigned
    return (
        *(a[u(at)], a[u(at + 1)], a[u(at + 2)], a[u(at + 3)], a[u(at + 4)]),
        *(a[u(at + 5)], a[u(at + 6)], a[u(at + 7)], a[u(at + 8)]),
    )


@kernel(inline=True)
def _gather(family: int, terms: Terms, at: int, Y: Floats, slacks: Floats) -> int:
    size = 3 + 2 * family
    for t in range(terms[2][family], terms[2][family + 1]):
        rows, signs, slack = _nine(terms[0], at), _nine(terms[1], at), real(1 + family)
        for a in range(size - 1):
            pull = real(0)
            for b in range(size):  # loops of a fixed length are unrolled
                if b > a:
                    pull += signs[b] * Y[rows[a], rows[b]]
            slack += signs[a] * pull
        slacks[_unsigned(t)], at = slack, at + size
    return at


@kernel(inline=True)
def _scatter(family: int, terms: Terms, at: int, mu: Floats, G: Floats) -> int:
    size = 3 + 2 * family
    for t in range(terms[2][family], terms[2][family + 1]):
        rows, signs, weight = _nine(terms[0], at), _nine(terms[1], at), real(0.5) * mu[_unsigned(t)]
        for a in range(size - 1):
            for b in range(size):
                if b > a:
                    G[rows[a], rows[b]] -= weight * signs[a] * signs[b]
        at += size
    return at


@kernel()
def find_slacks(terms: Terms, Y: Floats, slacks: Floats) -> None:
    at = _gather(np.int64(0), terms, np.int64(0), Y, slacks)
    at = _gather(np.int64(1), terms, at, Y, slacks)
    at = _gather(np.int64(2), terms, at, Y, slacks)
    _gather(np.int64(3), terms, at, Y, slacks)


@kernel()
def subtract_terms(terms: Terms, mu: Floats, G: Floats) -> None:
    at = _scatter(np.int64(0), terms, np.int64(0), mu, G)
    at = _scatter(np.int64(1), terms, at, mu, G)
    at = _scatter(np.int64(2), terms, at, mu, G)
    _scatter(np.int64(3), terms, at, mu, G)


@kernel()
def update_multipliers(
    terms: Terms, mu: Floats, penalties: Floats, new_mu: Floats
) -> tuple[float, float]:
    """From the slacks in `new_mu`. Returns the cuts' share of the dual, and the penalty term."""
    dual, moved = 0.0, 0.0
    for family in range(FAMILIES):
        for t in range(_unsigned(terms[2][family]), _unsigned(terms[2][family + 1])):
            new_mu[t] = max(mu[t] - penalties[t] * new_mu[t], real(0))
            change = new_mu[t] - mu[t]
            dual -= np.float64(new_mu[t]) * (1 + family)
            moved += change * change / penalties[t]
    return dual, moved / 2
