"""Errors and notices, one line each on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

from hpcqp.errors import EXIT_FAILURE, HpcqpError
from hpcqp.text import printable


def show_error(cause: object) -> None:
    click.echo(f"error: {printable(str(cause))}", err=True)


def show_warning(text: str) -> None:
    click.echo(f"warning: {printable(text)}", err=True)


def show_notice(text: str) -> None:
    click.echo(f"note: {printable(text)}", err=True)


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
