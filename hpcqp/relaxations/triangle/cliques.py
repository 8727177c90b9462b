"""Violated cuts on five rows or more, by local search from cuts that bind.

A cut's pull on a row is the signed sum of its own rows' entries there, and the row with the
strongest pull is the best to take in. Y is rounded to 16 bits for this, which only guides it.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from hpcqp.relaxations.triangle.cuts import WIDTH
from hpcqp.relaxations.triangle.lanes import primitive
from hpcqp.support.arrays import Floats, Integers
from hpcqp.support.kernels import kernel

_LANE_BITS = 5
BLOCK = 1 << _LANE_BITS  # Y's rows are padded to a multiple of this
_UNIT = 2040  # so that eight entries of Y stay below 2^14
_OWN_PULL = -(2**15)  # on the diagonal, so that the cut's own rows get pulls beyond 2^14
_EXTRA_TURNS = 2
_BATCH = 8  # of searches that take turns, since each pass of one must wait for its last


@primitive
def _exchange(
    _typing: Any, pulls: Any, s: Any, Y: Any, entering: Any, leaving: Any, mask: Any
) -> Any:
    """Add one signed row of Y to pull `s`, and take out another.

    Returns the strongest pull's size, with its place in the bits of `mask`; so argmax is a maximum.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        short, whole = ir.IntType(16), ir.IntType(32)
        shorts, wholes = ir.VectorType(short, BLOCK), ir.VectorType(whole, BLOCK)
        pulls, Y = (
            context.make_array(signature.args[k])(context, builder, values[k]) for k in (0, 2)
        )
        width, zeros = builder.extract_value(Y.shape, 1), wholes([0] * BLOCK)
        pull = builder.gep(pulls.data, [builder.mul(values[1], width)])

        def spread(number: Any) -> Any:
            first = builder.insert_element(shorts(None), builder.trunc(number, short), whole(0))
            return builder.shuffle_vector(first, first, zeros)

        def block(data: Any, index: Any) -> Any:
            return builder.gep(builder.bitcast(data, shorts.as_pointer()), [index])

        def signed(pair: Any, index: Any) -> Any:
            row, sign = cgutils.unpack_tuple(builder, pair)
            start = builder.gep(Y.data, [builder.mul(row, width)])
            return builder.mul(spread(sign), builder.load(block(start, index), align=2))

        def larger(a: Any, b: Any) -> Any:
            return builder.select(builder.icmp_signed(">", a, b), a, b)

        lane_bits = width.type(_LANE_BITS)
        size_bits = builder.not_(spread(builder.lshr(values[5], lane_bits)))
        best = cgutils.alloca_once_value(builder, shorts([0] * BLOCK))
        with cgutils.for_range(builder, builder.lshr(width, lane_bits)) as loop:
            change = builder.sub(signed(values[3], loop.index), signed(values[4], loop.index))
            sums = builder.add(builder.load(block(pull, loop.index), align=2), change)
            builder.store(sums, block(pull, loop.index), align=2)
            sizes = larger(sums, builder.sub(shorts([0] * BLOCK), sums))
            keys = builder.and_(builder.add(sizes, sizes), size_bits)  # negative beyond 2^14
            builder.store(larger(builder.load(best), builder.or_(keys, spread(loop.index))), best)
        keys = builder.shl(builder.zext(builder.load(best), wholes), wholes([_LANE_BITS] * BLOCK))
        name, kind = f"llvm.vector.reduce.smax.v{BLOCK}i32", ir.FunctionType(whole, [wholes])
        largest = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(largest, [builder.or_(keys, wholes([*range(BLOCK)]))])

    pair = types.UniTuple(types.int64, 2)
    return types.int32(pulls, types.uint64, Y, pair, pair, types.int64), emit


@kernel()
def rounded(Y: Floats) -> Integers:
    result = np.empty(Y.shape, np.int16)
    for i in range(len(Y)):
        for j in range(Y.shape[1]):
            result[i, j] = np.rint(
                np.float32(_UNIT) * min(max(Y[i, j], np.float32(-1)), np.float32(1))
            )
        result[i, i] = _OWN_PULL
    return result


@kernel()
def violated_cliques(
    Y: Floats, rough_Y: Integers, cuts: Integers, seeds: Integers, size: int, least: float
) -> tuple[Integers, Floats]:
    """Grow each seed to `size` rows, and then exchange one row after another for the best."""
    found, violations = np.zeros((len(seeds), WIDTH), np.int16), np.empty(len(seeds), np.float32)
    pulls, count, mask = np.empty((_BATCH, Y.shape[1]), np.int16), 0, BLOCK - 1
    rows, signs = np.empty((_BATCH, size), np.int64), np.empty((_BATCH, size), np.int64)
    while mask < len(Y):
        mask += mask + 1
    for first in range(0, len(seeds), _BATCH):
        batch = np.uint64(min(_BATCH, len(seeds) - first))
        for s in range(batch):
            t = seeds[first + np.int64(s)]
            # Empty places come first. A full seed that is drawn again goes another way.
            start = np.int64(s) % size if cuts[t, size - 1] else size - 2
            for a in range(size):
                entry = cuts[t, start + a - size * (start + a >= size)]
                rows[s, a], signs[s, a] = max(abs(entry) - 1, 0), (entry > 0) - (entry < 0)
            for k in range(pulls.shape[1]):
                pulls[s, k] = 0
            for a in range(0, size - 1, 2):
                one, other = (rows[s, a], signs[s, a]), (rows[s, a + 1], -signs[s, a + 1])
                _exchange(pulls, s, rough_Y, one, other, mask)

        # Each pass puts the last row chosen into the pull, and takes the next one out.
        for turn in range(size + _EXTRA_TURNS):
            a, b = turn % size, (turn + size - 1) % size
            for s in range(batch):
                entering, leaving = (rows[s, b], signs[s, b]), (rows[s, a], signs[s, a])
                strongest = _exchange(pulls, s, rough_Y, entering, leaving, mask)
                if strongest > mask:
                    rows[s, a] = strongest & mask
                    signs[s, a] = ~(np.int64(pulls[s, np.uint64(rows[s, a])]) >> 15) | 1

        for s in range(batch):
            slack, is_full = np.float32(size // 2), True
            for a in range(size):
                found[count, a] = signs[s, a] * (rows[s, a] + 1)
                own = np.float32(0)
                for b in range(a):
                    own += np.float32(signs[s, b]) * Y[np.uint64(rows[s, a]), np.uint64(rows[s, b])]
                slack += np.float32(signs[s, a]) * own
                is_full &= signs[s, a] != 0
            violations[count] = -slack
            count += int((slack < -least) & is_full)
    return found[:count], violations[:count]
