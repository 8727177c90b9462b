"""A checksum after the end of an HDF5 file, where the library does not look.

HDF5 notices a file that was cut short, but not a changed number, and a resumed run must not
build on one.
"""

import hashlib
from pathlib import Path
from typing import BinaryIO

_LABEL = b"\nhpcqp-sha256:"
_LENGTH = len(_LABEL) + 64
_BLOCK_BYTES = 2**20


def seal(path: Path) -> None:
    with open(path, "r+b") as stream:
        stream.write(_seal_of(stream, path.stat().st_size))


def is_intact(path: Path) -> bool:
    """Whether every byte is as it was when the file was sealed."""
    with open(path, "rb") as stream:
        size = stream.seek(0, 2) - _LENGTH
        return size > 0 and _seal_of(stream, size) == stream.read()


def _seal_of(stream: BinaryIO, size: int) -> bytes:
    digest = hashlib.sha256()
    stream.seek(0)
    for start in range(0, size, _BLOCK_BYTES):
        digest.update(stream.read(min(_BLOCK_BYTES, size - start)))
    return _LABEL + digest.hexdigest().encode()
