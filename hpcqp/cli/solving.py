"""`hpcqp solve` and `hpcqp job`: their flags, and their standard output."""

import gc
import json
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from hpcqp.cli.instance_flags import instance_flags
from hpcqp.cli.one_message import refused_by_first_rank
from hpcqp.cli.output_flag import results_folder_flag
from hpcqp.cli.solver_flags import solver_flags
from hpcqp.cli.survival_flags import survival_flags
from hpcqp.cli.workers_flag import checked_workers, workers_flag
from hpcqp.model.options import Options
from hpcqp.runs.instances import InstanceBatch
from hpcqp.runs.signals import catch_stop_signals
from hpcqp.runs.survival import Survival, memory_megabytes
from hpcqp.support.garbage import rarely_collected
from hpcqp.support.messages import show_error


def solve_flags(function: Callable[..., Any]) -> Callable[..., Any]:
    """A decorator that adds every keyword of `solve_and_exit`."""
    flags = (
        results_folder_flag("Folder for the result files, one a run."),
        instance_flags,
        solver_flags(),
        workers_flag,
        survival_flags,
        click.option("--json", "as_json", is_flag=True, help="Print one JSON object a run."),
        click.option("--quiet", "-q", is_flag=True, help="No log; errors and warnings only."),
    )
    for flag in reversed(flags):
        function = flag(function)
    return function


def solve_and_exit(
    instances: Sequence[Path],
    *,
    smallest_first: bool = False,
    folder: Path,
    format: str | None,
    sense: str | None,
    workers: str,
    resume: bool,
    keep_limits: bool,
    checkpoint_every: float,
    tag: str,
    memory_limit: str | None,
    as_json: bool,
    quiet: bool,
    **settings: Any,
) -> None:
    """The exit status is the same on every rank."""
    catch_stop_signals()
    with refused_by_first_rank():
        options, count = Options(**settings), checked_workers(workers)
        memory = memory_megabytes("--memory-limit", memory_limit)
        survival = Survival(resume, keep_limits, checkpoint_every, tag, memory)

    with rarely_collected():
        from hpcqp.parallel.launch import launched_world
        from hpcqp.runs.batch_job import BatchJob
        from hpcqp.runs.teams import run_job
        from hpcqp.store.output_folder import OutputFolder

        gc.freeze()  # the libraries stay to the end, so no collection need visit them

    batch = InstanceBatch(instances, format, sense, quiet=quiet, smallest_first=smallest_first)
    show = partial(_print_json, is_wanted=as_json)
    job = BatchJob(batch, options, OutputFolder(folder, tag), survival, show, quiet=quiet)
    sys.exit(run_job(job, launched_world(), count))


def _print_json(run: Any, *, is_wanted: bool) -> bool:
    """Returns whether all went well. A run that has no file is printed in any case."""
    from hpcqp.model.result import json_object

    try:
        if is_wanted or not run.result_file:
            click.echo(json.dumps(json_object(run)))
    except OSError as error:  # the searches under way must still reach their files
        if not isinstance(error, BrokenPipeError):
            show_error(f"cannot write to standard output: {error.strerror}")
        return False
    return True
