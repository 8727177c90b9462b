"""Checking the tags of a MATLAB 5 file. scipy trusts them, and crashes on a damaged one."""

import math
import struct
import zlib
from collections.abc import Iterator

from hpcqp.formats.source import MOST_BYTES
from hpcqp.support.errors import InputError

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# By an array's class: its flags, shape and name, and then its text, sparse entries or numbers.
_PARTS = {4: 4, 5: 6} | dict.fromkeys(range(6, 16), 4)
_CONTAINERS = (1, 2, 3)  # cells, structures and objects
_IS_COMPLEX = 0x800


def check_layout(content: bytes) -> None:
    """Raise ValueError, or an error of struct or zlib, unless scipy can be given this."""
    if 0 in content[:4]:  # version 4, which has no tags
        return
    order, room = "<" if content[126:_HEADER_BYTES] == b"IM" else ">", MOST_BYTES
    for kind, data in _elements(memoryview(content)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(data, room + 1)
            if (room := room - len(unpacked)) < 0:
                raise InputError("unpacked, the variables are over the size limit")
            ((kind, data),) = _elements(memoryview(unpacked), order)
        if kind != _MATRIX:
            raise ValueError("a variable is no array")
        _check_array(data, order)


def _check_array(data: memoryview, order: str) -> None:
    if not (parts := list(_elements(data, order))):
        return
    kinds, (flags, _) = [kind for kind, _ in parts], struct.unpack(f"{order}II", parts[0][1])
    if count := _PARTS.get(flags & 0xFF):
        is_whole = len(parts) == count + bool(flags & _IS_COMPLEX) and {*kinds} <= _PLAIN_TYPES
    else:
        is_whole = {*kinds} <= {*_PLAIN_TYPES, _MATRIX}
    if flags & 0xFF in _CONTAINERS:  # scipy makes room for all that the shape announces
        shape = [size for (size,) in struct.iter_unpack(f"{order}i", parts[1][1])]
        is_whole &= math.prod(shape) <= len(parts)
    if not is_whole:
        raise ValueError("an array's parts do not fit its class")
    for kind, part in parts:
        if kind == _MATRIX:
            _check_array(part, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while data:
        kind, size = struct.unpack_from(f"{order}II", data)
        start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # up to four bytes share eight with their tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        if start + size > min(len(data), end):
            raise ValueError("it is cut short")
        yield kind, data[start : start + size]
        data = data[end:]
