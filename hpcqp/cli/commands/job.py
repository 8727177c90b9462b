"""`hpcqp job`: `solve` as the scripts in sge/ and slurm/ call it. It is not listed in the help."""

from pathlib import Path
from typing import Any

import click

from hpcqp.cli.one_message import ParallelCommand
from hpcqp.cli.solving import solve_and_exit, solve_flags


@click.command("job", cls=ParallelCommand, hidden=True)
@click.argument("instances", metavar="[INSTANCE]...", nargs=-1, type=click.Path(path_type=Path))
@solve_flags
def command(instances: tuple[Path, ...], **flags: Any) -> None:
    """Solve and resume, smallest instance first; those in inputs/ if none is named."""
    flags |= {"resume": True, "keep_limits": True}
    solve_and_exit(instances or [Path("inputs")], smallest_first=True, **flags)
