"""A set of cuts, laid out for the descent."""

from typing import NamedTuple

import numpy as np

from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.lanes import padded
from hpcqp.relaxations.triangle.products import GROUP, Pattern
from hpcqp.relaxations.triangle.terms import Terms, cut_terms
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

_NONE = np.zeros(0, np.uint32)
_DENSE: Pattern = (_NONE, _NONE, _NONE, _NONE, _NONE)


class Layout(NamedTuple):
    cuts: Integers
    terms: Terms
    penalties: Floats  # of each cut, for a penalty of 1
    weights: Floats  # of each cut: how heavy its rows are
    stiffness: Floats  # what those penalties add to each row's curvature
    pattern: Pattern
    costs: Floats  # flat: the padded matrix, or its entries in the pattern


def lay_out(cuts: Integers, cost: Floats, row_weights: Floats, filled: Integers | None) -> Layout:
    """`filled` are the places of the costs in the upper triangle, if those are few."""
    terms, penalties, weights, stiffness = _weighed(
        cuts, row_weights, np.array(tuning.PENALTY_SHARES), len(cost)
    )
    thin = None if filled is None else _thin(terms, cost, filled)
    terms, pattern, costs = thin or (terms, _DENSE, cost.reshape(-1))
    return Layout(cuts, terms, penalties, weights, stiffness, pattern, costs)


def _thin(terms: Terms, cost: Floats, filled: Integers) -> tuple[Terms, Pattern, Floats] | None:
    m, is_used = len(cost), np.zeros(cost.size, bool)
    is_used[terms[0]] = is_used[filled] = True
    used = np.flatnonzero(is_used)
    if len(used) > tuning.THIN * m * m / 2 or len(used) + (GROUP + 1) * m > m * m:  # Y's room
        return None
    rows, columns = np.divmod(used.astype(np.uint32), np.uint32(m))
    starts, slots = _in_groups(rows, m)
    size = padded(int(starts[-1]) + 1)  # a spare entry stays 0, and serves to pad the whole rows
    upper_columns, costs = np.zeros(size, np.uint32), np.zeros(size, np.float32)
    upper_columns[slots], costs[slots] = columns, cost.reshape(-1)[used]
    slot_at = np.empty(cost.size, np.uint32)
    slot_at[used] = slots

    off = rows != columns
    both_rows = np.concatenate([columns[off], rows]).astype(np.uint16)
    order = np.argsort(both_rows, kind="stable")
    whole_starts, whole_slots = _in_groups(both_rows[order], m)
    whole_columns = np.zeros(whole_starts[-1], np.uint32)
    places = np.full(whole_starts[-1], starts[-1], np.uint32)
    whole_columns[whole_slots] = np.concatenate([rows[off], columns])[order]
    places[whole_slots] = np.concatenate([slots[off], slots])[order]
    pattern = starts, upper_columns, whole_starts, whole_columns, places
    return (slot_at.take(terms[0]), *terms[1:]), pattern, costs


def _in_groups(rows: Integers, m: int) -> tuple[Integers, Integers]:
    """For entries sorted by row, in whole groups: each row's start, each entry's place."""
    firsts = np.searchsorted(rows, np.arange(m + 1, dtype=rows.dtype))
    counts = np.diff(firsts)
    starts = np.append(0, np.cumsum(-(-counts // GROUP) * GROUP))
    return starts.astype(np.uint32), np.arange(len(rows)) + np.repeat(
        (starts - firsts)[:-1], counts
    )


@kernel("(i2[:, ::1], f8[::1], f8[::1], i8)")
def _weighed(
    cuts: Integers, row_weights: Floats, shares: Floats, stride: int
) -> tuple[Terms, Floats, Floats, Floats]:
    """A cut weighs the harmonic mean of its rows, for the lightest give way first."""
    m = len(row_weights)
    penalties, weights = np.empty(len(cuts), np.float32), np.empty(len(cuts), np.float32)
    stiffness, lightness = np.empty(m, np.float32), np.empty(m)
    for i in range(m):
        stiffness[i], lightness[i] = 0, 1 / row_weights[i]
    for t in range(len(cuts)):
        family = (cuts[t, 3] != 0) + (cuts[t, 5] != 0)
        size, light = 3 + 2 * family, 0.0
        for a in range(size):
            light += lightness[np.uint64(abs(cuts[t, a]) - 1)]
        weights[t] = size / light
        penalties[t] = shares[family] * weights[t]
        for a in range(size):
            stiffness[np.uint64(abs(cuts[t, a]) - 1)] += (size - 1) * penalties[t] / m
    return cut_terms(cuts, stride), penalties, weights, stiffness
