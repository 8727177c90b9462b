"""The local machine: a background process for each array job, and one run at a time."""

import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from hpcqp.batch.conventions import SCHEDULER_LOG
from hpcqp.batch.schedulers.interface import SingleJob, Task
from hpcqp.batch.schedulers.local_queue import Ticket, live_tickets, process_identity
from hpcqp.store.manifest import ArrayJob


class Local:
    def array_limit(self, directives: Sequence[str]) -> int | None:
        return None

    def submit(self, sweep: Path, job: ArrayJob, wall_seconds: int) -> str:
        module = "hpcqp.batch.schedulers.local_runner"
        with open(sweep / SCHEDULER_LOG, "ab") as log:
            runner = subprocess.Popen(
                [sys.executable, "-P", "-m", module, sweep.absolute(), job.name],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,  # it outlives the terminal
            )
        assert runner.stdin is not None
        with runner.stdin:  # the runner waits for this to close, and then finds its ticket
            Ticket(
                name=job.name,
                script=str(job.script(sweep).absolute()),
                wall_seconds=wall_seconds,
                submitted=time.time(),
                tasks=list(range(1, len(job.runs) + 1)),
                runner=process_identity(runner.pid),
            ).write(sweep)
        return str(runner.pid)

    def tasks(self, sweep: Path, jobs: Sequence[ArrayJob]) -> list[Task]:
        return [
            Task(
                ticket.name,
                number,
                ticket.process_to_cancel,
                "running" if ticket.job and number == ticket.tasks[0] else "queued",
            )
            for ticket in live_tickets(sweep)
            for number in ticket.tasks
        ]

    def single_jobs(self) -> list[SingleJob]:
        return []

    def cancel_commands(self, job_ids: Sequence[str]) -> list[str]:
        return [" ".join(["kill", *job_ids])]
