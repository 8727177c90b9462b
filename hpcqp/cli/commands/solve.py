"""`hpcqp solve`."""

from pathlib import Path
from typing import Any

import click

from hpcqp.cli.citation import THESIS
from hpcqp.cli.one_message import ParallelCommand
from hpcqp.cli.solving import solve_and_exit, solve_flags


@click.command("solve", cls=ParallelCommand, epilog=THESIS)
@click.argument(
    "instances", metavar="INSTANCE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@solve_flags
def command(instances: tuple[Path, ...], **flags: Any) -> None:
    """Find and prove the global optimum of each instance.

    An INSTANCE is a file in any supported format, or a folder of them. For a parallel run,
    give --workers, or start this command with `mpiexec -n P`.

    On TERM, INT or USR1 it writes checkpoints to DIR/checkpoints/ and exits with status 75.
    """
    solve_and_exit(instances, **flags)
