"""The arguments of a solve from Python, checked once for `hpcqp.solve` and for the bridges."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, Literal

from numpy.typing import ArrayLike

from hpcqp.model.options import Options, user_options
from hpcqp.model.problem import QP
from hpcqp.model.result import Progress
from hpcqp.model.starts import checked_start
from hpcqp.parallel.allocation import worker_count
from hpcqp.runs.survival import Survival, memory_megabytes
from hpcqp.store.results import Result
from hpcqp.support.errors import InputError
from hpcqp.support.paths import FilePath, as_path


def checked_solve(
    problem: QP,
    *,
    start: ArrayLike | None = None,
    callback: Callable[[Progress], object] | None = None,
    comm: Any = None,
    workers: int | Literal["all"] = 1,
    output: FilePath | None = None,
    resume: bool = False,
    verbose: bool = False,
    memory_limit: str | None = None,
    **options: Any,
) -> Result:
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    if comm is not None and not hasattr(comm, "Get_size"):
        raise InputError(f"comm must be an mpi4py communicator, not {type(comm).__name__}")
    count = worker_count(workers)
    if comm is not None and comm.Get_size() > 1 and count > 1:
        raise InputError("give workers or a comm of several ranks, not both")
    for name, flag in (("resume", resume), ("verbose", verbose)):
        if flag not in (True, False):
            raise InputError(f"{name} must be True or False, not {flag!r}")
    if resume and output is None:
        raise InputError("resume needs output, the folder that holds the checkpoints")
    known = [option.name for option in user_options()]
    if unknown := sorted(set(options) - {option.name for option in fields(Options)}):
        raise InputError(f"unknown option {unknown[0]!r}; the options are {', '.join(known)}")

    from hpcqp.runs.single_job import solve_one

    return solve_one(
        problem,
        Options(**options),
        start=None if start is None else checked_start(problem, start),
        callback=callback,
        comm=comm,
        workers=count,
        output=None if output is None else as_path(output, "output must be a path"),
        survival=Survival(resume, memory_limit=memory_megabytes("memory_limit", memory_limit)),
        verbose=verbose,
    )
