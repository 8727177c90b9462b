"""What a job script has left in its run's folder."""

from contextlib import suppress
from pathlib import Path

from hpcqp.batch.conventions import EXIT_RECORD, RUN_LOG
from hpcqp.store.sweep_runs import Run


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
