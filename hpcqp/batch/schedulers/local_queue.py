"""The local machine's queue: a file for each array job, valid while its processes live."""

import json
import os
import socket
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from hpcqp.batch.schedulers.interface import SchedulerError
from hpcqp.support.atomic import write_atomically


@dataclass
class Ticket:
    name: str
    script: str
    wall_seconds: int
    submitted: float
    tasks: list[int]  # that have not ended
    runner: str
    job: str = ""  # the process of the first of `tasks`, once it runs
    host: str = field(default_factory=socket.gethostname)

    def write(self, sweep: Path) -> None:
        write_atomically(ticket_path(sweep, self.name), json.dumps(asdict(self)).encode())

    @property
    def process_to_cancel(self) -> str:
        return _pid(self.runner if _is_alive(self.runner) else self.job)


def ticket_path(sweep: Path, name: str) -> Path:
    return sweep / ".queue" / f"{name}.json"


def read_ticket(path: Path) -> Ticket:
    return Ticket(**json.loads(path.read_bytes()))


def live_tickets(sweep: Path) -> list[Ticket]:
    tickets = []
    for path in sweep.glob(".queue/*.json"):
        with suppress(FileNotFoundError, ValueError, TypeError):
            ticket = read_ticket(path)
            if ticket.host != socket.gethostname():
                raise SchedulerError(
                    f"this sweep was started on {ticket.host}; ask there, "
                    f"or delete {path.parent} if it no longer runs"
                )
            if not _is_alive(ticket.runner):  # it was killed, and its last job may go on alone
                ticket.tasks = ticket.tasks[:1] if _is_alive(ticket.job) else []
            if ticket.tasks:
                tickets.append(ticket)
    return tickets


def process_identity(pid: int) -> str:
    """The ID with the start time, since IDs are reused; empty if the process has ended."""
    try:
        if not Path("/proc/self/stat").exists():
            os.kill(pid, 0)
            return str(pid)
        state, *details = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
    except OSError:
        return ""
    return "" if state == b"Z" else f"{pid}@{int(details[18])}"


def _pid(identity: str) -> str:
    return identity.partition("@")[0]


def _is_alive(identity: str) -> bool:
    return bool(identity) and process_identity(int(_pid(identity))) == identity
