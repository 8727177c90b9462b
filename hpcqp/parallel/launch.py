"""Finding out whether a launcher started this process, and joining its other ranks."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hpcqp.errors import HpcqpError
from hpcqp.parallel.team import Team

# The first that is set counts: mpiexec inside a Slurm job sees srun's variable too.
_SIZE_VARIABLES = (
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)


def launched_size() -> int | None:
    """How many ranks the launcher says that it started; None if it does not say."""
    for name in _SIZE_VARIABLES:
        if os.environ.get(name, "").isdecimal():
            return int(os.environ[name])
    return None if "PMIX_RANK" in os.environ or "PMI_RANK" in os.environ else 1


def launched_world() -> Any:
    """MPI's world communicator, or None for a process on its own."""
    expected = launched_size()
    if expected == 1:
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise HpcqpError(
            f"started by an MPI launcher, but no MPI library loads ({str(error).splitlines()[0]});"
            " load your site's MPI module, or `pip install mpich`"
        ) from None
    size = MPI.COMM_WORLD.Get_size()
    if expected is not None and size != expected:
        library = " ".join(MPI.Get_library_version().splitlines()[0].split())
        raise HpcqpError(
            f"the launcher started {expected} ranks, but MPI sees {size}: it does not match the "
            f"MPI library ({library}); use that library's own mpiexec, or `srun --mpi=pmi2`"
        )
    return MPI.COMM_WORLD


@contextmanager
def joined(comm: Any) -> Iterator[Team]:
    """The team of a communicator's ranks, or of this process alone if `comm` is None."""
    if comm is None or comm.Get_size() == 1:
        yield Team()
        return
    from hpcqp.parallel.mpi import MpiTeam

    team = MpiTeam(comm)
    with team.failing_together():
        yield team
