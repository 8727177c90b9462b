"""Every rank reads the same command line, but a mistake in it is shown once."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import click

from hpcqp.parallel.launchers import current_launch
from hpcqp.support.errors import EXIT_BAD_INPUT, InputError

_HEAD_START_SECONDS = 1.5  # some launchers kill rank 0 as soon as another rank fails


@contextmanager
def refused_by_first_rank() -> Iterator[None]:
    try:
        yield
    except (click.UsageError, InputError):
        if current_launch().rank == 0:
            raise
        time.sleep(_HEAD_START_SECONDS)
        sys.exit(EXIT_BAD_INPUT)


class ParallelCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with refused_by_first_rank():
            return super().parse_args(ctx, args)
