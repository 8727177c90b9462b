"""Running searches on a team: the entry that the commands and `hpcqp.solve` share."""

from collections.abc import Callable, Iterable
from functools import cache

from threadpoolctl import ThreadpoolController

from hpcqp.kernels import compile_kernels
from hpcqp.options import Options
from hpcqp.parallel.master import Master, Observer
from hpcqp.parallel.team import Team
from hpcqp.parallel.worker import Worker
from hpcqp.relaxations import relaxation_for
from hpcqp.search.state import Search


def prepare(team: Team, options: Options, announce: Callable[[], None] | None = None) -> None:
    """Import and compile what the options need, so that no instance is charged for it."""
    relaxation_for(options)
    if team.rank == 0:
        compile_kernels(announce)
    team.share(None)  # the other ranks then find the kernels in the cache
    compile_kernels()
    team.share(None)


def run_searches(
    team: Team, options: Options, searches: Iterable[Search], observer: Observer
) -> bool:
    """Every rank calls this after `prepare`; only rank 0 draws on `searches`.

    Returns, on every rank, whether the run was asked to stop.
    """
    with _blas_libraries(options.relaxation, options.sdp_solver).limit(limits=1):
        if team.rank != 0:
            Worker(team, observer.stop_requested).run()
            return team.share(None)
        master = Master(team, iter(searches), observer)
        master.run()
        return team.share(master.stopped)


@cache
def _blas_libraries(*_method: str) -> ThreadpoolController:
    """Finding them takes longer than a small solve, and only a new method can load more."""
    return ThreadpoolController()
