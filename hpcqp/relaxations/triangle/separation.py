"""Finding the cuts that Y violates: triangles by enumeration, larger ones by local search."""

import numpy as np

from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

WIDTH = 7  # of a row of cuts; those on 3 or 5 rows end in zeros
_LANES = 32  # Y's rows are padded to a multiple of this, so that vector loops leave no remainder
_SIZE_BITS = 0x7FFFC000  # of a float32: its size, less 14 bits that can then hold a row's number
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
def _violated_triangles(Y: Floats, least: float) -> tuple[Integers, Floats]:
    """For each pair i < k, the most violated triangle i < j < k."""
    (m, padded), count = Y.shape, 0
    found, violations = np.zeros((m * m // 2, WIDTH), np.int16), np.empty(m * m // 2, np.float32)
    worst, middle = np.empty(padded, np.float32), np.empty(padded, np.int32)
    for i in range(m - 2):
        worst[:] = 1 + least
        middle[:] = 0
        for j in range(i + 1, m - 1):
            link, label = Y[i, j], np.int32(j)
            for k in range(np.uint64((j + 1) // _LANES * _LANES), np.uint64(padded)):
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
    padded, count = Y.shape[1], 0
    found, violations = np.zeros((len(seeds), WIDTH), np.int16), np.empty(len(seeds), np.float32)
    pull, usable = np.empty(padded, np.float32), np.full(padded, _SIZE_BITS, np.int32)
    rows, signs = np.empty(size, np.uint64), np.empty(size, np.float32)
    for t in seeds:
        pull[:], given = 0, 0
        for a in range(size):
            rows[a], signs[a] = abs(cuts[t, a] or cuts[t, 0]) - 1, np.sign(cuts[t, a])
            if signs[a]:
                row, sign, given = rows[a], signs[a], given + 1
                usable[row] = 0
                for k in range(padded):
                    pull[k] += sign * Y[row, k]
        unchanged = 0
        for turn in range(given, given + size + _EXTRA_TURNS):
            a = turn % size
            row, sign = rows[a], signs[a]
            if sign:
                usable[row] = _SIZE_BITS
            # The size in the high bits and the row in the low ones make argmax a plain maximum.
            best = np.int32(0)
            for k in range(padded):
                bits = np.float32(pull[k] - sign * Y[row, k]).view(np.int32)
                best = max(best, np.int32((bits & usable[k]) | np.int32(k)))
            if not best & _SIZE_BITS:
                break
            new_row = np.uint64(best & ~_SIZE_BITS)
            new_sign = np.float32(-1 if pull[new_row] > sign * Y[row, new_row] else 1)
            usable[new_row], unchanged = 0, unchanged + 1
            if new_row != row or new_sign != sign:
                rows[a], signs[a], unchanged = new_row, new_sign, 1
                for k in range(padded):
                    pull[k] += new_sign * Y[new_row, k] - sign * Y[row, k]
            if unchanged == size:
                break
        slack = (size - 1) / 2
        for a in range(size):
            usable[rows[a]] = _SIZE_BITS
            found[count, a] = signs[a] * (rows[a] + 1)
            slack += (signs[a] * pull[rows[a]] - Y[rows[a], rows[a]]) / 2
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


@kernel("(f4[:, ::1], i2[:, ::1], f4[::1], i8[::1], f8[::1], f8, f8)")
def renew_cuts(
    square: Floats,
    cuts: Integers,
    mu: Floats,
    most_new: Integers,
    draws: Floats,
    least_violation: float,
    least_multiplier: float,
) -> tuple[Integers, Floats]:
    """Drop the cuts with small multipliers, and add violated ones. They stay sorted by size.

    `most_new` has an entry for each size. Each of `draws`, in [0, 1), picks one cut as a seed.
    """
    m, room = len(square), len(cuts) + most_new[0] + most_new[1] + most_new[2]
    Y = np.zeros((m, -(-m // _LANES) * _LANES), np.float32)
    for i in range(m):
        for j in range(m):
            Y[i, j] = square[i, j]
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
            found = _violated_triangles(Y, least_violation)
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
