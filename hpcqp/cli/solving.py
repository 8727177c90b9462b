"""A batch of instances from files to result files, on every rank of the job."""

from collections.abc import Callable, Iterable
from pathlib import Path

from hpcqp.cli import signals
from hpcqp.cli.instances import InstanceBatch
from hpcqp.cli.log import SolverLog
from hpcqp.cli.messages import show_error, show_notice
from hpcqp.cli.recording import Listener, Recorder
from hpcqp.cli.resuming import Resumer, Start, fresh_starts
from hpcqp.cli.survival_flags import Survival
from hpcqp.errors import EXIT_BAD_INPUT, EXIT_FAILURE, EXIT_RESUMABLE, HpcqpError
from hpcqp.kernels import abandoned_when
from hpcqp.options import Options
from hpcqp.parallel.launch import joined, launched_world
from hpcqp.parallel.run import prepare, run_searches
from hpcqp.parallel.team import Team
from hpcqp.store.output_folder import OutputFolder
from hpcqp.store.summaries import RunSummary


def solve_batch(
    open_batch: Callable[[], InstanceBatch],
    options: Options,
    folder: Path,
    *,
    as_json: bool,
    quiet: bool,
    survival: Survival | None = None,
) -> int:
    """Returns the exit status, which is the same on every rank."""
    signals.catch_stop_signals()
    survival = survival or Survival()
    output = OutputFolder(folder, survival.tag)
    with joined(launched_world()) as team:
        batch = open_batch() if team.rank == 0 else None
        if status := team.share(None if batch is None else _obstacle(batch, output)):
            return status
        with abandoned_when(signals.stop_requested):
            prepare(team, options, announce_compilation)
        if batch is None:
            run_searches(team, options, [], Listener())
        else:
            log = SolverLog(options, team.size, quiet=quiet)
            status = _lead(team, batch, options, output, log, survival, as_json)
        return team.share(status)


def announce_compilation() -> None:
    show_notice("compiling the numerical kernels; this takes a while, and later runs reuse them")


def _obstacle(batch: InstanceBatch, folder: OutputFolder) -> int:
    """Report what would make the work pointless before any is done, and return the status."""
    if not batch.files:
        return EXIT_BAD_INPUT
    try:
        folder.prepare()
    except HpcqpError as error:
        show_error(error)
        return error.exit_status
    return 0


def _lead(
    team: Team,
    batch: InstanceBatch,
    options: Options,
    folder: OutputFolder,
    log: SolverLog,
    survival: Survival,
    as_json: bool,
) -> int:
    plans: Iterable[Start | RunSummary]
    if survival.resume or survival.keep_limits:
        plans = Resumer(options, folder, team.size, keep_limits=survival.keep_limits).plans(batch)
    else:
        plans = fresh_starts(batch, options, folder, team.size)
    recorder = Recorder(folder, log, survival.checkpoint_every, as_json=as_json)
    with log:
        stopped = run_searches(team, options, recorder.searches(plans), recorder)
    if recorder.failed:
        return EXIT_FAILURE
    if stopped or signals.stop_requested():
        log.interrupted(signals.stop_cause())
        return EXIT_RESUMABLE
    return EXIT_BAD_INPUT if batch.failed else 0
