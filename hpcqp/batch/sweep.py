"""Bringing a sweep's folder up to date with the runs that are wanted, and submitting them."""

import fcntl
import math
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from hpcqp.batch.planning import digest
from hpcqp.batch.schedulers import scheduler_named
from hpcqp.batch.schedulers.interface import SchedulerError
from hpcqp.batch.scripts import sweep_script, write_script
from hpcqp.batch.site import Site
from hpcqp.batch.states import RunState, run_state, tasks_by_run
from hpcqp.batch.units import LONGEST_SECONDS
from hpcqp.store.manifest import FILE_NAME, ArrayJob, Manifest, read_manifest, write_manifest
from hpcqp.store.sweep_runs import Run
from hpcqp.support.errors import InputError

_SLACK_SECONDS = 300  # for start-up, compilation, the warning and the result file
_DEFAULT_WALL_SECONDS = 3600
_MOST_TASKS = 2000  # a script lists its runs, and Slurm refuses one of over 4 MB


@dataclass(frozen=True)
class WrittenSweep:
    folder: Path
    site: Site
    manifest: Manifest
    states: list[RunState]  # of the wanted runs, before any submission
    jobs: list[ArrayJob]  # for those of them that need a job

    @property
    def runs_to_do(self) -> list[Run]:
        return [state.run for state in self.states if state.needs_a_job]

    @property
    def seconds_a_run(self) -> int:
        """The most that one can take, with every requeue."""
        return (self.site.wall_time or 0) * (1 + self.site.requeues)

    def submit(self) -> Iterator[ArrayJob]:
        """Yields each job once the scheduler has accepted it."""
        assert self.site.scheduler and self.site.wall_time
        scheduler = scheduler_named(self.site.scheduler)
        for accepted, job in enumerate(self.jobs):
            try:
                job.job_id = scheduler.submit(self.folder, job, self.site.wall_time)
            except SchedulerError as error:
                raise SchedulerError(
                    f"{error} ({accepted} of {len(self.jobs)} array jobs were submitted; "
                    "running the sweep again submits the rest)"
                ) from None
            write_manifest(self.folder, self.manifest)
            yield job


def write_sweep(folder: Path, runs: Sequence[Run], site: Site) -> WrittenSweep:
    """Write scripts for those of `runs` that are neither finished nor with a scheduler."""
    site = replace(site, wall_time=site.wall_time or _wall_seconds_for(runs))
    earlier = read_manifest(folder) if (folder / FILE_NAME).exists() else Manifest()
    tasks = tasks_by_run(folder, earlier.jobs)
    states = [run_state(folder, run, tasks.get(run.name), thorough=True) for run in runs]
    scripts = list(_array_jobs(folder, [state.run for state in states if state.needs_a_job], site))
    jobs = [job for job, _ in scripts]

    # What was only ever written is forgotten, so that a dry run leaves no missing runs behind.
    wanted, fresh = {run.name for run in runs}, {job.name for job in jobs}
    live = {task.job_name for task in tasks.values()}
    other_runs = [
        run
        for run in earlier.runs
        if run.name not in wanted and (run.name in tasks or run.folder(folder).exists())
    ]
    other_jobs = [job for job in earlier.jobs if job.name not in fresh]
    unused = [job for job in other_jobs if not job.job_id and job.name not in live]
    manifest = Manifest([*other_runs, *runs], [j for j in other_jobs if j not in unused] + jobs)

    write_manifest(folder, manifest)
    for job, text in scripts:
        write_script(job.script(folder), text)
    for job in unused:
        job.script(folder).unlink(missing_ok=True)
    return WrittenSweep(folder, site, manifest, states, jobs)


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Keeps two commands from submitting the same runs, where the file system has locks."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / ".lock", "a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another `hpcqp sweep` is writing here") from None
        except OSError:
            pass
        yield


def _wall_seconds_for(runs: Sequence[Run]) -> int:
    needs = [
        _DEFAULT_WALL_SECONDS if run.time_limit is None else 1.1 * run.time_limit + _SLACK_SECONDS
        for run in runs
    ]
    return 60 * math.ceil(min(max(needs), LONGEST_SECONDS) / 60)


def _array_jobs(folder: Path, runs: Sequence[Run], site: Site) -> Iterator[tuple[ArrayJob, str]]:
    """An array's tasks all have the same resources, so each number of ranks has its own."""
    assert site.scheduler
    limit = site.max_array_size or min(
        scheduler_named(site.scheduler).array_limit(site.directives) or _MOST_TASKS, _MOST_TASKS
    )
    by_ranks = defaultdict(list)
    for run in runs:
        by_ranks[run.ranks].append(run)
    for ranks, group in sorted(by_ranks.items()):
        for start in range(0, len(group), limit):
            members = group[start : start + limit]
            names = [run.name for run in members]
            name = f"hpcqp-p{ranks}-{digest(os.path.realpath(folder), site.scheduler, names)}"
            yield ArrayJob(name, site.scheduler, names), sweep_script(folder, name, members, site)
