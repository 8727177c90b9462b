"""Finding the cuts that Y violates: triangles by enumeration, larger ones by local search."""

import numpy as np

from hpcqp.relaxations.triangle.cliques import BLOCK, rounded, violated_cliques
from hpcqp.relaxations.triangle.cuts import FAMILIES, WIDTH, by_family, copy_cut, put_in_order
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

_PRODUCTS_PER_ROW = 100  # the most triangles on row 0 that a round looks at
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel(inline=True)
def _is_new(table: Integers, cuts: Integers, t: int) -> bool:
    """Enter a cut in a hash table. The rare collision only loses a cut."""
    mixed = np.uint64(0)
    for a in range(WIDTH):
        mixed = (mixed + np.uint64(np.uint16(cuts[np.uint64(t), a]))) * _GOLDEN
    mask, key = np.uint64(len(table) - 1), np.uint32(mixed >> np.uint64(8)) | np.uint32(1)
    slot = (mixed >> np.uint64(40)) & mask
    while table[slot] != 0:
        if table[slot] == key:
            return False
        slot = (slot + np.uint64(1)) & mask
    table[slot] = key
    return True


@kernel(inline=True)
def _enter_triangle(Y: Floats, i: int, j: int, k: int, found: Integers, t: int) -> None:
    """With the signs that Y violates most."""
    total, difference = Y[i, k] + Y[j, k], Y[i, k] - Y[j, k]
    together = abs(total) - Y[i, j] > abs(difference) + Y[i, j]
    found[t, 0], found[t, 1] = i + 1, j + 1 if together else -j - 1
    found[t, 2] = -k - 1 if (total if together else difference) > 0 else k + 1


@kernel()
def _violated_triangles(
    Y: Floats, least: float, first: int, stride: int
) -> tuple[Integers, Floats]:
    """All on row 0; and for every `stride`th i and each k, the most violated i < j < k."""
    (m, padded), count = Y.shape, 0
    room = m * (m // stride + 2) // 2 + _PRODUCTS_PER_ROW * m
    found, violations = np.zeros((room, WIDTH), np.int16), np.empty(room, np.float32)
    worst, middle = np.empty(padded, np.float32), np.empty(padded, np.int32)
    for j in range(1, m - 1):
        for k in range(j + 1, m):
            size = max(abs(Y[0, k] + Y[j, k]) - Y[0, j], abs(Y[0, k] - Y[j, k]) + Y[0, j])
            if size > 1 + least and count < _PRODUCTS_PER_ROW * m:
                _enter_triangle(Y, np.int64(0), j, k, found, count)
                violations[count], count = size - 1, count + 1
    for i in range(1 + first, m - 2, stride):
        worst[:] = 1 + least
        middle[:] = 0
        for j in range(i + 1, m - 1):
            link, label = Y[i, j], np.int32(j)
            for k in range(np.uint64((j + 1) // BLOCK * BLOCK), np.uint64(padded)):
                size = max(abs(Y[i, k] + Y[j, k]) - link, abs(Y[i, k] - Y[j, k]) + link)
                size = size if np.int32(k) > label else np.float32(0)
                middle[k] = label if size > worst[k] else middle[k]
                worst[k] = size if size > worst[k] else worst[k]
        for k in range(i + 2, m):
            if middle[k] > 0:
                _enter_triangle(Y, i, np.int64(middle[k]), k, found, count)
                violations[count], count = worst[k] - 1, count + 1
    return found[:count], violations[:count]


@kernel()
def _append_best(
    found: tuple[Integers, Floats], most: int, table: Integers, cuts: Integers, count: int
) -> int:
    """Add the new ones among about the `most` most violated; returns the new count of cuts."""
    candidates, violations = found
    if not len(violations):
        return count
    per_bin = 255 / max(violations.max(), 1e-12)
    histogram = np.zeros(257, np.int64)
    for violation in violations:
        histogram[int(violation * per_bin)] += 1
    lowest_bin, above = 257, 0
    while lowest_bin > 0 and above < most:
        lowest_bin -= 1
        above += histogram[lowest_bin]
    end = count + most
    for in_last_bin in (False, True):
        for t in range(len(violations)):
            place = int(violations[t] * per_bin)
            wanted = place == lowest_bin if in_last_bin else place > lowest_bin
            if wanted and count < end:
                copy_cut(candidates, t, cuts, count)
                count += put_in_order(cuts, count) and _is_new(table, cuts, count)
    return count


@kernel("(f4[:, ::1], i2[:, ::1], f4[::1], i8[::1], f8[::1], f8, f8, i8, i8)")
def renew_cuts(
    square: Floats,
    cuts: Integers,
    mu: Floats,
    most_new: Integers,
    draws: Floats,
    least_violation: float,
    least_multiplier: float,
    turn: int,
    stride: int,
) -> tuple[Integers, Floats]:
    """Drop the cuts with small multipliers, and add violated ones.

    `most_new` has an entry for each family. Each of `draws`, in [0, 1), picks one cut as a seed.
    It takes `stride` turns to go through all the triangles.
    """
    m, larger = len(square), most_new[1] + most_new[2] + most_new[3]
    Y = np.zeros((m, -(-m // BLOCK) * BLOCK), np.float32)
    for i in range(m):
        for j in range(m):
            Y[i, j] = square[i, j]
    room = len(cuts) + most_new[0] + larger + 1
    table = np.zeros(1 << int(np.log2(room) + 3), np.uint32)
    pool, pool_mu, count = np.empty((room, WIDTH), np.int16), np.zeros(room, np.float32), 0
    for t in range(len(cuts)):
        if mu[t] > least_multiplier:
            copy_cut(cuts, t, pool, count)
            pool_mu[count] = mu[t]
            count += _is_new(table, pool, count)
    pool_mu[count] = 0
    (binding, starts), rough_Y, drawn = by_family(pool, count, m), rounded(Y), 0

    for family in range(FAMILIES):
        # The seeds are binding cuts of this size and of the next smaller one.
        first, end = starts[max(family - 1, 0)], starts[family + 1]
        if most_new[family] and family == 0:
            found = _violated_triangles(Y, least_violation, turn % stride, stride)
        elif most_new[family] and starts[family] > first:
            seeds = np.empty(len(draws) * most_new[family] // larger, np.int64)
            for s in range(len(seeds)):
                seeds[s], drawn = binding[first + int(draws[drawn] * (end - first))], drawn + 1
            found = violated_cliques(Y, rough_Y, pool, seeds, 3 + 2 * family, least_violation)
        else:
            continue
        count = _append_best(found, most_new[family], table, pool, count)

    order = by_family(pool, count, m)[0]
    kept, kept_mu = np.empty((count, WIDTH), np.int16), np.empty(count, np.float32)
    for t in range(count):
        copy_cut(pool, order[t], kept, t)
        kept_mu[t] = pool_mu[order[t]]
    return kept, kept_mu
