"""The ENUMERATE rule: the least value over the feasible vertices of a box, in integers."""

from fractions import Fraction

import numpy as np

from hpcqp.proof.box import Box
from hpcqp.proof.exact import Exact
from hpcqp.proof.rejection import require

MOST_VARIABLES = 24
_ROW_BITS, _VALUE_BITS = 62, 100


def enumerated_bound(box: Box) -> Fraction | None:
    """None if no vertex meets the rows. Long numbers lose their last bits, always downwards."""
    free = np.flatnonzero(box.half_widths)
    require(len(free) <= MOST_VARIABLES, f"more than {MOST_VARIABLES} variables to enumerate")
    require(box.freedom.two_valued[free].all(), "a variable to enumerate is not two-valued")
    h, rows = box.half_widths[free], box.rows

    feasible = np.ones(2 ** len(free), bool)
    for r, slack in enumerate(box.slacks):
        steps = rows.A[r, free] * h
        for sign in (1, -1) if r >= rows.inequalities else (1,):
            if sign * slack < sum(np.abs(steps)):
                room = sign * (slack + sum(steps))  # at the lowest vertex
                *costs, limit = _shortened(np.append(2 * sign * steps, room), _ROW_BITS)[0]
                feasible &= _subset_sums(np.array(costs, np.int64)) <= limit
    if not feasible.any():
        return None

    # f = f(lowest vertex) + sum_{i >= j} T_ij t_i t_j, over box.value_denominator.
    pairs = box.f.block(free) * np.outer(h, h)
    slopes, pulls = box.gradient[free] * h, pairs.sum(axis=1)
    T = 8 * np.tril(pairs, -1) + np.diag(4 * (slopes - pulls + pairs.diagonal()))
    short, shift = _shortened(T, _VALUE_BITS)
    # Doubles are off by less than 2^57, so near their least, differences modulo 2^64 are exact.
    rough, wrapped = _values(short.astype(float)), _values((short % 2**64).astype(np.uint64))
    near = np.flatnonzero(feasible & (rough <= rough[feasible].min() + 2.0**59))
    best = near[(wrapped[near] - wrapped[near[0]]).view(np.int64).argmin()]
    ones = np.flatnonzero(best >> np.arange(len(free)) & 1)
    least = sum(pulls) - 2 * sum(slopes) + (int(short[np.ix_(ones, ones)].sum()) << shift)
    return box.value + Fraction(least, box.value_denominator)


def _shortened(numbers: Exact, bits: int) -> tuple[Exact, int]:
    shift = max(int(np.abs(numbers).sum()).bit_length() - bits, 0)
    return numbers >> shift, shift


def _values(T: Exact) -> Exact:
    values = np.zeros(1, T.dtype)
    for i, row in enumerate(T):
        values = np.concatenate([values, values + _subset_sums(row[:i]) + row[i]])
    return values


def _subset_sums(terms: Exact) -> Exact:
    sums = np.zeros(1, terms.dtype)
    for term in terms:
        sums = np.concatenate([sums, sums + term])
    return sums
