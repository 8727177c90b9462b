"""Finding out whether a launcher started this process, and joining its other ranks."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hpcqp.parallel.launchers import current_launch
from hpcqp.parallel.team import Team
from hpcqp.support.errors import HpcqpError


def launched_world() -> Any:
    """MPI's world communicator, or None for a process on its own."""
    expected = current_launch().size
    if expected == 1:
        return None
    MPI = load_mpi()
    if not MPI.Is_initialized():
        # MPICH would abort with a page of its own function names.
        description = MPI.Get_library_version()
        lacks_pmix = description.startswith("MPICH") and "pmix" not in description.lower()
        if lacks_pmix and "PMIX_RANK" in os.environ:
            raise _mismatch(MPI, "it uses PMIx, which the library lacks")
        with warnings.catch_warnings(action="ignore"):  # mpi4py's guess at the check below
            MPI.Init_thread(MPI.THREAD_FUNNELED)
    size = MPI.COMM_WORLD.Get_size()
    if expected is not None and size != expected:
        raise _mismatch(MPI, f"it started {expected} ranks, but MPI sees {size}")
    return MPI.COMM_WORLD


def load_mpi() -> Any:
    """mpi4py's MPI module, without initialising the library."""
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise HpcqpError(
            f"no MPI library loads ({str(error).splitlines()[0]}); "
            "load your site's MPI module, or `pip install mpich`"
        ) from None
    return MPI


def library_name(MPI: Any) -> str:
    vendor, version = MPI.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}"


def _mismatch(MPI: Any, symptom: str) -> HpcqpError:
    return HpcqpError(
        f"the launcher does not match the MPI library ({library_name(MPI)}): {symptom}; "
        "use that library's own mpiexec, or `srun --mpi=pmi2`"
    )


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
