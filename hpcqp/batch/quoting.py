"""Users' text as it must be written in a script or a directive to stay text."""

import os
import re
import shlex
from pathlib import Path

from hpcqp.support.errors import InputError

_PLAIN = re.compile(r"[\w./+@=-]+", re.ASCII)
_SGE_NAME = re.compile(r"[\w./+@=*,-]+", re.ASCII)
_NULL = "/dev/null"


def shell(value: object) -> str:
    """On one line, because Grid Engine reads any line that starts with `#$` as a directive."""
    text = str(value)
    if text.isprintable():
        return shlex.quote(text)
    spelled = (
        chr(byte) if 32 <= byte < 127 and byte not in b"\\'" else f"\\x{byte:02x}"
        for byte in os.fsencode(text)
    )
    return f"$'{''.join(spelled)}'"


def slurm_word(text: str) -> str:
    return text if _PLAIN.fullmatch(text) else '"' + re.sub(r'["\\]', r"\\\g<0>", text) + '"'


def slurm_log(path: Path) -> str:
    """Slurm drops a backslash from a file name. Without this file, runs still have their logs."""
    text = str(path)
    return slurm_word(text.replace("%", "%%")) if text.isprintable() and "\\" not in text else _NULL


def sge_word(text: str, what: str) -> str:
    """Grid Engine's directives have no quoting that works."""
    if not _SGE_NAME.fullmatch(text) or text.startswith("-"):
        raise InputError(
            f"Grid Engine cannot be given the {what} {text!r}; use letters, digits and ._-+@"
        )
    return text


def sge_log(path: Path) -> str:
    return str(path) if _PLAIN.fullmatch(str(path)) else _NULL
