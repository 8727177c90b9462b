"""numpy's .npz archives, with arrays named like the arguments of QP."""

import math
import os
import struct
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from tokenize import TokenError
from typing import IO, Any

from numpy.lib import format as npy

from hpcqp.formats.catalogue import MATRIX_FLAG
from hpcqp.formats.rows import as_box_if_it_is_one
from hpcqp.formats.source import MOST_BYTES, Source
from hpcqp.model.problem import QP
from hpcqp.model.validation import check_size
from hpcqp.support.errors import InputError

_NEEDED = ("Q", "c")
_ROWS = ("A_ub", "b_ub", "A_eq", "b_eq")
_OPTIONAL = ("lower", "upper", "constant", "sense", "binary", "variable_names", *_ROWS)
_VECTORS = {*_NEEDED, *_OPTIONAL} - {"Q", "A_ub", "A_eq"}
_MOST_BYTES_OF_A_VECTOR = 2**24
_END_RECORD = struct.Struct("<4s6xH10x")  # of a zip archive: signature and count of members
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OverflowError)
_BAD_HEADER = (SyntaxError, TokenError, TypeError)


def read(source: Source) -> QP:
    given = arrays(source)
    if is_sparse(given) or (len(given) == 1 and "Q" not in given):
        raise InputError(f"one matrix alone, which does not say its problem; {MATRIX_FLAG}")
    _check_names(list(given))
    for key in {"sense", "variable_names"} & given.keys():
        given[key] = _as_text(given[key].tolist())
    return as_box_if_it_is_one(QP(**given))


def arrays(source: Source) -> dict[str, Any]:
    with _damage_named("an .npz archive"), zipfile.ZipFile(source.bytes()) as archive:
        members = {name.removesuffix(".npy"): name for name in archive.namelist()}
        _check_complete(source, len(members))
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise InputError("unpacked, the arrays are over the size limit")
        found = {}
        for key, name in members.items():
            with archive.open(name) as stream:
                found[key] = _array(key, stream, is_sparse(members))
        return found


def lone_array(source: Source) -> Any:
    """The array in an .npy file."""
    with _damage_named("an .npy file"):
        return _array("Q", source.bytes(), is_of_sparse=False)


def is_sparse(names: Collection[str]) -> bool:
    """Whether these are the arrays in which scipy.sparse saves one matrix."""
    return {"format", "shape", "data"} <= set(names)


@contextmanager
def _damage_named(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*_DAMAGE, *_BAD_HEADER) as error:
        raise InputError(f"not {kind}, or damaged: {' '.join(str(error).split())}") from None


def _check_complete(source: Source, found: int) -> None:
    """zipfile can overlook a member of a damaged archive, which might be the sense."""
    stream = source.bytes()
    stream.seek(-_END_RECORD.size, os.SEEK_END)
    signature, announced = _END_RECORD.unpack(stream.read())
    if signature == b"PK\x05\x06" and announced != found:
        raise InputError(f"the archive is damaged: it announces {announced} arrays, not {found}")


def _check_names(names: list[str]) -> None:
    expected = f"it needs Q and c, and may hold {', '.join(_OPTIONAL)}"
    for name in names:
        if name not in _NEEDED + _OPTIONAL:  # A, b or lb would be a part of the problem left out
            raise InputError(f"the archive holds an unknown array {name!r}; {expected}")
    for name in _NEEDED:
        if name not in names:
            raise InputError(
                f"the archive has no array {name}; {expected}. For Q alone, {MATRIX_FLAG}"
            )


def _array(key: str, stream: IO[bytes], is_of_sparse: bool) -> Any:
    """The array, once its header has shown that it is safe to load."""
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise InputError(f"{key} holds Python objects; save it as a dense numpy array")
    for length in () if is_of_sparse or key in _ROWS else shape:
        check_size(length)
    most = _MOST_BYTES_OF_A_VECTOR if key in _VECTORS else MOST_BYTES
    if math.prod(shape) * dtype.itemsize > most:
        raise InputError(f"{key}, of shape {shape}, is over the size limit")
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    if stream.read(1):  # reaching the end is also what checks the checksum
        raise InputError(f"{key} is damaged: it holds more than its header says")
    return array


def _as_text(value: Any) -> Any:
    if isinstance(value, list):
        return [_as_text(item) for item in value]
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else value
