"""A checksum after the end of an HDF5 file, where the library does not look.

HDF5 notices a file that was cut short, but not a changed number, and a resumed run must not
build on one.
"""

import hashlib
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, BinaryIO

_LABEL = b"\nhpcqp-sha256:"
_LENGTH = len(_LABEL) + 64
_BLOCK_BYTES = 2**23
_BLOCKS_A_SYNC = 8


def seal(path: Path, gap_start: int = 0, filling: Any = b"") -> None:
    """`filling` goes into a gap that was left for it, in the same pass: it may be gigabytes."""
    digest, size = hashlib.sha256(), path.stat().st_size
    with open(path, "r+b") as stream:
        for block in _blocks(stream, gap_start):
            digest.update(block)
        _fill(stream, filling, digest)
        for block in _blocks(stream, size):
            digest.update(block)
        stream.write(_LABEL + digest.hexdigest().encode())


def is_intact(path: Path) -> bool:
    """Whether every byte is as it was when the file was sealed."""
    digest = hashlib.sha256()
    with open(path, "rb") as stream:
        for block in _blocks(stream, os.fstat(stream.fileno()).st_size - _LENGTH):
            digest.update(block)
        return stream.tell() > 0 and stream.read() == _LABEL + digest.hexdigest().encode()


def _blocks(stream: BinaryIO, end: int) -> Iterator[bytes]:
    return (
        stream.read(min(_BLOCK_BYTES, end - at)) for at in range(stream.tell(), end, _BLOCK_BYTES)
    )


def _fill(stream: BinaryIO, filling: Any, digest: Any) -> None:
    with ThreadPoolExecutor(1) as hasher:  # hashing takes as long as writing
        for count, start in enumerate(range(0, len(filling), _BLOCK_BYTES), 1):
            hashing = hasher.submit(digest.update, block := filling[start : start + _BLOCK_BYTES])
            stream.write(block)
            if count % _BLOCKS_A_SYNC == 0 and hasattr(os, "posix_fadvise"):
                # Cached pages count against a job's memory, and these are not read again.
                os.fsync(stream.fileno())
                os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
            hashing.result()
