"""One run of a sweep, and the result that finishes it. Nothing here asks a scheduler."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from hpcqp.model.result import FINAL_STATUSES
from hpcqp.store.files import opened
from hpcqp.store.seal import is_intact
from hpcqp.support.errors import InputError

LIMITS = ("time_limit", "node_limit")


@dataclass(frozen=True)
class Run:
    """One `hpcqp solve` of one instance, in a folder of its own."""

    name: str  # of that folder; the limits are no part of it, so a raised limit resumes the run
    instance: str
    problem_hash: str
    n: int
    path: str
    reading: list[str]  # --format and --sense
    ranks: int
    method: list[str]  # the flags that differ from the defaults, but for seed and limits
    seed: int
    time_limit: float | None
    node_limit: int | None

    def folder(self, sweep: Path) -> Path:
        return sweep / "runs" / self.name

    @property
    def arguments(self) -> list[str]:
        values = {name: getattr(self, name) for name in ("seed", *LIMITS)}
        flags = [flag_text(name, value) for name, value in values.items() if value is not None]
        return [self.path, *self.reading, *self.method, *flags]

    def __str__(self) -> str:
        ranks = f"{self.ranks} rank{'s' * (self.ranks > 1)}"
        return " ".join([f"{self.instance} on {ranks},", *self.method, f"--seed={self.seed}"])


class Finished(NamedTuple):
    status: str
    path: Path


def finished_result(sweep: Path, run: Run, *, thorough: bool = False) -> Finished | None:
    """A result of the run's problem whose search has ended or has used up the run's limit.

    `thorough` checks every byte of the file, as is due before a run is skipped for it.
    """
    for path in sorted(run.folder(sweep).glob("[!.]*.h5"), reverse=True):
        with suppress(InputError, OSError):
            status = _final_status(path, run) if path.is_file() else None
            if status and (not thorough or is_intact(path)):
                return Finished(status, path)
    return None


def flag_text(name: str, value: object) -> str:
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{flag}" if value else f"--no-{flag}"
    return f"--{flag}={str(value).removesuffix('.0')}"


def _final_status(path: Path, run: Run) -> str | None:
    with opened(path, "result") as file:
        if file["problem"].attrs["hash"] != run.problem_hash:
            return None
        status = str(file.attrs["status"])
        if status in LIMITS:
            wanted = getattr(run, status)
            used_up = wanted is not None and file["options"].attrs[status] >= wanted
            return status if used_up else None
        asks_for_gap = any("-gap=" in flag for flag in run.method)
        is_too_loose = file["options"].attrs.get("gaps_given", False) and not asks_for_gap
        return status if status in FINAL_STATUSES and not is_too_loose else None
