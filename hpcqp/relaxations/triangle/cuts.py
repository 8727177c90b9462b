"""A table of cuts: each has signed rows counted from 1, ascending from a positive one, then zeros.

A family holds the cuts of one size. The descent needs the families in order, and is quicker if
cuts that start at the same row are together.
"""

import numpy as np

from hpcqp.support.arrays import Integers
from hpcqp.support.kernels import kernel

SIZES = (3, 5, 7, 9)
WIDTH, FAMILIES = SIZES[-1], len(SIZES)
NO_CUTS = np.zeros((0, WIDTH), np.int16)


@kernel(inline=True)
def family_of(cuts: Integers, t: int) -> int:
    return (cuts[t, 3] != 0) + (cuts[t, 5] != 0) + (cuts[t, 7] != 0)


@kernel(inline=True)
def copy_cut(source: Integers, s: int, target: Integers, t: int) -> None:
    for a in range(WIDTH):
        target[np.uint64(t), a] = source[np.uint64(s), a]


@kernel()
def put_in_order(cuts: Integers, t: int) -> bool:
    """Returns whether its rows differ, as they must for the cut to hold."""
    size, differ = 3 + 2 * family_of(cuts, t), True
    for a in range(1, size):
        entry, place = cuts[t, a], a
        while place and abs(cuts[t, place - 1]) > abs(entry):
            cuts[t, place], place = cuts[t, place - 1], place - 1
        cuts[t, place] = entry
        differ &= place == 0 or abs(cuts[t, place - 1]) != abs(entry)
    if cuts[t, 0] < 0:
        for a in range(size):
            cuts[t, a] = -cuts[t, a]
    return differ


@kernel()
def by_family(cuts: Integers, count: int, m: int) -> tuple[Integers, Integers]:
    """The first `count` cuts' order, and where in it each family starts, and the last one ends."""
    keys, order = np.empty(count, np.int64), np.empty(count, np.int64)
    places, starts = np.zeros(FAMILIES * m + 1, np.int64), np.empty(FAMILIES + 1, np.int64)
    for t in range(count):
        keys[t] = family_of(cuts, t) * m + cuts[t, 0] - 1
        places[keys[t] + 1] += 1
    for key in range(FAMILIES * m):
        places[key + 1] += places[key]
    for family in range(FAMILIES + 1):
        starts[family] = places[family * m]
    for t in range(count):
        order[places[keys[t]]] = t
        places[keys[t]] += 1
    return order, starts
