"""`hpcqp solve`."""

import sys
from pathlib import Path
from typing import Any

import click

from hpcqp.cli.instances import InstanceBatch, instance_flags
from hpcqp.cli.one_message import ParallelCommand, refused_by_first_rank
from hpcqp.cli.output_flag import results_folder_flag
from hpcqp.cli.signals import catch_stop_signals
from hpcqp.cli.solver_flags import solver_flags
from hpcqp.cli.survival_flags import Survival, survival_flags
from hpcqp.options import Options


@click.command("solve", cls=ParallelCommand)
@click.argument(
    "instances", metavar="INSTANCE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@results_folder_flag("Folder for the result files, one a run.")
@instance_flags
@solver_flags()
@survival_flags
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a run.")
@click.option("--quiet", "-q", is_flag=True, help="No log; errors and warnings only.")
def command(
    instances: tuple[Path, ...],
    folder: Path,
    format: str | None,
    sense: str | None,
    resume: bool,
    keep_limits: bool,
    checkpoint_every: float,
    tag: str,
    as_json: bool,
    quiet: bool,
    **settings: Any,
) -> None:
    """Find and prove the global optimum of each instance.

    An INSTANCE is a file in any supported format, or a folder of them. For a parallel run,
    start this command with `mpiexec -n P`.

    On TERM, INT or USR1 it writes checkpoints to DIR/checkpoints/ and exits with status 75.
    """
    catch_stop_signals()
    with refused_by_first_rank():
        options = Options(**settings)
        survival = Survival(resume, keep_limits, checkpoint_every, tag)

    from hpcqp.cli.solving import solve_batch

    sys.exit(
        solve_batch(
            lambda: InstanceBatch(instances, format, sense, quiet=quiet),
            options,
            folder,
            as_json=as_json,
            quiet=quiet,
            survival=survival,
        )
    )
