"""A sweep folder's `manifest.json`: its runs, and the array jobs that were written for them."""

import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, get_origin, get_type_hints

from hpcqp.store.sweep_runs import Run, finished_result
from hpcqp.support.atomic import write_atomically
from hpcqp.support.errors import InputError
from hpcqp.support.scheduler_names import SCHEDULERS
from hpcqp.support.walking import walk

FILE_NAME = "manifest.json"
_FORMAT = "hpcqp-sweep"
_VERSION = 1  # readers must keep opening all earlier ones


@dataclass
class ArrayJob:
    # The scheduler is asked by this name, so jobs that were submitted by hand are seen too.
    name: str
    scheduler: str
    runs: list[str]  # task 1 is the first
    job_id: str = ""  # of the last submission by hpcqp

    def script(self, sweep: Path) -> Path:
        return sweep / "jobs" / f"{self.name}.sh"


@dataclass
class Manifest:
    runs: list[Run] = field(default_factory=list)
    jobs: list[ArrayJob] = field(default_factory=list)


def write_manifest(sweep: Path, manifest: Manifest) -> None:
    content = {"format": _FORMAT, "format_version": _VERSION, **asdict(manifest)}
    write_atomically(sweep / FILE_NAME, (json.dumps(content, indent=1) + "\n").encode())


def read_manifest(sweep: Path) -> Manifest:
    path = sweep / FILE_NAME
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != _FORMAT:
            raise ValueError("another program's format")
        if content["format_version"] <= _VERSION:
            return _checked(content)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path}: damaged, or not a sweep's manifest; once no job is queued, move it away "
            "and run the sweep again, which keeps all results"
        ) from None
    raise InputError(
        f"{path}: format version {content['format_version']} is newer than this hpcqp reads "
        f"({_VERSION}); upgrade hpcqp"
    )


def find_sweeps(folder: Path) -> list[Path]:
    """The sweep folders at or below `folder`."""
    sweeps = []
    for parent, subfolders, names in walk(folder):
        if FILE_NAME in names and _is_sweep(parent):
            sweeps.append(parent)
            subfolders[:] = [name for name in subfolders if name != "runs"]
    return sweeps


def missing_runs(folder: Path) -> list[str]:
    """A line for each run without a finished result, of any sweep at or below `folder`."""
    missing = []
    for sweep in find_sweeps(folder):
        try:
            runs = read_manifest(sweep).runs
        except InputError as error:
            missing.append(f"unknown: {error}")
            continue
        missing += [f"{run} ({sweep})" for run in runs if not finished_result(sweep, run)]
    return missing


def _is_sweep(folder: Path) -> bool:
    """Other programs write files of this name too; the scripts vouch for a damaged one."""
    try:
        if not (folder / FILE_NAME).is_file():
            return False
        with open(folder / FILE_NAME, "rb") as stream:
            if _FORMAT.encode() in stream.read(200):
                return True
    except OSError:
        pass
    return any(folder.glob("jobs/hpcqp-*.sh"))


def _checked(content: dict[str, Any]) -> Manifest:
    manifest = Manifest(_records(Run, content["runs"]), _records(ArrayJob, content["jobs"]))
    names = [run.name for run in manifest.runs] + [job.name for job in manifest.jobs]
    if not all(re.fullmatch(r"[^./\0][^/\0]*", name) for name in names):
        raise ValueError("a name that leaves the sweep's folder")
    if any(job.scheduler not in SCHEDULERS for job in manifest.jobs):
        raise ValueError("an unknown scheduler")
    return manifest


def _records(kind: type, rows: list[dict[str, Any]]) -> list[Any]:
    for key, hint in get_type_hints(kind).items():
        for value in (row[key] for row in rows):
            if get_origin(hint) is list:
                fits = isinstance(value, list) and all(isinstance(item, str) for item in value)
            else:
                fits = isinstance(value, hint) or (type(value) is int and isinstance(0.0, hint))
            if not fits:
                raise TypeError(key)
    return [kind(**row) for row in rows]
