"""`hpcqp bound`."""

import sys
from pathlib import Path
from typing import Any

import click

from hpcqp.cli.citation import THESIS
from hpcqp.cli.instance_flags import instance_flags
from hpcqp.cli.solver_flags import solver_flags
from hpcqp.model.options import RELAXATIONS, Options
from hpcqp.runs import signals
from hpcqp.runs.instances import InstanceBatch


@click.command("bound", epilog=THESIS)
@click.argument(
    "instances", metavar="INSTANCE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option(
    "--relaxation",
    "relaxations",
    multiple=True,
    type=click.Choice(RELAXATIONS),
    help="Give it several times to compare. The default is triangle, or diag with --textbook.",
)
@instance_flags
@solver_flags("sdp_solver", "time_limit", "seed")
@click.option("--textbook", is_flag=True, help="Take the relaxation's point, with no local search.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a bound.")
@click.option("--quiet", "-q", is_flag=True, help="No notes; errors and warnings only.")
def command(
    instances: tuple[Path, ...],
    relaxations: tuple[str, ...],
    format: str | None,
    sense: str | None,
    as_json: bool,
    quiet: bool,
    **settings: Any,
) -> None:
    """Bound each instance by one relaxation, without branching.

    The optimum lies between the bound and the objective of the point found. There is no
    presolve, and no file is written. The time limit counts for each bound separately.
    """
    signals.catch_stop_signals()
    methods = [Options(relaxation=name, **settings) for name in dict.fromkeys(relaxations)]
    methods = methods or [Options(**settings)]

    from hpcqp.cli.bounding import bound_batch

    batch = InstanceBatch(instances, format, sense, quiet=quiet)
    sys.exit(bound_batch(batch, methods, as_json=as_json))
