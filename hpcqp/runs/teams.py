"""Running a job on this process, on workers of its own, or on MPI ranks."""

from typing import Any

from hpcqp.parallel.launch import joined
from hpcqp.parallel.processes import local_team
from hpcqp.parallel.run import Answer, Job, run
from hpcqp.runs import worker_process


def run_job(job: Job[Answer], comm: Any, workers: int = 1) -> Answer:
    """Every rank of `comm` calls this, and gets rank 0's answer."""
    with joined(comm) if workers == 1 else local_team(workers, worker_process.__name__) as team:
        return run(team, job)
