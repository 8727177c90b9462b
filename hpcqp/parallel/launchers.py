"""What a launcher's environment variables say about this process. No MPI library is loaded."""

import os
import re
from pathlib import Path
from typing import NamedTuple


class Launch(NamedTuple):
    rank: int
    size: int | None  # None if the launcher does not say


# A variable that marks a launcher, then those with its rank and size. The first found counts:
# mpiexec inside a Slurm job passes on srun's variables too.
_MPIEXECS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MPI_LOCALNRANKS", "PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
)
_OTHERS = (
    ("PMI_SIZE", "PMI_RANK", "PMI_SIZE"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("PMIX_RANK", "PMIX_RANK", ""),
    ("PMI_RANK", "PMI_RANK", ""),
)


def current_launch() -> Launch:
    for mark, rank, size in _MPIEXECS if _in_slurm_shell() else _MPIEXECS + _OTHERS:
        if _number(mark) is not None:
            return Launch(_number(rank) or 0, _number(size))
    return Launch(0, 1)


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else None


def _in_slurm_shell() -> bool:
    """Whether a step's variables are there although this process is none of its tasks.

    The shell of `srun -n 4 --pty bash` has them, and so has a job submitted from that shell. No
    variable tells these from a real step, but the process that Slurm started does.
    """
    task = _number("SLURM_TASK_PID")
    if task is None or "SLURM_STEP_NUM_TASKS" not in os.environ:
        return False
    try:
        after_name = Path(f"/proc/{task}/stat").read_bytes().rpartition(b")")[2]
        _, parent, _, _, terminal, *_ = after_name.split()
        arguments = Path(f"/proc/{task}/cmdline").read_bytes().split(b"\0")[1:-1]
        awaits_commands = all(word.startswith(b"-") for word in arguments)  # it was given no script
        if "SLURM_PTY_PORT" in os.environ and int(terminal) and awaits_commands:
            return True
        title = Path(f"/proc/{int(parent)}/cmdline").read_bytes()
    except (OSError, ValueError):
        return False
    return bool(re.match(rb"slurmstepd: \[\d+\.(batch|interactive)\b", title))
