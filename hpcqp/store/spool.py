"""The closed subtrees of a search, on disk beside its checkpoints.

The folder has a piece for each rank of each run, which only that rank appends to. A checkpoint
names the lengths that it relies on, so whatever a KILL leaves after them does no harm.
"""

import os
import secrets
import shutil
import zlib
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from hpcqp.model.proof_blocks import PREFIX
from hpcqp.support.errors import HpcqpError

_BUFFER_BYTES = 2**20


class FileBytes:
    """Stretches of files end to end, read when sliced. Each is a path, a start and a size."""

    dtype = np.dtype(np.uint8)

    def __init__(self, stretches: Sequence[tuple[Path, int, int]]) -> None:
        self._stretches = stretches
        self.starts = [0, *accumulate(size for _, _, size in stretches)]
        self.size = self.starts[-1]
        self.shape = (self.size,)

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, wanted: slice) -> Any:
        (at, end, _), parts = wanted.indices(self.size), []
        while at < end:
            k = bisect_right(self.starts, at) - 1
            path, start, _ = self._stretches[k]
            count = min(end, self.starts[k + 1]) - at
            try:
                parts.append(np.fromfile(path, np.uint8, count, offset=start + at - self.starts[k]))
            except OSError as error:
                raise HpcqpError(f"cannot read the proof in {path}: {error.strerror}") from None
            if len(parts[-1]) < count:
                raise HpcqpError(f"cannot read the proof in {path}: the file is cut short")
            at += count
        return parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0, np.uint8), *parts])


class DiskSpool:
    """Only rank 0 makes the folder. A rank that cannot see it, or write in it, keeps its blocks."""

    def __init__(self, folder: Path, lengths: Mapping[int, int] | None = None) -> None:
        """`lengths` are given on rank 0."""
        self.folder, self.lengths = folder, dict(lengths or {})
        self._may_make, self._is_made = lengths is not None, False
        self._piece, self._length = secrets.randbits(62), 0

    @property
    def address(self) -> str | None:
        if self._may_make and not self._is_made:
            with suppress(OSError):
                self.folder.mkdir(parents=True, exist_ok=True)
                self._is_made = True
        return os.path.abspath(self.folder) if self._is_made or not self._may_make else None

    def put(self, block: bytes) -> tuple[int, int] | None:
        if self.address is None:
            return None
        try:
            descriptor = os.open(self._path(self._piece), os.O_WRONLY | os.O_CREAT, 0o666)
            try:
                is_whole = os.pwrite(descriptor, block, self._length) == len(block)
            finally:
                os.close(descriptor)  # where a network file system tells of a full disk
        except OSError:
            return None
        self._length += len(block) * is_whole
        return (self._piece, self._length - len(block)) if is_whole else None

    def sync(self) -> None:
        if self._length > self.lengths.get(self._piece, 0):
            self.lengths[self._piece] = self._length
            with suppress(OSError), open(self._path(self._piece), "r+b") as file:
                os.fsync(file.fileno())  # if this fails, so will `is_intact` or `contents`

    def contents(self) -> dict[str, Any]:
        self.sync()
        if not self.lengths:
            return {}
        blocks = FileBytes([(self._path(piece), 0, size) for piece, size in self.lengths.items()])
        pieces = np.array(list(zip(self.lengths, blocks.starts, strict=False)), np.int64)
        return {"blocks": blocks, "block_pieces": pieces}

    def is_intact(self) -> bool:
        try:
            return all(all(self._checks(piece, size)) for piece, size in self.lengths.items())
        except OSError:
            return False

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _checks(self, piece: int, size: int) -> Iterator[bool]:
        with open(self._path(piece), "rb", _BUFFER_BYTES) as file:
            while file.tell() < size:
                length, checksum = PREFIX.unpack(file.read(PREFIX.size).ljust(PREFIX.size, b"\0"))
                yield 0 < length <= size - file.tell() and zlib.crc32(file.read(length)) == checksum

    def _path(self, piece: int) -> Path:
        return self.folder / f"{piece:016x}"
