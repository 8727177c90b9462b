"""Each run's state, from the scheduler's queue and the run's folder."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hpcqp.batch.conventions import EXIT_REQUEUE, RUN_LOG
from hpcqp.batch.job_records import exit_record, last_error
from hpcqp.batch.schedulers import scheduler_named
from hpcqp.batch.schedulers.interface import Task
from hpcqp.store.manifest import ArrayJob
from hpcqp.store.sweep_runs import Run, finished_result
from hpcqp.support.errors import EXIT_RESUMABLE

STATES = ("finished", "running", "queued", "held", "interrupted", "failed", "missing")


@dataclass(frozen=True)
class RunState:
    run: Run
    state: str
    detail: str = ""
    job_id: str = ""  # while the scheduler has it
    result_file: str | None = None

    @property
    def needs_a_job(self) -> bool:
        return self.state in ("interrupted", "failed", "missing")


def tasks_by_run(sweep: Path, jobs: Sequence[ArrayJob]) -> dict[str, Task]:
    """The runs that a scheduler still has, with one question to each scheduler."""
    runs = {(job.name, place): run for job in jobs for place, run in enumerate(job.runs, 1)}
    return {
        runs[task.job_name, task.number]: task
        for name in sorted({job.scheduler for job in jobs})
        for task in scheduler_named(name).tasks(
            sweep, [job for job in jobs if job.scheduler == name]
        )
        if (task.job_name, task.number) in runs
    }


def cancel_commands(jobs: Sequence[ArrayJob], tasks: Iterable[Task]) -> list[str]:
    job_ids = {task.job_name: task.job_id for task in tasks}
    by_scheduler = defaultdict(list)
    for job in jobs:
        if job.name in job_ids:
            by_scheduler[job.scheduler].append(job_ids[job.name])
    return [
        command
        for name, ids in by_scheduler.items()
        for command in scheduler_named(name).cancel_commands(ids)
    ]


def run_state(sweep: Path, run: Run, task: Task | None, *, thorough: bool = False) -> RunState:
    """Ask for `task` first: a job that ends in between has then left its result."""
    job_id = task.job_id if task else ""
    if finished := finished_result(sweep, run, thorough=thorough):
        return RunState(run, "finished", finished.status, job_id, str(finished.path))
    if task:
        return RunState(run, task.state, task.reason, job_id)
    record = exit_record(sweep, run)
    if record is None:
        return RunState(run, "missing", "not started")
    if record == "":
        return RunState(run, "interrupted", "killed without warning")
    if record in (str(EXIT_RESUMABLE), str(EXIT_REQUEUE)):
        return RunState(run, "interrupted", "stopped by a signal")
    if record == "0":
        return RunState(run, "missing", "no readable result for this instance and limit")
    cause = last_error(sweep, run) or f"exit status {record}"
    return RunState(run, "failed", f"{cause}; see {run.folder(sweep) / RUN_LOG}")
