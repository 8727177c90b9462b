"""What was assumed about an input: Python warnings, unless a command collects them."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple


class Notice(NamedTuple):
    text: str
    is_warning: bool  # the problem may not be the one that was meant, so never kept quiet


class Guess(Notice):
    """No warning in Python, but a command never keeps it quiet either."""


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


def warn(text: str) -> None:
    """Say that the input could have meant another problem."""
    if (notices := _collected.get()) is not None:
        notices.append(Notice(text, is_warning=True))
    else:
        warnings.warn(text, stacklevel=_depth_of_caller())


def note(text: str) -> None:
    """Say how an ordinary input was understood. Only commands show this."""
    if (notices := _collected.get()) is not None:
        notices.append(Notice(text, is_warning=False))


def guess(text: str) -> None:
    """A note that rests on the likeliest reading, and not on anything that the input states."""
    if (notices := _collected.get()) is not None:
        notices.append(Guess(text, is_warning=False))


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    notices: list[Notice] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Name the file in the block's notices, and drop them if the block fails."""
    with collecting() as notices:
        yield
    for notice in notices:
        say = warn if notice.is_warning else guess if isinstance(notice, Guess) else note
        say(f"{path}: {notice.text}")


def _depth_of_caller() -> int:
    """Python shows a warning once for each line, so blame the user's line, not one of ours."""
    depth, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("hpcqp.", "contextlib")):
        depth, frame = depth + 1, frame.f_back
    return depth
