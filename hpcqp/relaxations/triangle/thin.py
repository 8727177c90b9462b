"""A step where costs and cuts touch few entries: Y and G hold just those, in one flat array."""

import numpy as np

from hpcqp.relaxations.triangle import tuning
from hpcqp.relaxations.triangle.cuts import FAMILIES
from hpcqp.relaxations.triangle.lanes import LANES, load, padded, spread, store, total
from hpcqp.relaxations.triangle.terms import Terms, real
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

GROUP = 4  # entries of a row that are taken together; rows are padded to whole groups

# By rows: where each starts and its columns, in the upper triangle and then in the whole matrix;
# the place in the triangle of each entry of the whole; and each term's place and sign.
Pattern = tuple[Integers, Integers, Integers, Integers, Integers, Integers, Floats]
_NONE = np.zeros(0, np.uint32)
DENSE: Pattern = (_NONE, _NONE, _NONE, _NONE, _NONE, _NONE, np.zeros(0, np.float32))


def thinned(terms: Terms, cost: Floats, filled: Integers) -> tuple[Pattern, Floats] | None:
    """The pattern and its costs, unless it is too full. `filled` are the places of the costs."""
    m, is_used = len(cost), np.zeros(cost.size, bool)
    term_places, signs = _each_term(terms, m)
    is_used[term_places] = is_used[filled] = True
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
    return (*pattern, slot_at.take(term_places), signs), costs


def _in_groups(rows: Integers, m: int) -> tuple[Integers, Integers]:
    """For entries sorted by row, in whole groups: each row's start, each entry's place."""
    firsts = np.searchsorted(rows, np.arange(m + 1, dtype=rows.dtype))
    counts = np.diff(firsts)
    starts = np.append(0, np.cumsum(-(-counts // GROUP) * GROUP))
    return starts.astype(np.uint32), np.arange(len(rows)) + np.repeat(
        (starts - firsts)[:-1], counts
    )


@kernel("(Tuple((u4[::1], f4[::1], i8[::1])), i8)")
def _each_term(terms: Terms, m: int) -> tuple[Integers, Floats]:
    (rows, signs, starts), at, count = terms, 0, 0
    for family in range(FAMILIES):
        count += (starts[family + 1] - starts[family]) * (3 + 2 * family) * (1 + family)
    places, products, term = np.empty(count, np.uint32), np.empty(count, np.float32), np.uint64(0)
    for family in range(FAMILIES):
        for _ in range(starts[family], starts[family + 1]):
            end = at + 3 + 2 * family
            for b in range(np.uint64(at + 1), np.uint64(end)):
                for a in range(np.uint64(at), b):
                    places[term], products[term] = rows[a] * m + rows[b], signs[a] * signs[b]
                    term += np.uint64(1)
            at = end
    return places, products


@kernel()
def thin_slacks(starts: Integers, pattern: Pattern, entries: Floats, slacks: Floats) -> None:
    places, signs, at = pattern[5], pattern[6], np.uint64(0)
    for family in range(FAMILIES):
        pairs = np.uint64((3 + 2 * family) * (1 + family))
        for t in range(starts[family], starts[family + 1]):
            slack = real(1 + family)
            for term in range(at, at + pairs):
                slack += signs[term] * entries[places[term]]
            slacks[t], at = slack, at + pairs


@kernel()
def subtract_thin(starts: Integers, pattern: Pattern, mu: Floats, entries: Floats) -> None:
    places, signs, at = pattern[5], pattern[6], np.uint64(0)
    for family in range(FAMILIES):
        pairs = np.uint64((3 + 2 * family) * (1 + family))
        for t in range(starts[family], starts[family + 1]):
            weight = real(0.5) * mu[t]
            for term in range(at, at + pairs):
                entries[places[term]] -= weight * signs[term]
            at += pairs


@kernel()
def thin_gram(pattern: Pattern, V: Floats, entries: Floats) -> None:
    starts, columns, width = pattern[0], pattern[1], V.shape[1]
    for i in range(len(V)):
        for p in range(starts[i], starts[i + 1], GROUP):
            a, b = columns[p] * width, columns[p + 1] * width
            c, d = columns[p + 2] * width, columns[p + 3] * width
            first = second = third = fourth = spread(0)
            for k in range(0, width, LANES):
                own = load(V, i * width + k)
                first, second = first + own * load(V, a + k), second + own * load(V, b + k)
                third, fourth = third + own * load(V, c + k), fourth + own * load(V, d + k)
            entries[p], entries[p + 1] = total(first), total(second)
            entries[p + 2], entries[p + 3] = total(third), total(fourth)


@kernel()
def thin_product(pattern: Pattern, entries: Floats, V: Floats, product: Floats) -> None:
    starts, columns, places, width = pattern[2], pattern[3], pattern[4], V.shape[1]
    for i in range(len(V)):
        for k in range(0, width, LANES):
            store(product, i * width + k, spread(0))
        for p in range(starts[i], starts[i + 1], GROUP):
            a, b = columns[p] * width, columns[p + 1] * width
            c, d = columns[p + 2] * width, columns[p + 3] * width
            first, second = spread(entries[places[p]]), spread(entries[places[p + 1]])
            third, fourth = spread(entries[places[p + 2]]), spread(entries[places[p + 3]])
            for k in range(0, width, LANES):
                sums = load(product, i * width + k) + first * load(V, a + k)
                sums = sums + second * load(V, b + k) + third * load(V, c + k)
                store(product, i * width + k, sums + fourth * load(V, d + k))
