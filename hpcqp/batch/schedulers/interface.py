"""What a scheduler can do, and how its commands are called."""

import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from hpcqp.store.manifest import ArrayJob
from hpcqp.support.errors import HpcqpError

_PATIENCE_SECONDS = 120


class SchedulerError(HpcqpError):
    pass


class Task(NamedTuple):
    """A member of an array job that has not ended."""

    job_name: str
    number: int
    job_id: str  # of the whole array
    state: str  # queued, running, or held if it will not start unless someone acts
    reason: str = ""


class Scheduler(Protocol):
    cancel_command: str

    def array_limit(self) -> int | None:
        """The most tasks in one array job, if that is limited and can be found out."""

    def submit(self, sweep: Path, job: ArrayJob, wall_seconds: int) -> str:
        """Returns the job's ID."""

    def tasks(self, sweep: Path) -> list[Task]:
        """This user's tasks, those of the sweep among them."""


def call(*command: str, env: dict[str, str] | None = None) -> str:
    """The output of a command that has succeeded."""
    if not shutil.which(command[0]):
        raise SchedulerError(
            f"{command[0]} is not on PATH; use a login node, or load the scheduler's module"
        )
    try:
        done = subprocess.run(
            command,
            env=env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_PATIENCE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise SchedulerError(f"{command[0]} gave no answer in {_PATIENCE_SECONDS} s") from None
    if done.returncode != 0:
        said = " ".join((done.stderr or done.stdout).split())
        raise SchedulerError(f"{command[0]} failed with status {done.returncode}: {said}")
    return done.stdout


def job_id_in(output: str) -> str:
    """Sites' wrappers print banners around the ID, and some return 0 after a refusal."""
    if found := re.search(r"^([0-9]+)([.;]\S*)?\s*$", output, re.MULTILINE):
        return found[1]
    raise SchedulerError(f"the scheduler gave no job ID: {' '.join(output.split()) or 'no output'}")


def configured_number(name: str, *command: str) -> int | None:
    """A setting in a listing of the configuration, which users may be forbidden to see."""
    with suppress(SchedulerError):
        if found := re.search(rf"^{name}[\s=]+([0-9]+)", call(*command), re.MULTILINE):
            return int(found[1])
    return None
