"""Compressed files: gzip, xz, bzip2, and zip archives of one file."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import Any, BinaryIO, NamedTuple

from hpcqp.support.errors import InputError

ZIP_START = b"PK\x03\x04"
# Each with the command that unpacks it, and the module, which is imported when needed.
_STREAMS = (
    ("gzip", re.compile(rb"\x1f\x8b"), "gunzip", "gzip"),
    ("xz", re.compile(rb"\xfd7zXZ\0"), "unxz", "lzma"),
    ("bzip2", re.compile(rb"BZh[1-9]1AY&SY"), "bunzip2", "bz2"),
)


class Packing(NamedTuple):
    name: str
    command: str
    unpacked: Callable[[], Any]  # a stream, from a file that stands at its start
    member: str = ""


def packing_of(file: BinaryIO, start: bytes, suffix: str) -> Packing | None:
    for name, mark, command, module in _STREAMS:
        if mark.match(start):
            return _stream(name, command, module, file)
    return _zip(file, suffix) if start.startswith(ZIP_START) and suffix != ".npz" else None


def _stream(name: str, command: str, module: str, file: BinaryIO) -> Packing:
    try:
        opener = import_module(module).open
    except ImportError:
        raise InputError(f"this Python cannot read {name}; use {command} first") from None
    return Packing(name, command, lambda: opener(file, "rb"))


def _zip(file: BinaryIO, suffix: str) -> Packing | None:
    """None for numpy's archives, which are a format of their own."""
    import zipfile

    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(f"damaged zip data: {error}") from None
    names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", n)]
    if all(name.endswith(".npy") for name in names) and (suffix != ".zip" or len(names) > 1):
        return None
    if {"[Content_Types].xml", "mimetype"} & set(names):
        raise InputError("a spreadsheet or other office document; save the table as CSV")
    if len(names) != 1:
        raise InputError(f"a zip archive of {len(names)} files; unpack it, and give the folder")
    if archive.getinfo(names[0]).flag_bits & 1:
        raise InputError("an encrypted zip archive; unpack it with unzip first")
    return Packing("zip", "unzip", lambda: archive.open(names[0]), names[0])
