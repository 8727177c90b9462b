"""Running a job on this process, on workers of its own, or on MPI ranks."""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Literal

from hpcqp.parallel.launch import joined
from hpcqp.parallel.processes import local_team
from hpcqp.parallel.team import Team
from hpcqp.runs import worker_process

if TYPE_CHECKING:
    from hpcqp.parallel.run import Answer, Job


def team_to(
    task: Literal["solve", "verify"], comm: Any, workers: int
) -> AbstractContextManager[Team]:
    return joined(comm) if workers == 1 else local_team(workers, worker_process.__name__, task)


def run_job(job: "Job[Answer]", comm: Any, workers: int = 1) -> "Answer":
    """Every rank of `comm` calls this, and gets rank 0's answer."""
    from hpcqp.parallel.run import run  # and with it numba, which checking a proof does not need

    with team_to("solve", comm, workers) as team:
        return run(team, job)
