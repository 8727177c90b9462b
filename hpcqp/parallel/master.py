"""Rank 0: it keeps the other ranks supplied with subtrees, and works on its own meanwhile."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial

from hpcqp.model.environment import current_environment
from hpcqp.model.result import ResultData
from hpcqp.parallel.team import Assignment, Dismissal, Loss, News, StopRequest, Team
from hpcqp.search.state import Search
from hpcqp.search.subtree import Loan, Piece, Schedule
from hpcqp.support.errors import HpcqpError


class Observer:
    """Hears how the searches go. Several can be under way at once."""

    def started(self, search: Search) -> None:
        pass

    def progressed(self, search: Search) -> None:
        """Some nodes were recorded."""

    def ticked(self, search: Search) -> None:
        """Time has passed. This is called very often, inside nodes too."""

    def finished(self, search: Search, result: ResultData) -> None:
        pass

    def stop_requested(self) -> bool:
        return False


class Master:
    """Serves the other ranks whenever its own node polls."""

    def __init__(
        self, team: Team, schedule: Schedule, searches: Iterator[Search], observer: Observer
    ) -> None:
        self._team, self._schedule, self._observer = team, schedule, observer
        self._waiting = searches
        self._active: dict[Search, float] = {}  # with the best value that the ranks have heard of
        self._own: Search | None = None
        self._idle = list(range(team.size - 1, 0, -1))
        self._busy: dict[int, tuple[Search, Loan]] = {}
        self._last_sent: dict[int, str] = {}  # the search whose problem each rank holds
        self._losses: list[str] = []
        self._stopped = False

    def run(self) -> bool:
        """Returns whether it was asked to stop. A lost worker is raised once all is saved."""
        waiting_since = time.perf_counter()
        while True:
            if self._collect():
                waiting_since = time.perf_counter()
            if self._schedule.master_works and (search := self._next_search()):
                self._own = search
                search.explore(self._poll, partial(self._after_own_node, search))
                self._own, waiting_since = None, time.perf_counter()
                continue
            self._serve()
            if not self._active:
                break
            self._team.wait(waiting_since)
        self._dismiss_workers()
        if self._losses:
            raise HpcqpError(self._losses[0])
        return self._stopped

    def _dismiss_workers(self) -> None:
        """Hear each one out: MPI fails at the end on a message that nobody received."""
        remaining, since = set(self._idle), time.perf_counter()
        for rank in remaining:
            self._team.send(rank, Dismissal())
        while remaining:
            self._team.wait(since)
            messages = self._team.receive()
            remaining -= {rank for rank, said in messages if isinstance(said, Dismissal | Loss)}

    def _poll(self) -> None:
        self._collect()
        self._serve()

    def _after_own_node(self, search: Search) -> None:
        self._progressed(search)
        self._collect()

    def _serve(self) -> None:
        while self._idle and (search := self._next_search()) and (loan := search.lend()):
            rank = self._idle.pop()
            known = self._last_sent.get(rank) == search.id
            self._team.send(
                rank,
                Assignment(loan, _news(search), None if known else (search.problem, search.frame)),
            )
            self._busy[rank], self._last_sent[rank] = (search, loan), search.id

    def _collect(self) -> bool:
        """Take in what the other ranks have sent, if anything, and wind up the ended searches."""
        messages = self._team.receive()
        for rank, message in messages:
            if isinstance(message, Piece):
                search, _ = self._busy.pop(rank)
                self._idle.append(rank)
                search.graft(message, rank)
                self._progressed(search)
            elif isinstance(message, Loss):
                self._lose(rank, message.cause)
            elif isinstance(message, StopRequest):
                self._stop()
        if self._observer.stop_requested():
            self._stop()
        for search in list(self._active):
            if search.finished:
                del self._active[search]
                with self._other_business():
                    result = search.result(current_environment(self._team.cores))
                    self._observer.finished(search, result)
            else:
                self._observer.ticked(search)
        return bool(messages)

    def _next_search(self) -> Search | None:
        """One with work that no rank is on, else the oldest with work, else a new instance."""
        for search in sorted(self._active, key=lambda search: bool(search.nodes_in_flight)):
            if search.has_work:
                return search
        if self._stopped or (self._active and not self._schedule.overlaps_instances):
            return None
        with self._other_business():
            fresh = next(self._waiting, None)
            if fresh is None:
                return None
            with fresh.clock.paused():
                self._observer.started(fresh)
        self._active[fresh] = fresh.value
        return fresh if fresh.has_work else None

    def _progressed(self, search: Search) -> None:
        if search.value < self._active[search]:
            self._active[search] = search.value
            self._send_news(search)
        self._observer.progressed(search)

    def _lose(self, rank: int, cause: str) -> None:
        self._losses.append(cause)
        if rank in self._busy:
            search, loan = self._busy.pop(rank)
            search.reclaim(loan)
        else:
            self._idle.remove(rank)
        self._stop()

    def _stop(self) -> None:
        if not self._stopped:
            self._stopped = True
            for search in self._active:
                search.interrupt()
                self._send_news(search)

    def _send_news(self, search: Search) -> None:
        for rank, (other, _) in self._busy.items():
            if other is search:
                self._team.send(rank, _news(search))

    def _other_business(self) -> AbstractContextManager[None]:
        """Another instance's files are not charged to one that only rank 0 is working on."""
        own = self._own
        alone = own and all(search is not own for search, _ in self._busy.values())
        return own.clock.paused() if own and alone else nullcontext()


def _news(search: Search) -> News:
    return News(search.value, search.seconds_left)
