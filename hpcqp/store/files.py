"""Opening and writing the project's HDF5 files: versioned, atomic and free of locks."""

import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpcqp.store.seal import seal
from hpcqp.support.atomic import replacing
from hpcqp.support.errors import InputError

# The newest version of each kind of file. Readers must keep opening all earlier ones.
FORMAT_VERSIONS = {"instance": 2, "result": 2, "checkpoint": 2, "interval": 2}
_SEALED_KINDS = ("result", "checkpoint")  # those that a resumed run relies on
_PREFIX = "hpcqp-"
_COMPRESS_FROM_BYTES = 4096  # below this a chunk index is larger than the saving
_DAMAGE = (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError, OverflowError)


class _UnfailingFile(io.FileIO):
    """Keeps a failed write to itself: HDF5 can crash on closing a file when the disk is full."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = content = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


@contextmanager
def create(
    path: Path, kind: str, version: int | None = None, bulk: tuple[str, Any] = ("", b"")
) -> Iterator[h5py.File]:
    """A new file that appears at `path` once the block has ended without an error.

    `bulk` is the name and the bytes of a dataset that goes into one stretch of a sealed file.
    """
    name, content = bulk
    with replacing(path) as temporary:
        with _UnfailingFile(temporary, "r+") as stream:
            try:
                # The 1.8 layout has checksums on its metadata, so damage is found, not followed.
                with h5py.File(stream, "w", libver=("v108", "v108")) as file:
                    file.attrs["format"] = _PREFIX + kind
                    file.attrs["format_version"] = version or FORMAT_VERSIONS[kind]
                    yield file
                    gap_start = _reserved(file, name, len(content)) if len(content) else 0
            finally:
                if stream.failure:
                    raise stream.failure
        if kind in _SEALED_KINDS:
            seal(temporary, gap_start, content)


def _reserved(file: h5py.File, name: str, size: int) -> int:
    """Where the bytes of a new dataset start."""
    dataset = file.create_dataset(name, (size,), np.uint8)
    dataset[-1] = 0  # HDF5 finds room at the first write
    return int(dataset.id.get_offset())


@contextmanager
def opened(path: Path, *kinds: str) -> Iterator[h5py.File]:
    """A file of one of `kinds`. Damage met inside the block becomes an InputError too."""
    try:
        if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
            raise InputError("not a regular file")  # reading a pipe would hang
        with h5py.File(path, "r", locking=False) as file:
            _check_format(file, kinds)
            yield file
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"{path}: {os.strerror(error.errno or 0)}") from None
    except _DAMAGE as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{path}: not HDF5, or damaged: {cause}") from None


def put_array(group: h5py.Group, name: str, values: Any) -> None:
    array = np.asarray(values)
    if array.nbytes < _COMPRESS_FROM_BYTES:
        group[name] = array
    else:
        group.create_dataset(name, data=array, compression=1, shuffle=True)


def kind_of(file: h5py.File) -> str | None:
    """Which of the project's files this is, or None for a foreign one."""
    label = file.attrs.get("format")
    kind = label.removeprefix(_PREFIX) if isinstance(label, str) else None
    return kind if kind in FORMAT_VERSIONS and kind != label else None


def unique_path(folder: Path, name: str) -> Path:
    """A path for one run's file that no other run takes, even in the same second."""
    stamp = datetime.now(UTC).strftime("%Y%m%dT%H%M%S")
    return folder / f"{file_stem(name)}.{stamp}-{secrets.token_hex(5)}.h5"


def file_stem(name: str) -> str:
    """An instance's name made fit to start a file name: no folder, not hidden, not too long."""
    plain = "".join(c if c.isprintable() and c not in "/\\" else "_" for c in name).lstrip(".")
    return plain.encode()[:180].decode(errors="ignore") or "problem"


def _check_format(file: h5py.File, kinds: tuple[str, ...]) -> None:
    kind = kind_of(file)
    if kind is None:
        raise InputError("an HDF5 file that hpcqp did not write")
    if kind not in kinds:
        raise InputError(f"an hpcqp {kind} file, where {' or '.join(kinds)} is needed")
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSIONS[kind]:
        raise InputError(
            f"{kind} format version {version} is newer than this hpcqp reads "
            f"({FORMAT_VERSIONS[kind]}); upgrade hpcqp"
        )
