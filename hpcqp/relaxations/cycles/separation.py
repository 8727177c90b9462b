"""Finding violated cycles as shortest paths, in the graph with two copies of each vertex.

A step along edge e costs (1 - y_e)/2 within a copy, and (1 + y_e)/2 across. A path from a vertex
to its twin that is shorter than 1 is a violated cycle. By symmetry, half of it is enough to search.
"""

import numpy as np

from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

_UNSEEN = 9.0
_TOLL = 2.0**-16  # on each edge, so that of two equal cycles the shorter wins


@kernel(inline=True)
def _push(keys: Floats, items: Integers, size: int, key: float, item: int) -> None:
    at = size
    while at and keys[(at - 1) // 2] > key:
        keys[at], items[at] = keys[(at - 1) // 2], items[(at - 1) // 2]
        at = (at - 1) // 2
    keys[at], items[at] = key, item


@kernel(inline=True)
def _drop_least(keys: Floats, items: Integers, size: int) -> None:
    """`size` is what the heap will have."""
    at, child = 0, 1
    while child < size:
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[at], items[at], at, child = keys[child], items[child], child, 2 * child + 1
    keys[at], items[at] = keys[size], items[size]


@kernel("(i4[::1], i4[::1], i4[::1], f8[::1], i8[::1], i8, i8, f8)")
def violated_cycles(
    starts: Integers,
    neighbours: Integers,
    edges: Integers,
    y: Floats,
    sources: Integers,
    reach: int,
    most_work: int,
    least_violation: float,
) -> tuple[Integers, Integers, int, int]:
    """At most one near each source, from a search of `reach` vertices.

    Returns their lengths and edges, the number of sources used, and the work done.
    """
    n, count, filled, work, used = len(starts) - 1, 0, 0, 0, 0
    distance, is_covered = np.full(2 * n, _UNSEEN), np.zeros(n, np.bool_)
    via, before, seen = (
        np.empty(2 * n, np.int32),
        np.empty(2 * n, np.int32),
        np.empty(2 * n, np.int32),
    )
    keys, items = np.empty(4 * len(edges) + 2), np.empty(4 * len(edges) + 2, np.int32)
    lengths, found = np.empty(len(sources), np.int32), np.empty(8 * len(y) + 4 * n, np.int32)
    while used < len(sources) and work < most_work and filled + 4 * n <= len(found):
        source, used = 2 * sources[used], used + 1
        if is_covered[source >> 1]:
            continue
        distance[source], seen[0], keys[0], items[0] = 0.0, source, 0.0, source
        size, seen_count, settled, shortest, meeting = 1, 1, 0, 1 - least_violation, -1
        while size and settled < reach and 2 * keys[0] < shortest:
            so_far, at = keys[0], items[0]
            size -= 1
            _drop_least(keys, items, size)
            if so_far > distance[at]:
                continue
            settled += 1
            for place in range(starts[at >> 1], starts[(at >> 1) + 1]):
                e = edges[place]
                for across in range(2):
                    length = so_far + _TOLL + 0.5 + (across - 0.5) * y[e]
                    to = 2 * neighbours[place] + ((at & 1) ^ across)
                    if length < min(distance[to], shortest):
                        if distance[to] == _UNSEEN:
                            seen[seen_count], seen_count = to, seen_count + 1
                        distance[to], via[to], before[to] = length, (e + 1) * (1 - 2 * across), at
                        _push(keys, items, size, length, to)
                        size += 1
                        if length + distance[to ^ 1] < shortest:
                            shortest, meeting = length + distance[to ^ 1], to
                work += 1
        if meeting >= 0:  # walk back from the two twins until their paths join
            a, b, start = meeting, meeting ^ 1, filled
            while a != b:
                if distance[a] < distance[b]:
                    a, b = b, a
                found[filled], is_covered[a >> 1], filled = via[a], True, filled + 1
                a = before[a]
            lengths[count], count = filled - start, count + 1
        for k in range(seen_count):
            distance[seen[k]] = _UNSEEN
    return lengths[:count], found[:filled], used, work
