"""Paths as Python callers give them."""

import os
from pathlib import Path

from hpcqp.support.errors import InputError

FilePath = str | os.PathLike[str]


def as_path(given: object, expected: str) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{expected}, not {type(given).__name__}")
    if "\0" in str(os.fspath(given)):
        raise InputError(f"{expected}, and no path holds a NUL character")
    return Path(given)
