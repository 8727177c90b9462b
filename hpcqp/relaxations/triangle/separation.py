"""Finding the cuts that Y violates: triangles by enumeration, larger ones by local search."""

import numpy as np

from hpcqp.relaxations.triangle.lanes import (
    LANES,
    SIZE_BITS,
    keep_largest,
    largest_bits,
    load,
    spread,
    store,
)
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

WIDTH = 7  # of a row of cuts; those on 3 or 5 rows end in zeros
_BLOCK = 32  # Y's rows are padded to a multiple of this, so that vector loops leave no remainder
_OWN_PULL = 32  # on Y's diagonal, so that a row which is in a cut stands out, and is passed over
_EXTRA_TURNS = 2
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@kernel()
def _is_new(table: Integers, cut: Integers) -> bool:
    """Enter a cut in a hash table. Its key ignores the order of rows and a flip of all signs."""
    first, key = cut[0], np.uint64(0)
    for entry in cut:
        if entry != 0 and abs(entry) < abs(first):
            first = entry
    for entry in cut:
        mixed = np.uint64(np.int64(entry if first > 0 else -entry) + 70000) * _GOLDEN
        key += (mixed ^ (mixed >> np.uint64(29))) * (mixed | np.uint64(1))
    mask = np.uint64(len(table) - 1)
    slot = (key >> np.uint64(32)) & mask
    while table[slot] != 0:
        if table[slot] == key:
            return False
        slot = (slot + np.uint64(1)) & mask
    table[slot] = key
    return True


