"""What numba lacks for fast kernels: vectors of eight floats, and BLAS on parts of matrices.

A factor's rows are too short for the compiler's own vector loops, whose tests and remainders cost
as much as the work. These vectors are LLVM's, so they suit any processor. Places are flat indices
into contiguous arrays of float32, and nothing checks them.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    get_cython_function_address,
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

from hpcqp.support.arrays import Floats
from hpcqp.support.kernels import kernel

LANES = 8
_INT = ir.IntType(32)
_VECTOR, _BITS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INT, LANES)
_SGEMM = "hpcqp_sgemm"
binding.add_symbol(_SGEMM, get_cython_function_address("scipy.linalg.cython_blas", "sgemm"))
primitive: Any = intrinsic


class _Lanes(types.Type):
    pass


_lanes = _Lanes("Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def _type(_context: Any) -> Any:
        return lambda a, b: _lanes if a == b == _lanes else None

    @lower_builtin(operation, _Lanes, _Lanes)
    def _lower(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values, flags=["contract"])


for _operation in (operator.add, operator.iadd):
    _define(_operation, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _shuffled(builder: Any, a: Any, b: Any, order: Any) -> Any:
    return builder.shuffle_vector(a, b, _BITS(list(order)))


@primitive
def load(_typing: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _lanes(array, types.int64), emit


@primitive
def store(_typing: Any, array: Any, at: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, types.int64, _lanes), emit


@primitive
def spread(_typing: Any, number: Any) -> Any:
    """The same number in every lane."""

    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), values[0], _INT(0))
        return _shuffled(builder, first, first, [0] * LANES)

    return _lanes(types.float32), emit


@primitive
def total(_typing: Any, vector: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        sums = values[0]
        for distance in (4, 2, 1):
            others = _shuffled(builder, sums, sums, (lane ^ distance for lane in range(LANES)))
            sums = builder.fadd(sums, others)
        return builder.extract_element(sums, _INT(0))

    return types.float32(_lanes), emit


@primitive
def transpose_tile(_typing: Any, source: Any, target: Any, i: Any, j: Any) -> Any:
    """target[j : j + 8, i : i + 8] = source[i : i + 8, j : j + 8].T"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def rows(which: int, row: Any, column: Any) -> list[Any]:
            array = context.make_array(signature.args[which])(context, builder, values[which])
            width = builder.extract_value(array.shape, 1)
            starts = (builder.mul(builder.add(row, row.type(k)), width) for k in range(LANES))
            places = (builder.gep(array.data, [builder.add(at, column)]) for at in starts)
            return [builder.bitcast(place, _VECTOR.as_pointer()) for place in places]

        tile = [builder.load(place, align=4) for place in rows(0, values[2], values[3])]
        for bit in (1, 2, 4):  # exchange this bit of the row's number with that of the lane's
            low = [lane - bit + LANES if lane & bit else lane for lane in range(LANES)]
            high = [lane + LANES if lane & bit else lane + bit for lane in range(LANES)]
            tile = [
                _shuffled(builder, tile[k & ~bit], tile[k | bit], high if k & bit else low)
                for k in range(LANES)
            ]
        for row, place in zip(tile, rows(1, values[3], values[2]), strict=True):
            builder.store(row, place, align=4)

    return types.void(source, target, types.int64, types.int64), emit


@primitive
def multiply(_typing: Any, A: Any, B: Any, C: Any, first: Any, count: Any, start: Any) -> Any:
    """C[first : first + count, start:] = A[first : first + count] @ B[:, start:]"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def held(value: Any) -> Any:
            is_count = value.type == ir.IntType(64)
            return cgutils.alloca_once_value(
                builder, builder.trunc(value, _INT) if is_count else value
            )

        a, b, c = (
            context.make_array(signature.args[k])(context, builder, values[k]) for k in range(3)
        )
        first, count, start = values[3:]
        inner, width = builder.extract_value(a.shape, 1), builder.extract_value(b.shape, 1)
        plain, real = held(ir.IntType(8)(ord("N"))), ir.FloatType()
        arguments = [  # BLAS goes by columns, so it is asked for the transpose of the product
            *(plain, plain, held(builder.sub(width, start)), held(count), held(inner)),
            *(held(real(1)), builder.gep(b.data, [start]), held(width)),
            *(builder.gep(a.data, [builder.mul(first, inner)]), held(inner), held(real(0))),
            *(builder.gep(c.data, [builder.add(builder.mul(first, width), start)]), held(width)),
        ]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in arguments])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, _SGEMM), arguments)

    return types.void(A, B, C, types.int64, types.int64, types.int64), emit


@kernel()
def copy(source: Floats, target: Floats, start: int, end: int) -> None:
    for at in range(start, end, LANES):
        store(target, at, load(source, at))


def padded(size: int) -> int:
    return -(-size // LANES) * LANES


def aligned_zeros(*shape: int) -> Floats:
    """They start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    block = np.zeros(size + 16, np.float32)
    start = -block.ctypes.data % 64 // 4
    return block[start : start + size].reshape(shape)
