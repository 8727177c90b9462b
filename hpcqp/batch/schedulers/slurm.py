"""Slurm."""

import os
import re
import shutil
from pathlib import Path

from hpcqp.batch.schedulers.interface import Task, call, configured_number, job_id_in
from hpcqp.store.manifest import ArrayJob

_DEFAULT_ARRAY_SIZE = 1001
# By default Slurm accepts a job that its partition can never run, and leaves it pending.
_NEVER_STARTS = re.compile(
    r"JobHeld|.*requeued.held|Partition(Config|TimeLimit|NodeLimit)|DependencyNever|BadConstraints"
    r"|Invalid|AccountNotAllowed|QOSNotAllowed|(QOS|Assoc)Max.*PerJob"
)


class Slurm:
    cancel_command = "scancel"

    def array_limit(self) -> int | None:
        size = configured_number("MaxArraySize", "scontrol", "show", "config")
        return max(1, (size or _DEFAULT_ARRAY_SIZE) - 1)  # it counts a task 0, which we do not use

    def submit(self, sweep: Path, job: ArrayJob, wall_seconds: int) -> str:
        # The name again, because SBATCH_JOB_NAME in the environment would beat the directive.
        name = f"--job-name={job.name}"
        return job_id_in(call("sbatch", "--parsable", name, str(job.script(sweep).absolute())))

    def tasks(self, sweep: Path) -> list[Task]:
        if not shutil.which("squeue"):
            return []
        listing = call(
            *("squeue", "--all", "--noheader", "--array", f"--user={os.getuid()}"),
            "--format=%F|%K|%T|%r|%j",
            # Filters that a user has set for squeue would hide jobs.
            env={key: text for key, text in os.environ.items() if not key.startswith("SQUEUE_")},
        )
        rows = [line.split("|", 4) for line in listing.splitlines()]
        return [_task(*row) for row in rows if len(row) == 5 and row[1].isdecimal()]


def _task(job_id: str, number: str, state: str, reason: str, name: str) -> Task:
    if state in ("RUNNING", "COMPLETING", "CONFIGURING"):
        return Task(name, int(number), job_id, "running")
    if state != "PENDING":
        reason = state.lower()
    held = _NEVER_STARTS.match(reason) or state in ("REQUEUE_HOLD", "SPECIAL_EXIT")
    return Task(name, int(number), job_id, "held" if held else "queued", reason.replace("None", ""))
