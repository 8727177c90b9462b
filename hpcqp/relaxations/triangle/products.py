"""The two products of a step, Y = VV' and GV: by BLAS, or entry by entry where G is thin.

Matrices are padded with zeros to whole vectors, in both directions.
"""

import numpy as np

from hpcqp.relaxations.triangle.lanes import (
    LANES,
    copy,
    load,
    multiply,
    spread,
    store,
    total,
    transpose_tile,
)
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

_PANEL = 48  # rows of Y in one call of BLAS
GROUP = 4  # entries of a thin row that are taken together; rows are padded to whole groups

# A thin G, by rows: where each starts and its columns, in the upper triangle and then in the whole
# matrix; and the place in the triangle of each entry of the whole.
Pattern = tuple[Integers, Integers, Integers, Integers, Integers]


@kernel()
def upper_gram(V: Floats, V_transposed: Floats, Y: Floats) -> None:
    for i in range(0, len(V), LANES):  # BLAS is up to twice as quick without a transpose flag
        for k in range(0, V.shape[1], LANES):
            transpose_tile(V, V_transposed, i, k)
    panel = max(_PANEL, len(V) // 64 * LANES)
    for first in range(0, len(V), panel):
        multiply(V, V_transposed, Y, first, min(panel, len(V) - first), first)


@kernel()
def copy_upper(source: Floats, G: Floats) -> None:
    """With the whole of each tile on the diagonal."""
    m = len(G)
    for i in range(m):
        copy(source, G, i * m + i // LANES * LANES, (i + 1) * m)


@kernel()
def mirror(G: Floats) -> None:
    for i in range(0, len(G), LANES):
        for a in range(i, i + LANES):
            for b in range(i, a):
                G[np.uint64(a), np.uint64(b)] = G[np.uint64(b), np.uint64(a)]
        for j in range(0, i, LANES):
            transpose_tile(G, G, j, i)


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
