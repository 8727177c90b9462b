"""What a scheduler can do, and how its commands are called."""

import re
import shutil
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from hpcqp.store.manifest import ArrayJob
from hpcqp.support.errors import HpcqpError

PATIENCE_SECONDS, SHORT_PATIENCE_SECONDS = 120, 5


class SchedulerError(HpcqpError):
    pass


class Task(NamedTuple):
    """A member of an array job that has not ended."""

    job_name: str
    number: int
    job_id: str  # of the whole array
    state: str  # queued, running, or held if it will not start unless someone acts
    reason: str = ""


class SingleJob(NamedTuple):
    """A job that is no sweep's, and has not ended."""

    name: str
    job_id: str
    state: str  # as for a task
    reason: str
    folder: Path  # in which it works
    is_marked: bool  # as a ready-made job


class Scheduler(Protocol):
    def array_limit(self, directives: Sequence[str]) -> int | None:
        """The most tasks in one array job, if that is limited and can be found out."""

    def submit(self, sweep: Path, job: ArrayJob, wall_seconds: int) -> str:
        """Returns the job's ID."""

    def tasks(self, sweep: Path, jobs: Sequence[ArrayJob]) -> list[Task]:
        """This user's tasks, those of the sweep's jobs among them."""

    def single_jobs(self) -> list[SingleJob]:
        """This user's. Nothing depends on them, so a slow scheduler is soon given up."""

    def cancel_commands(self, job_ids: Sequence[str]) -> list[str]:
        """For the user to run."""


def call(*command: str, env: dict[str, str] | None = None, seconds: int = PATIENCE_SECONDS) -> str:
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
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise SchedulerError(f"{command[0]} gave no answer in {seconds} s") from None
    if done.returncode != 0:
        said = " ".join((done.stderr or done.stdout).split())
        raise SchedulerError(f"{command[0]} failed with status {done.returncode}: {said}")
    return done.stdout


def job_id_in(output: str) -> str:
    """Sites' wrappers print banners around the ID, and some return 0 after a refusal.

    Slurm's `;CLUSTER` is part of the ID, and Grid Engine's `.TASKS` is not.
    """
    if found := re.search(r"^([0-9]+(;\S+)?)(\.\S*)?\s*$", output, re.MULTILINE):
        return found[1]
    raise SchedulerError(f"the scheduler gave no job ID: {' '.join(output.split()) or 'no output'}")


def configured_numbers(names: Sequence[str], *command: str) -> dict[str, int]:
    """Settings in a listing of the configuration, which users may be forbidden to see."""
    with suppress(SchedulerError):
        found = re.findall(rf"\b({'|'.join(names)})[ \t=]+([0-9]+)", call(*command))
        return {name: int(number) for name, number in found}
    return {}
