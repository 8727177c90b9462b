"""`hpcqp.solve`."""

import sys
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpcqp.arrays import Floats
from hpcqp.errors import InputError
from hpcqp.options import Options
from hpcqp.parallel.launch import joined
from hpcqp.parallel.master import Observer
from hpcqp.parallel.run import prepare, run_searches
from hpcqp.problem import BoxQP
from hpcqp.result import Progress, Result
from hpcqp.search.state import Search


def solve(
    problem: BoxQP,
    *,
    start: ArrayLike | None = None,
    callback: Callable[[Progress], object] | None = None,
    comm: Any = None,
    **options: Any,
) -> Result:
    """Find a global optimum and prove it.

    `start` is a point in the box that the answer will be no worse than. `callback` gets a
    `Progress` after each node, and stops the search by returning True. With an mpi4py
    communicator `comm`, every rank makes this call and gets the result; rank 0's problem is
    solved, and its callback called. The other keywords are the options of `hpcqp solve`, such
    as `rel_gap`, `time_limit` and `relaxation`.
    """
    if not isinstance(problem, BoxQP):
        raise InputError(f"solve needs a BoxQP, not {type(problem).__name__}; see hpcqp.read")
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")
    if comm is not None and not hasattr(comm, "Get_size"):
        raise InputError(f"comm must be an mpi4py communicator, not {type(comm).__name__}")
    known = [option.name for option in fields(Options)]
    if unknown := sorted(set(options) - set(known)):
        raise InputError(f"unknown option {unknown[0]!r}; the options are {', '.join(known)}")
    settings = Options(**options)
    point = None if start is None else _checked_start(problem, start)

    with joined(comm) as team:
        settings = team.share(settings)
        prepare(team, settings, _announce_compilation)
        observer = _Collector(callback)
        searches = [Search(problem, settings, team.size, point)] if team.rank == 0 else []
        run_searches(team, settings, searches, observer)
        return team.share(observer.result)


class _Collector(Observer):
    def __init__(self, callback: Callable[[Progress], object] | None) -> None:
        self._callback, self._stop = callback, False
        self.result: Result | None = None

    def progressed(self, search: Search) -> None:
        answer = None if self._callback is None else self._callback(search.history[-1])
        # Not any true value: a callback that only logs may return a count of characters.
        self._stop |= answer is True or answer is np.True_

    def finished(self, search: Search, result: Result) -> None:
        self.result = result

    def stop_requested(self) -> bool:
        return self._stop


def _announce_compilation() -> None:
    print("hpcqp: compiling the numerical kernels; later runs reuse them", file=sys.stderr)


def _checked_start(problem: BoxQP, start: ArrayLike) -> Floats:
    try:
        x = np.array(start, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"start is not an array of numbers: {error}") from None
    if x.shape != (problem.n,):
        raise InputError(f"start must have {problem.n} entries, not shape {x.shape}")
    slack = 1e-6 * (problem.upper - problem.lower)  # another solver's answer may stray this far
    inside = (x >= problem.lower - slack) & (x <= problem.upper + slack)
    if not inside.all():
        i = int(inside.argmin())
        raise InputError(
            f"start[{i}] = {x[i]} is outside its bounds [{problem.lower[i]}, {problem.upper[i]}]"
        )
    return x
