"""The functions of the Python interface. They check their arguments, and leave the work to others.

What is slow to import waits for its first use: checking a proof needs no numba.
"""

from collections.abc import Callable
from typing import Any, Literal

from numpy.typing import ArrayLike

from hpcqp.formats import read
from hpcqp.formats.catalogue import PACKED_SUFFIXES, WRITTEN_SUFFIXES, format_in_name
from hpcqp.formats.saving import save
from hpcqp.model.problem import QP
from hpcqp.model.result import Progress, ResultData
from hpcqp.proof.checker import Verdict, check
from hpcqp.runs.python_call import checked_solve
from hpcqp.runs.verifying import check_file
from hpcqp.store.results import Result, read_result
from hpcqp.support.errors import InputError
from hpcqp.support.paths import FilePath, as_path


def solve(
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
    """Find a global optimum and prove it.

    `start` is a feasible point that the answer will be no worse than. `callback` gets a
    `Progress` after each node, and stops the search by returning True. `workers` is the number
    of processes on this machine. With an mpi4py communicator `comm`, every rank makes this call
    and gets the result; rank 0's problem is solved, and its callback called.

    The folder `output` gets the result and checkpoints, as from `hpcqp solve -o`, and `resume`
    carries on from what is there. `verbose` shows the log. `memory_limit`, like "4G", is for each
    process. The other keywords are the options of `hpcqp solve`,
    such as `rel_gap`, `time_limit` and `relaxation`.

    Ctrl-C raises KeyboardInterrupt, whose attribute `result` holds the result so far.
    """
    _check_problem("solve", problem)
    return checked_solve(
        problem,
        start=start,
        callback=callback,
        comm=comm,
        workers=workers,
        output=output,
        resume=resume,
        verbose=verbose,
        memory_limit=memory_limit,
        **options,
    )


def verify(result_or_path: Result | FilePath, instance: QP | FilePath | None = None) -> Verdict:
    """Check a result or a result file, and that it is for `instance` (a problem or its file).

    A wrong result gives a verdict that is not valid. A file that is no result raises InputError.
    """
    if instance is not None and not isinstance(instance, QP):
        instance = read(as_path(instance, "instance must be a BoxQP, a QP or a path"))
    if isinstance(result_or_path, ResultData):
        return check(result_or_path, instance)
    return check_file(as_path(result_or_path, "the result must be a Result or a path"), instance)


def load(path: FilePath) -> Result:
    """The result in a file that `Result.save`, `solve` or `hpcqp solve` wrote."""
    return read_result(as_path(path, "load needs a path"))


def write(problem: QP, path: FilePath, *, format: str | None = None) -> None:
    """Write a problem to a file, in the place of any that is there.

    `format` is one of h5, lp, mps, in and thesis; without it the file's extension decides.
    """
    _check_problem("write", problem)
    target = as_path(path, "write needs a path second")
    chosen, listed = format or format_in_name(target), ", ".join(WRITTEN_SUFFIXES)
    if format is not None and format not in WRITTEN_SUFFIXES:
        raise InputError(f"format must be one of {listed}, not {format!r}")
    if chosen not in WRITTEN_SUFFIXES or (
        format is None and target.suffix.lower() in PACKED_SUFFIXES
    ):
        raise InputError(
            f"{target}: the extension names no format that hpcqp writes; "
            f"use .h5, .lp, .mps or .in, or give format as one of {listed}"
        )
    save(problem, target, chosen, overwrite=True)


def _check_problem(function: str, problem: object) -> None:
    if not isinstance(problem, QP):
        way = "DimodSampler" if type(problem).__module__.startswith("dimod.") else "read"
        raise InputError(
            f"{function} needs a BoxQP or a QP, not {type(problem).__name__}; see hpcqp.{way}"
        )
