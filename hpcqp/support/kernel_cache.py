"""Compiled kernels on disk, safe for many processes at once and on a shared file system.

numba's own cache has an index that two writers can point at each other's code, trusts a damaged
file, and ignores a folder that it cannot write. Here an entry is one file, put in place whole,
with a checksum over its code and everything that the code was made from.

That takes parts of numba that are private. Whatever goes wrong with them costs only the cache.
"""

import fcntl
import hashlib
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
import numpy as np

import hpcqp
from hpcqp.support.atomic import check_writable, remove_abandoned, write_atomically
from hpcqp.support.errors import HpcqpError

numba_settings: Any = numba.config  # its names are made at run time
_CHECKSUM_BYTES = 32
_LONGEST_WAIT_SECONDS = 300  # the lock's holder may be a suspended job


class KernelCache:
    """Takes the place of a numba dispatcher's idle cache, which still answers all else."""

    def __init__(self, function: Callable[..., Any], flags: str, dispatcher: Any) -> None:
        self._idle = dispatcher._cache
        self._function, self._flags, self._context = function, flags, dispatcher.targetctx
        # As they were imported: its own file, and those of the kernels that it can call.
        self._source = b""
        for file, names in sorted(_modules_behind(function).items()):
            self._source += Path(file).read_bytes()
            if names is not function.__globals__:  # its own constants may not all be defined yet
                self._source += repr(_constants(names)).encode()
        dispatcher._cache = self

    def __getattr__(self, name: str) -> Any:
        return getattr(self._idle, name)

    def folder_with(self, signature: Any) -> Path | None:
        with suppress(Exception):
            return self._read(signature)[0]
        return None

    def load_overload(self, *arguments: Any, **_keywords: Any) -> Any:
        with suppress(Exception):  # whatever is wrong with an entry, compiling mends it
            signature, context = arguments
            context.refresh()
            if payload := self._read(signature)[1]:
                return _private("compiler").CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, *arguments: Any, **_keywords: Any) -> None:
        with suppress(Exception):  # a full disk, too, only costs the next run a compilation
            (signature, compiled), folder = arguments, writable_folder()
            if folder is not None and not compiled.library.has_dynamic_globals:
                name = self._file_name(signature)
                payload = _private("serialize").dumps(compiled._reduce())
                write_atomically(folder / name, self._checksum(name, payload) + payload)

    def _read(self, signature: Any) -> tuple[Path | None, bytes]:
        name = self._file_name(signature)
        for folder in cache_folders():
            with suppress(OSError):
                content = (folder / name).read_bytes()
                payload = content[_CHECKSUM_BYTES:]
                if content[:_CHECKSUM_BYTES] == self._checksum(name, payload):
                    return folder, payload
        return None, b""

    def _file_name(self, signature: Any) -> str:
        """Entries that can be of use side by side, as on two kinds of node, have two names."""
        arguments = [str(each) for each in _private("sigutils").normalize_signature(signature)[0]]
        versions = hpcqp.__version__, numba.__version__, np.__version__, sys.version
        settings = numba_settings.BOUNDSCHECK, int(numba_settings.OPT)
        identity = repr((arguments, self._context.codegen().magic_tuple(), versions, settings))
        kernel = f"{self._function.__module__}.{self._function.__name__}"
        return f"{kernel}-{hashlib.sha256(identity.encode()).hexdigest()[:24]}.nbc"

    def _checksum(self, name: str, payload: bytes) -> bytes:
        constants = _constants(self._function.__globals__)
        origin = repr((name, self._flags, constants)).encode() + self._source
        return hashlib.sha256(origin + payload).digest()


def _modules_behind(function: Callable[..., Any]) -> dict[str, dict[str, Any]]:
    """By file, the names in its module and in all that it reaches through imported kernels."""
    modules, reached = {}, [function]
    for each in reached:
        if (file := each.__code__.co_filename) not in modules:
            modules[file] = names = each.__globals__
            reached += [value.py_func for value in names.values() if hasattr(value, "py_func")]
    return modules


def _constants(names: dict[str, Any]) -> list[tuple[str, float]]:
    """numba builds a module's constants into the code, imported ones too."""
    return sorted(item for item in names.items() if isinstance(item[1], int | float))


def _private(module: str) -> Any:
    return import_module(f"numba.core.{module}")


def cache_folders() -> Iterator[Path]:
    """Entries are read from any of these, and written to the first that allows it."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "hpcqp")
    else:
        yield Path(hpcqp.__file__).parent / "__pycache__"
    with suppress(RuntimeError):  # no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "hpcqp")
    # An entry is code that will be run, so a folder that others could have filled is no use.
    with suppress(OSError):
        status = temporary_folder().lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield temporary_folder()


def temporary_folder() -> Path:
    return Path(tempfile.gettempdir(), f"hpcqp-kernels-{os.getuid()}")


@cache
def writable_folder() -> Path | None:
    if folder := next(filter(_is_writable, cache_folders()), None):
        return folder
    with suppress(OSError):
        temporary_folder().mkdir(mode=0o700, exist_ok=True)
    return next(filter(_is_writable, cache_folders()), None)


@contextmanager
def turn_to_compile(stop_requested: Callable[[], bool]) -> Iterator[None]:
    """Wait while another process compiles. This only saves time: nothing relies on the lock."""
    with ExitStack() as stack:
        if (folder := writable_folder()) is not None:
            deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
            with suppress(OSError):  # such as "No locks available" on NFS
                lock = stack.enter_context(open(folder / "kernels.lock", "a"))
                while not (_locked(lock) or stop_requested() or time.monotonic() > deadline):
                    time.sleep(0.1)
        yield


def _locked(file: Any) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _is_writable(folder: Path) -> bool:
    remove_abandoned(folder)
    try:
        check_writable(folder)
    except HpcqpError:
        return False
    return True
