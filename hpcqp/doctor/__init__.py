"""Checks of an installation, each of which tries the real thing."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    level: Literal["ok", "warning", "problem"]  # after a warning, `hpcqp solve` still works
    subject: str
    text: str
    remedy: str = ""
