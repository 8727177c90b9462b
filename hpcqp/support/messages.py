"""Errors and notices, one line each on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hpcqp.support.errors import EXIT_FAILURE, HpcqpError
from hpcqp.support.text import printable


def show_error(cause: object) -> None:
    _show("error", str(cause))


def show_warning(text: str) -> None:
    _show("warning", text)


def show_notice(text: str) -> None:
    _show("note", text)


def announce_compilation() -> None:
    show_notice("compiling the numerical kernels; this takes a while, and later runs reuse them")


@contextmanager
def errors_as_messages() -> Iterator[None]:
    """Turn the failures that a user can mend into a message and an exit status."""
    try:
        yield
    except HpcqpError as error:
        show_error(error)
        sys.exit(error.exit_status)
    except BrokenPipeError:
        raise  # click ends quietly, as `| head` expects
    except OSError as error:
        show_error(f"{error.filename}: {error.strerror}" if error.filename else error)
        sys.exit(EXIT_FAILURE)
    except MemoryError:
        show_error("out of memory")
        sys.exit(EXIT_FAILURE)


def _show(label: str, text: str) -> None:
    with suppress(OSError):  # a log on a full disk must not end a search
        print(f"{label}: {printable(text)}\n", end="", file=sys.stderr, flush=True)
