"""Where and with what a run was made."""

import os
import platform
import socket
import sys
from dataclasses import dataclass
from datetime import UTC, datetime

import hpcqp

_LIBRARIES = ("numpy", "scipy", "numba", "cvxopt", "picos", "mpi4py", "h5py")


@dataclass(frozen=True)
class Environment:
    host: str
    job_id: str  # empty outside a scheduler
    cores: int  # that the ranks could use, over all hosts
    created: str  # ISO 8601, UTC
    versions: dict[str, str]


def usable_cores() -> set[tuple[str, int]]:
    """The cores that this process may run on, named so that ranks can pool them."""
    if hasattr(os, "sched_getaffinity"):
        numbers = os.sched_getaffinity(0)
    else:
        numbers = set(range(os.cpu_count() or 1))
    return {(socket.gethostname(), number) for number in numbers}


def current_environment(cores: int | None = None) -> Environment:
    loaded = {
        name: str(getattr(sys.modules[name], "__version__", ""))
        for name in _LIBRARIES
        if sys.modules.get(name)
    }
    return Environment(
        host=socket.gethostname(),
        job_id=os.environ.get("SLURM_JOB_ID") or os.environ.get("JOB_ID", ""),
        cores=cores or len(usable_cores()),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        versions={"hpcqp": hpcqp.__version__, "python": platform.python_version(), **loaded},
    )
