"""The results folder and the scheduler's commands."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from hpcqp.doctor import Finding
from hpcqp.store.output_folder import OutputFolder
from hpcqp.support.atomic import check_writable
from hpcqp.support.errors import HpcqpError

_LITTLE_ROOM_BYTES = 10**9  # about one checkpoint of a long search
_SCHEDULER_COMMANDS = {
    "Slurm": ("sbatch", "squeue", "scancel", "scontrol"),
    "Grid Engine": ("qsub", "qstat", "qdel", "qconf"),
}


def check_results_folder(folder: Path) -> Finding:
    # A check should leave no new folder behind, so it tries the one that would hold it.
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    try:
        if existing == folder:
            OutputFolder(folder).prepare()
        else:
            check_writable(existing)
    except HpcqpError as error:
        remedy = "mend its permissions or make room, or choose another folder with -o"
        return Finding("problem", "Results", str(error), remedy)
    free = shutil.disk_usage(existing).free
    text = f"{folder} can be written, with {free / 1e9:.1f} GB free"
    if free < _LITTLE_ROOM_BYTES:
        remedy = "make room for checkpoints, or choose another folder with -o"
        return Finding("warning", "Results", text, remedy)
    return Finding("ok", "Results", text)


def check_schedulers() -> Iterator[Finding]:
    """Only looks for the commands: nothing is submitted."""
    present = {
        scheduler: commands
        for scheduler, commands in _SCHEDULER_COMMANDS.items()
        if any(map(shutil.which, commands))
    }
    for scheduler, commands in present.items():
        if missing := [command for command in commands if not shutil.which(command)]:
            text = f"{scheduler} without {', '.join(missing)} on the PATH"
            remedy = f"load your site's {scheduler} module, or submit from a login node"
            yield Finding("warning", "Scheduler", text, remedy)
        else:
            yield Finding("ok", "Scheduler", f"{scheduler}: {', '.join(commands)} are on the PATH")
    if not present:
        text = "no sbatch or qsub on the PATH; sweeps can use --scheduler local"
        yield Finding("ok", "Scheduler", text)
