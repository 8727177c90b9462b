"""Write beside, sync, rename: a reader sees the old file or the new one, never a part."""

import errno
import hashlib
import os
import re
import secrets
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from hpcqp.support.errors import HpcqpError, InputError

_TEMPORARY = re.compile(r"\.hpcqp-(?P<host>[0-9a-f]+)-(?P<pid>\d{1,9})-[0-9a-f]+\.tmp")
_ABANDONED_SECONDS = 3600  # a file that is being written changes far more often


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A new, empty file beside `path`, which takes its place if the block ends without error."""
    temporary = _temporary_in(path.parent)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch(exist_ok=False)
        yield temporary
        _sync(temporary, os.O_WRONLY)
        os.replace(temporary, path)
    except OSError as error:
        raise HpcqpError(f"cannot write {path}: {_cause(error)}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()
    with suppress(OSError):  # not every file system can sync a folder
        _sync(path.parent, os.O_RDONLY)


def write_atomically(path: Path, content: bytes | memoryview) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def check_writable(folder: Path) -> None:
    """Make the folder, and try it with a real file: permissions alone do not tell."""
    probe = _temporary_in(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(b"\n")
        _sync(probe, os.O_WRONLY)
    except OSError as error:
        kind = HpcqpError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
        raise kind(f"cannot write in {folder}: {_cause(error)}") from None
    finally:
        with suppress(OSError):
            probe.unlink()


def remove_abandoned(folder: Path) -> None:
    """Delete the temporary files of writers that were killed."""
    with suppress(OSError):
        for name in os.listdir(folder):
            if match := _TEMPORARY.fullmatch(name):
                with suppress(OSError):
                    writer_ended = match["host"] == _host() and not _is_running(int(match["pid"]))
                    age = time.time() - (folder / name).stat().st_mtime
                    if writer_ended or age > _ABANDONED_SECONDS:
                        (folder / name).unlink()


def _temporary_in(folder: Path) -> Path:
    return folder / f".hpcqp-{_host()}-{os.getpid()}-{secrets.token_hex(6)}.tmp"


@cache
def _host() -> str:
    """The same for processes that see each other's ids; containers can share a host's name."""
    identity = socket.gethostname()
    with suppress(OSError):
        identity += os.readlink("/proc/self/ns/pid")
        identity += Path("/proc/sys/kernel/random/boot_id").read_text()
    return hashlib.sha256(identity.encode()).hexdigest()[:12]


def _is_running(pid: int) -> bool:
    with suppress(OSError):  # a killed rank keeps its id until something collects it
        if Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].startswith(b" Z"):
            return False
    try:
        os.kill(pid, 0)
    except OSError as error:
        return error.errno != errno.ESRCH
    return True


def _sync(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _cause(error: OSError) -> str:
    if isinstance(error, FileExistsError):  # what mkdir says of a file in a folder's place
        return f"{error.filename} is not a folder"
    return str(error.strerror or error)
