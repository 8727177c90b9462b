"""The two products of a step, Y = VV' and GV, by BLAS.

Matrices are padded with zeros to whole vectors, in both directions.
"""

import numpy as np

from hpcqp.relaxations.triangle.lanes import LANES, copy, multiply, transpose_tile
from hpcqp.support.arrays import Floats
from hpcqp.support.kernels import kernel

_PANEL = 48  # rows of Y in one call of BLAS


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
