"""The jobs that may still add results to some folders."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from hpcqp.batch.schedulers import scheduler_named
from hpcqp.batch.shipped import CLUSTER_SCHEDULERS, JOBS
from hpcqp.batch.states import tasks_by_run
from hpcqp.store.manifest import find_sweeps, read_manifest
from hpcqp.support.errors import HpcqpError


def ready_made_jobs(folders: Sequence[Path]) -> list[str]:
    """A line for each that was submitted from one of `folders`, or from a folder above one.

    Only a scheduler whose scripts are there is asked, and one that does not answer has no jobs.
    """
    places = {place for folder in map(Path.resolve, folders) for place in (folder, *folder.parents)}
    lines = []
    for name in CLUSTER_SCHEDULERS:
        with suppress(HpcqpError, OSError):
            if any(any(place.glob(f"{name}/*.sh")) for place in places):
                lines += [
                    f"job {job.job_id} ({job.name}) is {job.state}"
                    + (f" ({job.reason})" if job.reason else "")
                    for job in scheduler_named(name).single_jobs()
                    if (job.is_marked or job.name in JOBS) and job.folder.resolve() in places
                ]
    return lines


def sweeps_under_way(folders: Sequence[Path]) -> Iterator[str]:
    """A line for each sweep at or below `folders` of which a scheduler still has runs."""
    sweeps = {sweep.resolve(): sweep for folder in folders for sweep in find_sweeps(folder)}
    for sweep in sweeps.values():
        with suppress(HpcqpError):
            jobs = read_manifest(sweep).jobs
            counts = Counter(task.state for task in tasks_by_run(sweep, jobs).values())
            if counts:
                tally = ", ".join(f"{count} {state}" for state, count in sorted(counts.items()))
                yield f"the sweep in {sweep} has runs to come: {tally}"
