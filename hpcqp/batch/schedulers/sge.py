"""Grid Engine."""

import os
import pwd
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

from hpcqp.batch.conventions import JOB_MARK
from hpcqp.batch.schedulers.interface import (
    PATIENCE_SECONDS,
    SHORT_PATIENCE_SECONDS,
    SchedulerError,
    SingleJob,
    Task,
    call,
    configured_numbers,
    job_id_in,
)
from hpcqp.store.manifest import ArrayJob


class GridEngine:
    def array_limit(self, directives: Sequence[str]) -> int | None:
        limits = configured_numbers(["max_aj_tasks"], "qconf", "-sconf")
        return limits.get("max_aj_tasks") or None  # 0 is no limit

    def submit(self, sweep: Path, job: ArrayJob, wall_seconds: int) -> str:
        return job_id_in(call("qsub", "-terse", str(job.script(sweep).absolute())))

    def tasks(self, sweep: Path, jobs: Sequence[ArrayJob]) -> list[Task]:
        return [task for entry in _queue(PATIENCE_SECONDS) for task in _tasks(entry)]

    def single_jobs(self) -> list[SingleJob]:
        entries = {
            entry.findtext("JB_job_number", ""): entry
            for entry in _queue(SHORT_PATIENCE_SECONDS)
            if entry.find("tasks") is None
        }
        if not entries:
            return []
        # Not as XML, which leaves out a context variable that has no value.
        listing = call("qstat", "-j", ",".join(entries), seconds=SHORT_PATIENCE_SECONDS)
        jobs = []
        for section in re.split(r"^=+$", listing, flags=re.MULTILINE):
            facts = dict(re.findall(r"^(job_number|cwd|context): +(.*)$", section, re.MULTILINE))
            if (entry := entries.get(facts.get("job_number", ""))) is not None and "cwd" in facts:
                is_marked = f"{JOB_MARK}=" in facts.get("context", "")
                jobs.append(SingleJob(*_description(entry), Path(facts["cwd"]), is_marked))
        return jobs

    def cancel_commands(self, job_ids: Sequence[str]) -> list[str]:
        return [" ".join(["qdel", *job_ids])]


def _queue(seconds: int) -> list[ElementTree.Element]:
    if not shutil.which("qstat"):
        return []
    user = pwd.getpwuid(os.getuid()).pw_name
    listing = call("qstat", "-xml", "-g", "d", "-u", user, seconds=seconds)
    try:
        root = ElementTree.fromstring(listing)
    except ElementTree.ParseError:
        root = None
    if root is None or root.tag != "job_info":
        raise SchedulerError(f"qstat gave no list of jobs: {' '.join(listing.split())[:200]}")
    return list(root.iter("job_list"))


def _description(entry: ElementTree.Element) -> tuple[str, str, str, str]:
    """A job's name, ID, state and reason."""
    name, job_id = entry.findtext("JB_name", ""), entry.findtext("JB_job_number", "")
    code = entry.findtext("state", "")
    if "E" in code:
        state, reason = "held", f"in error state; see qstat -j {job_id}"
    elif "h" in code and "q" in code:
        state, reason = "held", "on hold"
    elif set(code) & set("sST"):
        state, reason = "queued", "suspended"
    else:
        state, reason = "queued" if "q" in code else "running", ""
    return name, job_id, state, reason


def _tasks(entry: ElementTree.Element) -> Iterator[Task]:
    name, job_id, state, reason = _description(entry)
    for first, last, step in re.findall(r"(\d+)(?:-(\d+):(\d+))?", entry.findtext("tasks", "")):
        for number in range(int(first), int(last or first) + 1, int(step or 1)):
            yield Task(name, number, job_id, state, reason)
