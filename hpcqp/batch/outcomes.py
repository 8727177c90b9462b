"""What a run has left in its folder. Nothing here asks a scheduler."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hpcqp.batch.conventions import EXIT_RECORD, RUN_LOG
from hpcqp.batch.runs import Run
from hpcqp.errors import InputError
from hpcqp.store.files import opened
from hpcqp.store.seal import is_intact


class Finished(NamedTuple):
    status: str
    path: Path


def finished_result(sweep: Path, run: Run, *, thorough: bool = False) -> Finished | None:
    """A result of the run's problem that is optimal or has used up the run's limit.

    `thorough` checks every byte of the file, as is due before a run is skipped for it.
    """
    for path in sorted(run.folder(sweep).glob("[!.]*.h5"), reverse=True):
        with suppress(InputError, OSError):
            status = _final_status(path, run) if path.is_file() else None
            if status and (not thorough or is_intact(path)):
                return Finished(status, path)
    return None


def exit_record(sweep: Path, run: Run) -> str | None:
    try:
        return (run.folder(sweep) / EXIT_RECORD).read_text(errors="replace").strip()
    except OSError:
        return None


def last_error(sweep: Path, run: Run) -> str | None:
    """The first complaint since the job last started; the later ones follow from it."""
    with suppress(OSError), open(run.folder(sweep) / RUN_LOG, "rb") as stream:
        stream.seek(max(0, stream.seek(0, 2) - 2**14))
        attempt = stream.read().decode(errors="replace").rpartition("job: started")[2]
        for line in attempt.splitlines():
            if line.lower().startswith("error: "):
                return line[len("error: ") :]
    return None


def _final_status(path: Path, run: Run) -> str | None:
    with opened(path, "result") as file:
        if file["problem"].attrs["hash"] != run.problem_hash:
            return None
        status = str(file.attrs["status"])
        if status in ("time_limit", "node_limit"):
            wanted = getattr(run, status)
            used_up = wanted is not None and file["options"].attrs[status] >= wanted
            return status if used_up else None
        return status if status == "optimal" else None
