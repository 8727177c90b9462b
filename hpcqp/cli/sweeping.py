"""The steps of `hpcqp sweep`, with what it says at each."""

import os
import signal
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from hpcqp.batch.quoting import shell
from hpcqp.batch.site import Site
from hpcqp.batch.states import tasks_by_run
from hpcqp.batch.sweep import WrittenSweep, exclusive, write_sweep
from hpcqp.batch.watching import watch
from hpcqp.cli import sweep_display as display
from hpcqp.store.sweep_runs import Run
from hpcqp.support.errors import EXIT_FAILURE, EXIT_RESUMABLE
from hpcqp.support.messages import show_error, show_notice, show_warning

_MOST_LISTED = 10


def run_sweep(folder: Path, runs: Sequence[Run], site: Site, *, submit: bool, wait: bool) -> int:
    """Returns the exit status."""
    with exclusive(folder):
        sweep = write_sweep(folder, runs, site)
        _describe(sweep)
        for job in sweep.submit() if submit else ():
            display.say(f"submitted {job.script(folder)} as job {job.job_id}")
    if sweep.jobs and not submit:
        for job in sweep.jobs:
            display.say(f"wrote {job.script(folder)}")
        display.say("nothing was submitted; add --submit")
    if wait:
        return _wait(sweep, runs, own_jobs=submit)
    if submit and sweep.jobs:
        display.say(f"to follow it: hpcqp status {shell(folder)}")
    return 0


def _describe(sweep: WrittenSweep) -> None:
    if any(state.state != "missing" for state in sweep.states):
        display.say(display.tally(sweep.states))
    if not sweep.jobs:
        display.say("nothing to submit")
        return
    display.say(display.cost(sweep))
    site, runs = sweep.site, sweep.runs_to_do
    if max(run.time_limit or 0 for run in runs) > sweep.seconds_a_run:
        show_warning("the wall time and requeues end a run before its time limit does")
    program, *flags = site.launcher or [""]
    if Path(program).name == "srun" and not any(flag.startswith("--mpi") for flag in flags):
        show_warning("plain srun may start separate worlds of one rank; try `srun --mpi=pmi2`")


def _wait(sweep: WrittenSweep, runs: Sequence[Run], *, own_jobs: bool) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with display.progress(len(runs)) as show:
            states = watch(sweep.folder, runs, sweep.manifest.jobs, show, show_warning)
    except KeyboardInterrupt:
        if own_jobs and sweep.jobs and sweep.site.scheduler == "local":
            _stop_local_jobs(sweep)
            show_notice("stopped; run the same command to carry on")
        else:
            show_notice(f"the jobs go on; see `hpcqp status {shell(sweep.folder)}`")
        return EXIT_RESUMABLE
    unfinished = [state for state in states if state.state != "finished"]
    for state in unfinished[:_MOST_LISTED]:
        show_error(f"{state.run}: {state.state}: {state.detail}")
    if unfinished[_MOST_LISTED:]:
        show_notice(f"`hpcqp status {shell(sweep.folder)}` lists all {len(unfinished)}")
    display.say(display.tally(states))
    if not unfinished:
        display.say(f"to see the results: hpcqp report {shell(sweep.folder)}")
        return 0
    # A run that has left the queue without starting was cancelled with the others.
    kinds = {state.state for state in unfinished}
    resumable = "interrupted" in kinds and kinds <= {"interrupted", "missing"}
    return EXIT_RESUMABLE if resumable else EXIT_FAILURE


def _stop_local_jobs(sweep: WrittenSweep) -> None:
    """Whoever presses Ctrl-C on a run on their own machine wants the machine back."""
    tasks = tasks_by_run(sweep.folder, sweep.jobs)
    # The last first, or it would start when the one before it ends.
    for job_id in reversed([job.job_id for job in sweep.jobs]):
        if any(task.job_id == job_id for task in tasks.values()):
            with suppress(ProcessLookupError):
                os.kill(int(job_id), signal.SIGTERM)
    while tasks_by_run(sweep.folder, sweep.jobs):
        time.sleep(0.1)
