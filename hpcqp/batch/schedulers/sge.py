"""Grid Engine."""

import os
import pwd
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from hpcqp.batch.schedulers.interface import (
    SchedulerError,
    Task,
    call,
    configured_number,
    job_id_in,
)
from hpcqp.store.manifest import ArrayJob


class GridEngine:
    cancel_command = "qdel"

    def array_limit(self) -> int | None:
        return configured_number("max_aj_tasks", "qconf", "-sconf") or None  # 0 is no limit

    def submit(self, sweep: Path, job: ArrayJob, wall_seconds: int) -> str:
        return job_id_in(call("qsub", "-terse", str(job.script(sweep).absolute())))

    def tasks(self, sweep: Path) -> list[Task]:
        if not shutil.which("qstat"):
            return []
        listing = call("qstat", "-xml", "-g", "d", "-u", pwd.getpwuid(os.getuid()).pw_name)
        try:
            root = ElementTree.fromstring(listing)
        except ElementTree.ParseError:
            root = None
        if root is None or root.tag != "job_info":
            raise SchedulerError(f"qstat gave no list of jobs: {' '.join(listing.split())[:200]}")
        return [task for entry in root.iter("job_list") for task in _tasks(entry)]


def _tasks(entry: ElementTree.Element) -> Iterator[Task]:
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
    for first, last, step in re.findall(r"(\d+)(?:-(\d+):(\d+))?", entry.findtext("tasks", "")):
        for number in range(int(first), int(last or first) + 1, int(step or 1)):
            yield Task(name, number, job_id, state, reason)
