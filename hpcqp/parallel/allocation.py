"""How many processes `--workers` asks for, and the cores and memory that this job may use."""

import math
import os
import resource
import socket
from contextlib import suppress
from functools import cache
from numbers import Integral
from pathlib import Path

from hpcqp.model.environment import usable_cores
from hpcqp.support.errors import InputError
from hpcqp.support.memory import MEGABYTE, used_bytes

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


def memory_limit(megabytes: int | None, ranks_here: int) -> float:
    """In bytes, for one process: as given, or else the least share of what this host allows."""
    if megabytes is not None:
        return megabytes * MEGABYTE
    for_all = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_control_group_bytes()]
    per_node, per_cpu, cpus = (
        int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    for_all.append(MEGABYTE * (per_node or per_cpu * (cpus or ranks_here)))
    limit = min(each for each in for_all if each > 0) / ranks_here
    if (most_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        resident, space = used_bytes()  # as Grid Engine's h_vmem sets it
        limit = min(limit, most_space - space + resident)
    return limit


@cache
def _control_group_bytes() -> list[int]:
    """A limit may be on any group above this process, in either version of the interface."""
    limits = []
    with suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            name = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controllers)
            for folder in (Path(group), *Path(group).parents) if name else ():
                with suppress(OSError, ValueError):
                    limits.append(
                        int(Path(f"/sys/fs/cgroup/{controllers}/{folder}/{name}").read_text())
                    )
    return limits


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
