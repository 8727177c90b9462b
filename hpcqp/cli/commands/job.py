"""`hpcqp job`: `solve` as the scripts in sge/ and slurm/ call it."""

from pathlib import Path
from typing import Any

import click

from hpcqp.cli.citation import THESIS
from hpcqp.cli.one_message import ParallelCommand
from hpcqp.cli.solving import solve_and_exit, solve_flags


@click.command("job", cls=ParallelCommand, epilog=THESIS)
@click.argument("instances", metavar="[INSTANCE]...", nargs=-1, type=click.Path(path_type=Path))
@solve_flags
def command(instances: tuple[Path, ...], **flags: Any) -> None:
    """Solve as the ready-made jobs do, carrying on from earlier runs.

    This is `solve --resume --keep-limits` with the smallest instance first, and with inputs/ if
    no INSTANCE is named. It submits nothing: call it in a job script of your own.
    """
    flags |= {"resume": True, "keep_limits": True}
    solve_and_exit(instances or [Path("inputs")], smallest_first=True, **flags)
