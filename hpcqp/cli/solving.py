"""A batch of instances from files to result files, on every rank of the job."""

import json
from collections.abc import Callable
from pathlib import Path

import click

from hpcqp.cli.instances import InstanceBatch
from hpcqp.cli.log import SolverLog
from hpcqp.cli.messages import show_notice, show_warning
from hpcqp.errors import EXIT_BAD_INPUT, EXIT_RESUMABLE
from hpcqp.options import Options
from hpcqp.parallel.launch import joined, launched_world
from hpcqp.parallel.master import Observer
from hpcqp.parallel.run import prepare, run_searches
from hpcqp.result import Result, json_object
from hpcqp.search.state import Search
from hpcqp.store.results import save_result


def solve_batch(
    open_batch: Callable[[], InstanceBatch],
    options: Options,
    folder: Path,
    *,
    as_json: bool,
    quiet: bool,
) -> int:
    """Returns the exit status."""
    with joined(launched_world()) as team:
        prepare(team, options, announce_compilation)
        if team.rank != 0:
            run_searches(team, options, [], Observer())
            return 0
        batch = open_batch()
        searches = (Search(problem, options, team.size) for problem in batch)
        with SolverLog(options, team.size, quiet=quiet) as log:
            stopped = run_searches(team, options, searches, _Recorder(folder, log, as_json))
    return EXIT_RESUMABLE if stopped else EXIT_BAD_INPUT if batch.failed else 0


def announce_compilation() -> None:
    show_notice("compiling the numerical kernels; this takes a while, and later runs reuse them")


class _Recorder(Observer):
    def __init__(self, folder: Path, log: SolverLog, as_json: bool) -> None:
        self._folder, self._log, self._as_json = folder, log, as_json

    def started(self, search: Search) -> None:
        self._log.started(search)

    def progressed(self, search: Search) -> None:
        self._log.progressed(search)

    def ticked(self, search: Search) -> None:
        self._log.ticked(search)

    def finished(self, search: Search, result: Result) -> None:
        result = save_result(self._folder, result)
        self._log.finished(search, result)
        for warning in result.warnings:
            show_warning(f"{result.instance}: {warning}")
        if self._as_json:
            click.echo(json.dumps(json_object(result)))
