"""How many processes `--workers` asks for, and how many this process has a right to."""

import math
import os
import socket
from contextlib import suppress
from numbers import Integral
from pathlib import Path

from hpcqp.model.environment import usable_cores
from hpcqp.support.errors import InputError

MOST_WORKERS = 1024
# Schedulers do not always bind a job to its cores: Slurm, Grid Engine, PBS, Torque and LSF.
_ALLOCATIONS = (
    *("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS"),
    *("NCPUS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC"),
)


def worker_count(workers: object) -> int:
    if isinstance(workers, str) and workers.lower() == "all":
        return allocated_cores()
    if isinstance(workers, str) and workers.isdecimal() and len(workers) < 10:
        workers = int(workers)
    if isinstance(workers, bool) or not isinstance(workers, Integral):
        raise InputError(f"workers must be a whole number or 'all', not {workers!r}")
    if not 1 <= int(workers) <= MOST_WORKERS:
        raise InputError(f"workers must be from 1 to {MOST_WORKERS}, or 'all', not {workers}")
    return int(workers)


def allocated_cores() -> int:
    """The least that the affinity mask, a batch job and a container allow on this host."""
    stated = (os.environ.get(name, "") for name in _ALLOCATIONS)
    limits = [int(text) for text in stated if text.isdecimal()]
    limits += [len(usable_cores()), _grid_engine_slots_here(), _container_quota()]
    return min(limit for limit in limits if limit > 0)


def _grid_engine_slots_here() -> int:
    """NSLOTS counts those on all hosts."""
    here = socket.gethostname().partition(".")[0]
    with suppress(OSError, KeyError, ValueError, IndexError):
        rows = map(str.split, Path(os.environ["PE_HOSTFILE"]).read_text().splitlines())
        return sum(int(row[1]) for row in rows if row and row[0].partition(".")[0] == here)
    return 0


def _container_quota() -> int:
    with suppress(OSError, ValueError):  # "max" if there is none
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return math.ceil(quota / period)
    return 0
