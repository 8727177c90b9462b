"""The edges at each vertex."""

from typing import NamedTuple, Self

import numpy as np

from hpcqp.support.arrays import Integers
from hpcqp.support.kernels import kernel


class Adjacency(NamedTuple):
    """Those of vertex i are at the places from starts[i] to starts[i + 1]."""

    starts: Integers
    neighbours: Integers
    edges: Integers

    @classmethod
    def of(cls, n: int, first: Integers, second: Integers) -> Self:
        return cls(*_listed(n, np.array(first, np.int32), np.array(second, np.int32)))


@kernel("(i8, i4[::1], i4[::1])")
def _listed(n: int, first: Integers, second: Integers) -> tuple[Integers, Integers, Integers]:
    starts = np.zeros(n + 2, np.int32)
    for e in range(len(first)):
        starts[first[e] + 2] += 1
        starts[second[e] + 2] += 1
    for i in range(n):
        starts[i + 2] += starts[i + 1]
    neighbours, edges = np.empty(2 * len(first), np.int32), np.empty(2 * len(first), np.int32)
    for e in range(len(first)):
        for i, j in ((first[e], second[e]), (second[e], first[e])):
            neighbours[starts[i + 1]], edges[starts[i + 1]] = j, e
            starts[i + 1] += 1
    return starts[:-1], neighbours, edges
