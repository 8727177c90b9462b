"""Preparing a team and running searches on it: the one sequence of every kind of run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cache
from typing import Generic, TypeVar

from threadpoolctl import ThreadpoolController

from hpcqp.model.options import Options
from hpcqp.parallel.master import Master, Observer
from hpcqp.parallel.schedules import schedule_for
from hpcqp.parallel.team import Team
from hpcqp.parallel.worker import Worker
from hpcqp.relaxations import relaxation_for
from hpcqp.search.state import Search
from hpcqp.search.subtree import Schedule
from hpcqp.support.kernels import abandoned_when, compile_kernels
from hpcqp.support.messages import announce_compilation

Answer = TypeVar("Answer")


class Job(Observer, ABC, Generic[Answer]):
    """What rank 0 does. The other ranks only ask it whether a stop was requested."""

    cores: int | None = None  # of the whole team
    ranks_here = 1  # on rank 0's host

    @abstractmethod
    def open(self) -> Options | None:
        """Check all that could make the work pointless. None means that there is none to do."""

    @abstractmethod
    def searches(self, schedule: Schedule) -> Iterable[Search]:
        """Drawn one at a time, as ranks fall idle."""

    @abstractmethod
    def close(self, stopped: bool) -> Answer:
        """What every rank is to return."""


def run(team: Team, job: Job[Answer]) -> Answer:
    if team.rank != 0:
        follow(team, job.stop_requested)
        return team.share(None)
    job.cores, job.ranks_here = team.cores, team.ranks_here
    options, stopped = team.share(job.open()), False
    if options is not None:
        prepare(team, options, job.stop_requested)
        schedule = schedule_for(options, team.size)
        with _blas_libraries(options.relaxation, options.sdp_solver).limit(limits=1):
            stopped = Master(team, schedule, iter(job.searches(schedule)), job).run()
    return team.share(job.close(stopped))


def follow(team: Team, stop_requested: Callable[[], bool]) -> None:
    """The part of a rank other than 0."""
    if (options := team.share(None)) is not None:
        prepare(team, options, stop_requested)
        with _blas_libraries(options.relaxation, options.sdp_solver).limit(limits=1):
            Worker(team, options, schedule_for(options, team.size), stop_requested).run()


def prepare(
    team: Team, options: Options, stop_requested: Callable[[], bool] = lambda: False
) -> None:
    """Import and compile what the options need, so that no instance is charged for it."""
    relaxation_for(options)
    with abandoned_when(stop_requested):
        if team.rank == 0:
            compile_kernels(announce_compilation)
        if not team.share(stop_requested()):  # the other ranks now find the kernels in the cache
            compile_kernels()
    team.meet()


@cache
def _blas_libraries(*_method: str) -> ThreadpoolController:
    """Finding them takes longer than a small solve, and only a new method can load more."""
    return ThreadpoolController()
