"""Slurm. A job that was sent to a named cluster has the ID `NUMBER;CLUSTER`, as sbatch gives it."""

import os
import re
import shlex
import shutil
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from hpcqp.batch.conventions import JOB_MARK
from hpcqp.batch.schedulers.interface import (
    PATIENCE_SECONDS,
    SHORT_PATIENCE_SECONDS,
    SingleJob,
    Task,
    call,
    configured_numbers,
    job_id_in,
)
from hpcqp.store.manifest import ArrayJob

_DEFAULT_ARRAY_SIZE = 1001
# By default Slurm accepts a job that its partition or its limits will never allow, and leaves it
# pending. Limits for a user, an account or a group are not here: other jobs' ends lift those.
_NEVER_STARTS = re.compile(
    r"JobHeld|JobHold|.*requeued.held|DependencyNever|BadConstraints|Invalid|DeadLine"
    r"|Partition(Config|TimeLimit|NodeLimit|Down|Inactive)|ReservationDeleted"
    r"|AccountNotAllowed|QOSNotAllowed|QOSMin|(QOS|Assoc)Max.*Per(Job|Node)|MaxMemPerLimit"
)
_CLUSTERS_FLAG = re.compile(r"""(?:^|\s)(?:--clusters?[=\s]|-M)\s*["']?([\w.,-]+)""")
_HERE = ""  # the cluster that Slurm's commands speak to unless they are told another


class Slurm:
    def array_limit(self, directives: Sequence[str]) -> int | None:
        return min(map(_array_limit, _clusters_named(directives) or [_HERE]))

    def submit(self, sweep: Path, job: ArrayJob, wall_seconds: int) -> str:
        # The name again, because SBATCH_JOB_NAME in the environment would beat the directive.
        name = f"--job-name={job.name}"
        return job_id_in(call("sbatch", "--parsable", name, str(job.script(sweep).absolute())))

    def tasks(self, sweep: Path, jobs: Sequence[ArrayJob]) -> list[Task]:
        clusters = {job.job_id.partition(";")[2] for job in jobs if job.job_id}
        for job in jobs:  # its script may have been submitted by hand
            clusters |= _clusters_named(_directives(job.script(sweep))) or {_HERE}
        return [
            Task(name, int(number), job_id, *_state(state, reason))
            for cluster in sorted(clusters)
            for job_id, number, state, reason, name in _queue(cluster, "%j", PATIENCE_SECONDS)
            if number.isdecimal()
        ]

    def single_jobs(self) -> list[SingleJob]:
        jobs = []
        for cluster in sorted(_clusters_named([]) or {_HERE}):
            rows = _queue(cluster, "%j|%k|%Z", SHORT_PATIENCE_SECONDS)
            for job_id, number, state, reason, rest in rows:
                if not number.isdecimal() and rest.count("|") >= 2:
                    name, comment, folder = rest.split("|", 2)
                    standing = _state(state, reason)
                    jobs += [SingleJob(name, job_id, *standing, Path(folder), comment == JOB_MARK)]
        return jobs

    def cancel_commands(self, job_ids: Sequence[str]) -> list[str]:
        numbers = defaultdict(list)
        for number, _, cluster in (job_id.partition(";") for job_id in job_ids):
            numbers[cluster].append(number)
        return [shlex.join(["scancel", *_flag(name), *ids]) for name, ids in numbers.items()]


def _clusters_named(directives: Iterable[str]) -> set[str]:
    """Those to which sbatch may send a job with these directives, in this environment."""
    lists = [names for line in directives for names in _CLUSTERS_FLAG.findall(line)]
    lists += [os.environ.get(name, "") for name in ("SBATCH_CLUSTERS", "SLURM_CLUSTERS")]
    return set(",".join(lists).split(",")) - {_HERE}


def _directives(script: Path) -> list[str]:
    with suppress(OSError):
        return re.findall(r"^#SBATCH(.*)", script.read_text(errors="replace"), re.MULTILINE)
    return []


def _flag(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _array_limit(cluster: str) -> int:
    command = "scontrol", *_flag(cluster), "show", "config"
    limits = configured_numbers(["MaxArraySize", "max_array_tasks"], *command)
    highest = (limits.get("MaxArraySize") or _DEFAULT_ARRAY_SIZE) - 1  # we use no task 0
    return max(1, min(highest, limits.get("max_array_tasks") or highest))


def _queue(cluster: str, more: str, seconds: int) -> list[list[str]]:
    """For each job its ID, its number in an array, its state, the reason, and `more`."""
    if not shutil.which("squeue"):
        return []
    # Filters that a user has set for squeue would hide jobs.
    filters = ("SQUEUE_", "SLURM_CLUSTERS")
    listing = call(
        *("squeue", *_flag(cluster), "--all", "--array", f"--user={os.getuid()}"),
        f"--format=%F|%K|%T|%r|{more}",
        env={key: text for key, text in os.environ.items() if not key.startswith(filters)},
        seconds=seconds,
    )
    rows = []
    for line in listing.splitlines():
        if line.startswith("CLUSTER: "):  # for `all`; --noheader would leave it out
            cluster = line.split()[1]
        elif len(row := line.split("|", 4)) == 5 and row[0].isdecimal():
            rows.append([f"{row[0]};{cluster}" if cluster else row[0], *row[1:]])
    return rows


def _state(state: str, reason: str) -> tuple[str, str]:
    if state in ("RUNNING", "COMPLETING", "CONFIGURING"):
        return "running", ""
    if state != "PENDING":
        reason = state.lower()
    held = _NEVER_STARTS.match(reason) or state in ("REQUEUE_HOLD", "SPECIAL_EXIT", "RESV_DEL_HOLD")
    return "held" if held else "queued", reason.replace("None", "")
