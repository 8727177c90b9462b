"""The background process that runs one array job's tasks in turn, as a scheduler would."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from hpcqp.batch.conventions import EXIT_REQUEUE, warning_seconds
from hpcqp.batch.schedulers.local_queue import (
    live_tickets,
    process_identity,
    read_ticket,
    ticket_path,
)

_POLL_SECONDS = 0.1
_KILL_DELAY_SECONDS = 60


class Runner:
    def __init__(self, sweep: Path, name: str) -> None:
        self._sweep, self._ticket = sweep, read_ticket(ticket_path(sweep, name))
        self._cancelled = False

    def cancel(self, *_signal: object) -> None:
        self._cancelled = True

    def run(self) -> None:
        ticket = self._ticket
        try:
            # Runs that share the cores would spoil each other's times.
            while not self._cancelled and self._is_behind_another():
                time.sleep(5 * _POLL_SECONDS)
            while ticket.tasks and not self._cancelled:
                if self._run_task(ticket.tasks[0]) != EXIT_REQUEUE:
                    del ticket.tasks[0]
        finally:
            ticket_path(self._sweep, ticket.name).unlink(missing_ok=True)

    def _is_behind_another(self) -> bool:
        return any(other.submitted < self._ticket.submitted for other in live_tickets(self._sweep))

    def _run_task(self, number: int) -> int:
        job = subprocess.Popen(
            ["bash", self._ticket.script, str(number)],
            env=os.environ | {"HPCQP_LOCAL_JOB": str(os.getpid())},
            process_group=0,
        )
        self._ticket.job = process_identity(job.pid)
        self._ticket.write(self._sweep)
        wall_seconds = self._ticket.wall_seconds
        if self._outlasts(job, wall_seconds - warning_seconds(wall_seconds), cancellable=True):
            job.send_signal(signal.SIGTERM if self._cancelled else signal.SIGUSR1)
            if self._outlasts(job, _KILL_DELAY_SECONDS, cancellable=False):
                with suppress(ProcessLookupError):
                    os.killpg(job.pid, signal.SIGKILL)
        return job.wait()

    def _outlasts(self, job: subprocess.Popen[bytes], seconds: float, *, cancellable: bool) -> bool:
        deadline = time.monotonic() + seconds
        while job.poll() is None:
            if time.monotonic() >= deadline or (cancellable and self._cancelled):
                return True
            time.sleep(_POLL_SECONDS)
        return False


if __name__ == "__main__":
    sys.stdin.read()
    runner = Runner(Path(sys.argv[1]), sys.argv[2])
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, runner.cancel)
    runner.run()