@kernel()
def _violated_triangles(
    Y: Floats, least: float, first: int, stride: int
) -> tuple[Integers, Floats]:
    """For every `stride`th i, and each k, the most violated triangle i < j < k."""
    (m, padded), count = Y.shape, 0
    room = m * (m // stride + 2) // 2 + m
    found, violations = np.zeros((room, WIDTH), np.int16), np.empty(room, np.float32)
    worst, middle = np.empty(padded, np.float32), np.empty(padded, np.int32)
    for i in range(first, m - 2, stride):
        worst[:] = 1 + least
        middle[:] = 0
        for j in range(i + 1, m - 1):
            link, label = Y[i, j], np.int32(j)
            for k in range(np.uint64((j + 1) // _BLOCK * _BLOCK), np.uint64(padded)):
                size = max(abs(Y[i, k] + Y[j, k]) - link, abs(Y[i, k] - Y[j, k]) + link)
                size = size if np.int32(k) > label else np.float32(0)
                middle[k] = label if size > worst[k] else middle[k]
                worst[k] = size if size > worst[k] else worst[k]
        for k in range(i + 2, m):
            j = middle[k]
            if j > 0:
                total, difference = Y[i, k] + Y[j, k], Y[i, k] - Y[j, k]
                together = abs(total) - Y[i, j] > abs(difference) + Y[i, j]
                found[count, 0], found[count, 1] = i + 1, j + 1 if together else -j - 1
                found[count, 2] = -k - 1 if (total if together else difference) > 0 else k + 1
                violations[count] = worst[k] - 1
                count += 1
    return found[:count], violations[:count]


@kernel()
def _violated_cliques(
    Y: Floats, cuts: Integers, seeds: Integers, size: int, least: float
) -> tuple[Integers, Floats]:
    """Grow each seed, a cut that binds, to `size` rows, and exchange rows while that gains."""
    (m, padded), count = Y.shape, 0
    found, violations = np.zeros((len(seeds), WIDTH), np.int16), np.empty(len(seeds), np.float32)
    pull, limit = np.empty(padded, np.float32), spread(_OWN_PULL / 2)
    rows, signs = np.empty(size, np.int64), np.empty(size, np.float32)
    for t in seeds:
        given = 0
        for a in range(size):
            rows[a], signs[a] = abs(cuts[t, a] or cuts[t, 0]) - 1, np.sign(cuts[t, a])
            given += cuts[t, a] != 0
        for k in range(0, m, LANES):
            sums = spread(0)
            for a in range(0, given - 1, 2):
                sums += spread(signs[a]) * load(Y, rows[a] * padded + k) + spread(
                    signs[a + 1]
                ) * load(Y, rows[a + 1] * padded + k)
            store(pull, k, sums)
        # Each pass puts the last row chosen into the pull, and takes the next one out.
        row, sign, a, unchanged = rows[given - 1], signs[given - 1], given % size, 0
        for _ in range(size + _EXTRA_TURNS):
            entering, leaving, best = row * padded, rows[a] * padded, spread(0)
            plus, minus = spread(sign), spread(signs[a])
            for k in range(0, m, LANES):
                sums = load(pull, k) + plus * load(Y, entering + k) - minus * load(Y, leaving + k)
                store(pull, k, sums)
                best = keep_largest(best, sums, k, limit)
            bits = largest_bits(best)
            row = bits & ~SIZE_BITS
            if not bits & SIZE_BITS:
                break
            sign = np.float32(-1 if pull[row] > 0 else 1)
            unchanged = unchanged + 1 if row == rows[a] and sign == signs[a] else 1
            rows[a], signs[a], a = row, sign, a + 1 if a + 1 < size else 0
            if unchanged == size:
                break
        slack = np.float32(size // 2)
        for a in range(size):
            found[count, a] = signs[a] * (rows[a] + 1)
            for b in range(a):
                slack += signs[a] * signs[b] * Y[np.uint64(rows[a]), np.uint64(rows[b])]
        if slack < -least and signs[size - 1] != 0:
            violations[count] = -slack
            count += 1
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
            if wanted and count < end and _is_new(table, candidates[t]):
                for a in range(WIDTH):
                    cuts[count, a] = candidates[t, a]
                count += 1
    return count


@kernel()
def _size(cut: Integers) -> int:
    return 3 + 2 * (cut[3] != 0) + 2 * (cut[5] != 0)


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
    """Drop the cuts with small multipliers, and add violated ones. They stay sorted by size.

    `most_new` has an entry for each size. Each of `draws`, in [0, 1), picks one cut as a seed.
    It takes `stride` turns to go through all the triangles.
    """
    m, room = len(square), len(cuts) + most_new[0] + most_new[1] + most_new[2]
    Y = np.zeros((m, -(-m // _BLOCK) * _BLOCK), np.float32)
    for i in range(m):
        for j in range(m):
            Y[i, j] = square[i, j]
        Y[i, i] = _OWN_PULL
    table = np.zeros(1 << int(np.log2(room + 1) + 2), np.uint64)
    kept, kept_mu, count = np.empty((room, WIDTH), np.int16), np.zeros(room, np.float32), 0
    binding, binding_count, smaller_from = np.empty(len(cuts), np.int64), 0, 0
    for family in range(3):
        own_from = binding_count
        for t in range(len(cuts)):
            useful = _size(cuts[t]) == 3 + 2 * family and mu[t] > least_multiplier
            if useful and _is_new(table, cuts[t]):
                for a in range(WIDTH):
                    kept[count, a] = cuts[t, a]
                kept_mu[count], binding[binding_count] = mu[t], t
                count, binding_count = count + 1, binding_count + 1
        if most_new[family] and family == 0:
            found = _violated_triangles(Y, least_violation, turn % stride, stride)
            count = _append_best(found, most_new[family], table, kept, count)
        elif most_new[family] and own_from > smaller_from:
            # The seeds are cuts of this size and of the next smaller one.
            seeds = np.empty(len(draws) * most_new[family] // (most_new[1] + most_new[2]), np.int64)
            for s in range(len(seeds)):
                seeds[s] = binding[smaller_from + int(draws[s] * (binding_count - smaller_from))]
            found = _violated_cliques(Y, cuts, seeds, 3 + 2 * family, least_violation)
            count = _append_best(found, most_new[family], table, kept, count)
        smaller_from = own_from
    return kept[:count], kept_mu[:count]
