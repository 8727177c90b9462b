"""Finding the cuts that Y violates."""

import numpy as np

from hpcqp.arrays import Floats, Integers
from hpcqp.kernels import kernel

WIDTH = 5  # of a row of cuts: a triangle's last two entries are 0


@kernel()
def _is_new(table: Integers, cut: Integers) -> bool:
    """Enter a cut in a hash table. Its key ignores the order of rows and a flip of all signs."""
    first, key = cut[0], np.uint64(0)
    for entry in cut:
        if entry != 0 and abs(entry) < abs(first):
            first = entry
    for entry in cut:
        mixed = np.uint64(np.int64(entry if first > 0 else -entry) + 70000) * np.uint64(
            0x9E3779B97F4A7C15
        )
        key += (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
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
    m, count = len(Y), 0
    found, violations = np.zeros((m * m // 2, WIDTH), np.int16), np.empty(m * m // 2, np.float32)
    worst, middle = np.empty(m, np.float32), np.empty(m, np.int32)
    for i in range(m - 2):
        worst[:] = 1 + least
        middle[:] = 0
        first = Y[i]
        for j in range(i + 1, m - 1):
            second, link, label = Y[j], Y[i, j], np.int32(j)
            for k in range(np.uint64(j + 1), np.uint64(m)):
                size = max(abs(first[k] + second[k]) - link, abs(first[k] - second[k]) + link)
                middle[k] = label if size > worst[k] else middle[k]
                worst[k] = max(size, worst[k])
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
def _violated_pentagons(Y: Floats, seeds: Integers, least: float) -> tuple[Integers, Floats]:
    """Grow each seed, a cut that binds, into five rows, and exchange rows while that gains."""
    m, count = len(Y), 0
    found, violations = np.zeros((len(seeds), WIDTH), np.int16), np.empty(len(seeds), np.float32)
    pull, blocked = np.empty(m, np.float32), np.ones(m, np.float32)
    bits = pull.view(np.int32)
    scored = np.empty(m, np.float32)
    keys = scored.view(np.int32)
    rows, signs = np.empty(WIDTH, np.int64), np.empty(WIDTH, np.float32)
    for s in range(len(seeds)):
        for a in range(WIDTH):
            rows[a], signs[a] = max(abs(seeds[s, a]) - 1, 0), np.sign(seeds[s, a])
        unchanged = 0
        for turn in range(3, 3 + 3 * WIDTH):
            a = turn % WIDTH
            b, c, d, e = (a + 1) % WIDTH, (a + 2) % WIDTH, (a + 3) % WIDTH, (a + 4) % WIDTH
            rb, rc, rd, re = Y[rows[b]], Y[rows[c]], Y[rows[d]], Y[rows[e]]
            sb, sc, sd, se = signs[b], signs[c], signs[d], signs[e]
            for k in range(m):
                pull[k] = sb * rb[k] + sc * rc[k] + sd * rd[k] + se * re[k]
            for other in (b, c, d, e):
                if signs[other] != 0:
                    pull[rows[other]] = 0
            # The size in the high bits and the row in the low ones make argmax a plain maximum.
            best = np.int32(0)
            for k in range(m):
                best = max(best, np.int32((bits[k] & 0x7FFFC000) | k))
            k = best & 0x3FFF
            if pull[k] == 0:
                break
            sign = np.float32(-1 if pull[k] > 0 else 1)
            unchanged = unchanged + 1 if (k == rows[a] and sign == signs[a]) else 1
            rows[a], signs[a] = k, sign
            if unchanged == WIDTH:
                break
        slack = 2.0
        for a in range(WIDTH):
            found[count, a] = signs[a] * (rows[a] + 1)
            for b in range(a):
                slack += signs[a] * signs[b] * Y[rows[a], rows[b]]
        if slack < -least and signs[3] != 0 and signs[4] != 0:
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
    per_bin = 255 / violations.max()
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


@kernel("(f4[:, ::1], i2[:, ::1], F[::1], i8, i8, i8[::1], f8)")
def refresh_cuts(
    Y: Floats,
    cuts: Integers,
    mu: Floats,
    most_triangles: int,
    most_pentagons: int,
    seeds: Integers,
    least: float,
) -> tuple[Integers, Floats]:
    """Drop the cuts without a multiplier and add violated ones. Triangles stay first."""
    room = len(cuts) + most_triangles + most_pentagons
    table = np.zeros(1 << int(np.log2(room + 1) + 2), np.uint64)
    kept, kept_mu, count = np.empty((room, WIDTH), np.int16), np.zeros(room, mu.dtype), 0
    for pentagons in (False, True):
        for t in range(len(cuts)):
            if mu[t] > 0 and (cuts[t, 3] != 0) == pentagons and _is_new(table, cuts[t]):
                for a in range(WIDTH):
                    kept[count, a] = cuts[t, a]
                kept_mu[count] = mu[t]
                count += 1
        if not pentagons and most_triangles:
            count = _append_best(_violated_triangles(Y, least), most_triangles, table, kept, count)
        if pentagons and most_pentagons:
            found = _violated_pentagons(Y, cuts[seeds], least)
            count = _append_best(found, most_pentagons, table, kept, count)
    return kept[:count], kept_mu[:count]
